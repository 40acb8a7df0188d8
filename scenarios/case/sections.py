"""The tables of a case file (docs/reference/case-file.md). None means "worked out from the rest"."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from scenarios.case import limits
from scenarios.case import values as v
from scenarios.case.values import PackChoice, Section
from scenarios.readers.source import Source
from scenarios.timing.timetable import DAY_MINUTES


class File(Section, Source):
    """A file, and how to read it."""

    @field_serializer("file", when_used="json-unless-none")
    def _name_alone(self, file: Path) -> str:
        return file.name  # results get passed around, and a user's folders are their own

    @field_serializer("pack_files", when_used="json-unless-none")
    def _names_alone(self, files: tuple[Path, ...]) -> list[str]:
        return [file.name for file in files]


class Load(File):
    """The building behind the same meter."""

    kw: v.Kilowatts | None = None
    date: v.Date | None = None
    error_fraction: v.Fraction | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.kw is not None:
            raise ValueError("kw is a constant load, and file reads one: remove one of them")
        if not self.file and self.kw is None:
            raise ValueError("the building needs kw, a constant load, or file")
        return self


class Battery(Section):
    """What is left unsaid is as in `SiteBattery`."""

    capacity_kwh: float | None = Field(default=None, ge=0, le=1e6)
    power_kw: v.Kilowatts | None = None
    efficiency: float | None = Field(default=None, ge=0.1, le=1)
    soc: v.Fraction | None = None

    @model_validator(mode="after")
    def _both_sizes(self) -> Self:
        if lacking := [key for key in ("capacity_kwh", "power_kw") if getattr(self, key) is None]:
            keys = " and ".join(f"site.battery.{key}" for key in lacking)
            raise ValueError(f"a battery needs both its capacity and its power: set {keys}")
        return self


class Site(Section):
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    timezone: v.Zone | None = None
    grid_limit_kw: v.Kilowatts | None = None
    chargers: int | None = Field(default=None, ge=1)
    pv_peak_kw: v.Kilowatts | None = None
    tilt_deg: float = Field(default=30.0, ge=0, le=90)  # assumption
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    pv_loss_fraction: v.Fraction = 0.14  # PVWatts
    albedo: v.Fraction = 0.2  # PVWatts
    export_limit_kw: v.Kilowatts | None = None
    load: Load | None = None
    battery: Battery | None = None

    @field_validator("load", "battery", mode="before")
    @classmethod
    def _empty_is_none(cls, keys: Any) -> Any:
        return None if keys == {} else keys  # as `--set site.load.kw=` leaves it

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self


class Day(Section):
    date: v.DayDate | None = None
    start: v.Clock = "07:00"
    hours: float = Field(default=15.0, gt=0, le=48)
    step_minutes: float = Field(default=15.0, ge=1, le=24 * 60)


class Weather(File):
    sun: File | None = None
    air_c: v.CelsiusRange | None = None
    clear_sky_fraction: v.Fraction | None = None
    shift_c: float = Field(default=0.0, ge=-60, le=60)
    surprise_c: float = Field(default=0.0, ge=-60, le=60)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.air_c:
            raise ValueError("air_c makes up a day, and file reads one: remove one of them")
        if self.sun and self.clear_sky_fraction is not None:
            raise ValueError("clear_sky_fraction makes up the sun, and sun.file reads it: remove one of them")
        if self.sun and not self.sun.file:
            raise ValueError("[weather.sun] needs a file")
        return self


class Forecast(File):
    method: Literal["synthetic", "history", "file", "paper"] | None = None
    scenarios: int = Field(default=30, ge=1, le=limits.MOST_SCENARIOS)
    seed: v.Seed = 1
    error_c: float = Field(default=2.0, ge=0, le=20)  # the three are assumptions
    sun_error: float = Field(default=0.2, ge=0, le=2)
    correlation_h: float = Field(default=6.0, gt=0, le=1000)

    @property
    def chosen_method(self) -> str:
        return self.method or ("file" if self.file else "synthetic")

    @model_validator(mode="after")
    def _has_its_file(self) -> Self:
        if self.method == "file" and not self.file:
            raise ValueError('method "file" needs forecast.file, your own forecast or ensemble')
        return self


class Span(Section):
    """From one time of day to another, past midnight where `to` is the earlier."""

    start: v.Clock = Field(alias="from")
    to: v.Clock

    def __str__(self) -> str:
        return f"{self.start} to {self.to}"

    @property
    def length_minutes(self) -> int:
        return (v.minutes(self.to) - v.minutes(self.start)) % DAY_MINUTES or DAY_MINUTES


class Fleet(File, PackChoice):
    """The defaults are the paper's."""

    date: v.Date | None = None
    count: int | None = Field(default=None, ge=0, le=limits.MOST_VEHICLES)
    scale: float | None = Field(default=None, gt=0, le=100)
    seed: v.Seed = 1
    arrival: v.ClockRange | None = None
    departure: v.ClockRange | None = None
    arrival_soc: v.FractionRange = (0.0, 0.4)
    spread: float = Field(default=0.05, ge=0, le=0.5)
    target_soc: v.Fraction = 0.9
    needed_soc: v.Fraction | None = None
    reserve_soc: v.Fraction = 0.0
    priority: v.Priority = 0
    arrival_c: v.CelsiusRange | None = None
    above_air_k: float | None = Field(default=None, ge=-60, le=60)
    trip_kwh: v.EnergyRange | None = None
    trip_cold_per_k: float = Field(default=0.0, ge=0, le=0.2)
    trip_heat_fraction: v.Fraction = 0.03  # assumption

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.count is not None:
            raise ValueError("count draws vehicles, and file lists them: remove one of them")
        if self.arrival_c and self.above_air_k is not None:
            raise ValueError("arrival_c and above_air_k both set the packs' temperature: remove one of them")
        return self


class Planning(Section):
    margin_c: float = Field(default=1.0, ge=0, le=50)  # by measurement: docs/reference/measurements.md
    unmet_penalty_per_kwh: float | None = Field(default=None, ge=1e-6, le=1e9)
    excursion_penalty_per_k_h: float | None = Field(default=None, ge=0, le=1e12)
    replan_minutes: float = Field(default=60.0, gt=0)
    replan_surprise_c: float = Field(default=1.5, gt=0)


class Run(Section):
    """What `run` does where no option says otherwise."""

    scheme: Literal["tcsc", "tcsc-central", "tcsc-decent", "smart-heat", "instant-heat", "no-heat"] | None = (
        None
    )
    dispatch: Literal["open-loop", "track", "replan"] | None = None
    plan_file: Path | None = None

    @field_serializer("plan_file", when_used="json-unless-none")
    def _name_alone(self, file: Path) -> str:
        return file.name


class Audit(Section):
    judge: Literal["target", "duty"] = "target"
    unmet_kwh: float = Field(default=0.5, ge=0)
    undelivered_fraction: v.Fraction = 0.02
    excursion_k: float = Field(default=2.0, ge=0)


class Measured(File):
    """Real power, for a replay to be set against."""

    tolerance_kw: v.Kilowatts | None = None


USUAL_TOLERANCES = Audit()  # for what is judged with no case at hand


class Visitor(Section):
    vehicle: str = Field(min_length=1)
    arrival: v.Clock
    departure: v.Clock
    arrival_soc: v.Fraction
    target_soc: v.Fraction | None = None
    needed_soc: v.Fraction | None = None
    priority: v.Priority | None = None
    arrival_c: v.Celsius | None = None


class GridCut(Span):
    limit_kw: v.Kilowatts = 0.0


class Disruptions(Section):
    """What goes wrong. The planner knows none of it."""

    sessions: File | None = None
    late_minutes: dict[str, v.Minutes] = {}
    leaves_early_minutes: dict[str, v.Minutes] = {}
    no_shows: v.Names = ()
    unannounced: tuple[Visitor, ...] = ()
    seed: v.Seed = 1
    arrival_spread_minutes: float = Field(default=0.0, ge=0, le=1440)
    departure_spread_minutes: float = Field(default=0.0, ge=0, le=1440)
    no_show_chance: v.Fraction = 0.0
    heater_fails: dict[str, v.Clock] = {}
    snow_cover: v.Fraction = 0.0
    snow_until: v.Clock | None = None
    grid_cuts: tuple[GridCut, ...] = ()
    real_pack: PackChoice | None = None

    @model_validator(mode="after")
    def _has_its_file(self) -> Self:
        if self.sessions and not self.sessions.file:
            raise ValueError("[disruptions.sessions] needs a file")
        if self.snow_until and "snow_cover" not in self.model_fields_set:
            raise ValueError("snow_until needs snow_cover, the share of PV that is lost")
        return self
