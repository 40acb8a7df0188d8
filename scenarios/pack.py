"""A vehicle's battery pack, charger and heater."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from scenarios.curves import SocCurve, TemperatureCurve
from scenarios.spec import Spec

Heater = Literal["power", "setpoint", "own", "none"]

CHARGE_KEYS = ("charge_base_kw", "charge_kw_per_k", "cold_charge_kw_per_k")  # the paper's charge limit
CURVE_KEYS = ("charge_curve_c", "charge_curve_soc")
HEATER_KEYS = ("heater_base_kw", "heater_kw_per_k")
WITHOUT_DEPARTURE = {"departure_c": None, "cabin_kw": 0.0, "cabin_minutes": 0.0}

_COOLER_SIZED_K = 20.0  # assumption: it holds `max_c` at the plug's full power, in air this much hotter


class Pack(Spec):
    """The defaults are the base values of Ruan and Dahleh, unless marked as an assumption.

    The upper bounds are far above any vehicle's, and catch watts written for kilowatts.
    """

    capacity_kwh: float = Field(default=37.0, gt=0, le=2000)
    # 235.88 kg at an assumed 1,000 J/(kg K)
    heat_capacity_kwh_per_k: float = Field(default=0.0655, gt=0, le=20)
    loss_kw_per_k: float = Field(default=0.06, gt=0, le=5)  # assumed, to fit the paper's heating overhead
    max_power_kw: float = Field(default=7.4, ge=0, le=1000)
    charge_base_kw: float = Field(default=4.8, ge=0, le=1000)
    charge_kw_per_k: float = Field(default=0.12, ge=0, le=50)
    cold_charge_kw_per_k: float = Field(default=0.22, ge=0, le=100)
    heater_base_kw: float = Field(default=3.0, ge=0, le=200)
    heater_kw_per_k: float = Field(default=0.024, ge=0, le=10)
    charge_efficiency: float = Field(default=0.92, gt=0, le=1)
    heater_efficiency: float = Field(default=0.8, gt=0, le=1)
    setpoint_c: float = Field(default=15.0, ge=-80, le=80)
    min_c: float = Field(default=0.0, ge=-80, le=80)
    max_c: float = Field(default=35.0, ge=-80, le=100)

    charge_curve_c: TemperatureCurve | None = None  # in place of the three charge keys and the cold rule
    charge_curve_soc: SocCurve | None = None  # the lower of the two limits holds
    pack_heat_fraction: float = Field(default=1.0, ge=0, le=1)  # of the charging loss
    heater: Heater = "power"
    min_power_kw: float = Field(default=0.0, ge=0, le=1000)
    max_soc: float = Field(default=1.0, gt=0, le=1)
    departure_c: float | None = Field(default=None, ge=-80, le=80)
    cabin_kw: float = Field(default=0.0, ge=0, le=200)
    cabin_minutes: float = Field(default=0.0, ge=0, le=1440)
    cooler_cop: float = Field(default=2.5, ge=0, le=10)  # assumption: heat removed for each kWh. 0: no cooler

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if found := list(self.contradictions()):
            raise ValueError("; ".join(found))
        return self

    def contradictions(self) -> Iterator[str]:
        """Yield each pair of keys that cannot both hold, with its fix."""
        if self.min_c >= self.max_c:
            yield f"min_c {self.min_c} must be below max_c {self.max_c}"
        if self.setpoint_c <= 0 and not self.charge_curve_c:
            yield (
                f"setpoint_c = {self.setpoint_c:g} must be above 0 under the paper's cold rule: raise it, or "
                "give a charge_curve_c"
            )
        # For the paper's pack, the setpoint is only where the cold rule ends.
        heats_to_setpoint = self.heater in ("setpoint", "own") or (
            self.heater == "power" and self.charge_curve_c
        )
        for key, most, holds, why in (
            ("min_power_kw", "max_power_kw", True, "the plug could offer nothing"),
            ("cabin_kw", "max_power_kw", True, "the plug cannot feed the cabin"),
            ("setpoint_c", "max_c", heats_to_setpoint, "the heater would work against the cooler"),
            ("departure_c", "max_c", self.heater != "own", "the pack may not be that warm"),
            (
                "departure_c",
                "setpoint_c",
                self.heater == "own",
                'with heater = "own" it is never heated that far',
            ),
        ):
            value, limit = getattr(self, key), getattr(self, most)
            if holds and value is not None and value > limit:
                yield f"{key} = {value:g} is over {most} = {limit:g}, so {why}: change one of them"
        if self.cabin_kw and not self.cabin_minutes:
            yield f"cabin_kw = {self.cabin_kw:g} needs cabin_minutes, how long before departure it is drawn"

    @property
    def cooler_kw(self) -> float:
        """The most that the cooler draws."""
        if not self.cooler_cop:
            return 0.0
        waste_kw = self.pack_heat_fraction * (1 - self.charge_efficiency) * self.max_power_kw
        return (waste_kw + self.loss_kw_per_k * _COOLER_SIZED_K) / self.cooler_cop

    def without_heater(self) -> Self:
        return self.model_copy(update=dict.fromkeys(HEATER_KEYS, 0.0))


PACKS = {
    "paper": Pack(),
    "insulated": Pack(loss_kw_per_k=0.0065),  # assumption: a time constant of 10 h, as parked cars show
}
