"""One day at the station on its grid of steps: what is known ahead, and what really comes.

Plain data that pickles, so a worker needs no file. Hours count from the day's start.
"""

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from scenarios.pack import Pack
from scenarios.site import DemandCharge, SiteBattery

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Physics = Literal["continuous", "paper"]

HOUR_S, DAY_S = 3600.0, 86_400.0
MILD_C = 15.0  # assumption: in warmer air, a trip takes no more than its stated energy
MOST_PRIORITY = 1_000_000
_EDGE_STEPS = 1e-7  # a time this near a step's edge is on it


def clock_time(start: datetime, elapsed_h: float) -> datetime:
    """Return the local time so many real hours after `start`, across any change of the clocks."""
    later = start.astimezone(UTC) + timedelta(seconds=round(elapsed_h * 3600, 3))
    return later.astimezone(start.tzinfo)


def hours_between(earlier: datetime, later: datetime) -> float:
    """Return real hours: two times of one zone subtract by the wall clock."""
    return (later.timestamp() - earlier.timestamp()) / HOUR_S


def step_at(time_h: float, step_h: float) -> int:
    """Return the step that holds an instant."""
    return math.floor(time_h / step_h + _EDGE_STEPS)


def hours_within(steps: int, step_h: float, from_h: float, to_h: float) -> Floats:
    """Return how much of each step lies in a span."""
    starts_h = np.arange(steps) * step_h
    return np.clip(np.minimum(to_h, starts_h + step_h) - np.maximum(from_h, starts_h), 0, None)


def planning_time(start: datetime) -> datetime:
    """Return when a day is planned: at 18:00 on the wall clock, the evening before."""
    return (start - timedelta(days=1)).replace(hour=18, minute=0, second=0, microsecond=0)


@dataclass(frozen=True)
class Origin:
    """The named pack that a stay's was made from."""

    pack: Pack
    size: float  # the capacity that was given, over that pack's


@dataclass(frozen=True)
class Trip:
    """What a vehicle draws from its pack between its last departure and an arrival."""

    kwh: float  # in air of `MILD_C` or warmer
    cold_per_k: float = 0.0  # it grows by this share for each kelvin that the mean air lies under that
    heat_fraction: float = 0.0  # the share that warms the pack, evenly over the time away
    left_soc: float = 1.0  # what it sets out with, where neither a last stay nor `Stay.away` tells

    def expected_kwh(self, mean_air_c: Floats) -> Floats:
        """Return its energy as the planner reckons it. The twin has its own statement of this rule."""
        return self.kwh * (1 + self.cold_per_k * np.maximum(MILD_C - mean_air_c, 0.0))


class NextTrip(NamedTuple):
    """The trip on which a stay's vehicle is booked to leave."""

    trip: Trip
    away_h: float
    reserve_soc: float  # to be left at its end


@dataclass(frozen=True)
class Away:
    """A vehicle that left before hour 0, as it is at hour 0."""

    soc: float  # as it left
    pack_c: float  # by the air alone: a trip's heat is added on arrival, when its length is known
    hours: float = 0.0  # since it left
    air_c_h: float = 0.0  # the air's temperature, summed over those hours
    pack: Pack | None = None  # the real one, for the twin to carry it through a day on which it does not come


@dataclass(frozen=True)
class Connection:
    """Where a stay is plugged in, as far as the sessions say. The physics reads none of it."""

    charge_point: str | None = None
    connector: int | None = None
    phases: int | None = None
    voltage_v: float | None = None
    max_periods: int | None = None  # that the charger takes in one profile


@dataclass(frozen=True)
class Duty:
    """What a vehicle's work asks of its charge, and who goes first when there is too little for all."""

    needed_soc: float | None = None  # for its next duty. In a `Day`, its next trip's, unless it is stated
    reserve_soc: float = 0.0  # to be left at the end of the trip before this stay
    priority: int = 0  # higher goes first


# By their names in `Stay`. A field of these is filled from the sessions column or [fleet] key of its name. It
# goes on into `stays.csv`, and into the planner's `Vehicle` if that has the field too.
STAY_RECORDS: Mapping[str, type] = {"connection": Connection, "duty": Duty}


def is_whole(key: Field[Any]) -> bool:
    """Whether a record's field holds a whole number."""
    return int in (key.type, *get_args(key.type))


@dataclass(frozen=True)
class Stay:
    """One visit. In a `Day`, it lies inside the window."""

    vehicle: str
    arrival_h: float
    departure_h: float
    arrival_soc: float
    target_soc: float
    pack: Pack
    arrival_c: float | None = None  # None: the pack arrives `above_air_k` warmer than the air
    above_air_k: float = 0.0
    follows: str | None = None  # the same vehicle's last stay, whose pack temperature it brings back
    owner: str | None = None  # the name that one vehicle's stays share; None where that is not known
    stays_on: bool = False  # it leaves after the window, which cuts `departure_h`
    origin: Origin | None = None
    trip: Trip | None = None  # with one, `arrival_soc` is nominal: `left_soc`, less the trip in mild air
    away: Away | None = None  # counts where its owner has no earlier stay in the day
    keeps_c: bool = False  # its pack's temperature follows from its last stay or `away`, if there is one
    here_already: bool = False  # it is on site at hour 0, from the day before: no arrival happens
    interim: bool = False  # it stays past the day, and its target is a milestone: never unmet nor surplus
    connection: Connection = Connection()
    duty: Duty = Duty()
    next_trip: NextTrip | None = None

    @property
    def stated(self) -> dict[str, Any]:
        """The fields of all its `STAY_RECORDS`, by name."""
        return {key: value for name in STAY_RECORDS for key, value in vars(getattr(self, name)).items()}

    @property
    def needed_soc(self) -> float | None:
        """Its need, as far as this stay can meet it: a target is held to `max_soc`, or to a milestone."""
        return None if self.duty.needed_soc is None else min(self.duty.needed_soc, self.target_soc)

    @property
    def wanted_kwh(self) -> float:
        """Energy that the pack must store to reach its target."""
        return max(self.target_soc - self.arrival_soc, 0.0) * self.pack.capacity_kwh

    def as_measured(self, soc: float, pack_c: float) -> "Stay":
        """Return the stay from a known state, in which no trip and no earlier stay has a part."""
        stay = replace(self, trip=None, away=None, follows=None, keeps_c=False, here_already=False)
        return replace(stay, arrival_soc=soc, arrival_c=pack_c)

    def pack_c(self, air_c: float) -> float:
        """Return the pack's temperature on arrival, given the air's at that time."""
        return air_c + self.above_air_k if self.arrival_c is None else self.arrival_c


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Weather scenarios: `probability[scenario]`, `air_c[scenario, step]`, `pv_kw[scenario, step]`."""

    probability: Floats
    air_c: Floats
    pv_kw: Floats
    base_load_kw: Floats | None = None  # [scenario, step]: the building behind the same meter


@dataclass(frozen=True, eq=False)
class Outlook:
    """All that the scheduler may know the evening before."""

    start: datetime  # in the site's zone
    step_h: float
    physics: Physics
    price_per_kwh: Floats  # [step]
    grid_limit_kw: float
    chargers: int | None  # None: one for each vehicle
    booked: tuple[Stay, ...]
    forecast: Ensemble
    forecast_method: str
    export_limit_kw: float = 0.0
    export_price_per_kwh: Floats | None = None  # [step]; None: 0
    battery: SiteBattery | None = None
    demand: tuple[DemandCharge, ...] = ()

    @property
    def steps(self) -> int:
        return len(self.price_per_kwh)


@dataclass(frozen=True, eq=False)
class Faults:
    """How the equipment differs from what the planner assumes. The default is: not at all."""

    grid_limit_kw: Floats | None = None  # [step], with cuts and outages
    pv_fraction: Floats | None = None  # [step], what snow leaves of the output
    heater_fails_h: Mapping[str, float] = field(default_factory=dict)  # by vehicle
    packs: Mapping[str, Pack] = field(default_factory=dict)  # by vehicle, where the real one differs


@dataclass(frozen=True, eq=False)
class Reality:
    """What came."""

    air_c: Floats  # [step]
    pv_kw: Floats  # [step], from clean panels
    stays: tuple[Stay, ...]  # a booked stay keeps its name
    faults: Faults = field(default_factory=Faults)
    base_load_kw: Floats | None = None  # [step]


@dataclass(frozen=True, eq=False)
class Day:
    """A case, made concrete for one date."""

    outlook: Outlook
    reality: Reality
    notes: tuple[str, ...] = ()  # whatever was assumed, filled, cut or left out, in sentences
    alternatives: Ensemble | None = None  # a realized weather file's `scenario` column; reality is the first
