"""A vehicle's battery pack, charger and heater."""

from typing import Literal, Self

from pydantic import Field

from scenarios.spec import Spec

Heater = Literal["power", "setpoint", "own", "none"]
Curve = tuple[tuple[float, float], ...]  # straight between the points, and flat past the ends

_COOLER_SIZED_K = 20.0  # assumption: it holds `max_c` at the plug's full power, in air this much hotter


class Pack(Spec):
    """The defaults are the base values of Ruan and Dahleh, unless marked as an assumption.

    The upper bounds are far above any vehicle's, and catch watts written for kilowatts.
    """

    capacity_kwh: float = Field(default=37.0, gt=0, le=2000)
    heat_capacity_kwh_per_k: float = Field(
        default=0.0655, gt=0, le=20
    )  # 235.88 kg at an assumed 1,000 J/(kg K)
    loss_kw_per_k: float = Field(
        default=0.06, gt=0, le=5
    )  # assumption, fitted to the paper's heating overhead
    max_power_kw: float = Field(default=7.4, ge=0, le=1000)
    charge_base_kw: float = Field(default=4.8, ge=0, le=1000)
    charge_kw_per_k: float = Field(default=0.12, ge=0, le=50)
    cold_charge_kw_per_k: float = Field(default=0.22, ge=0, le=100)
    heater_base_kw: float = Field(default=3.0, ge=0, le=200)
    heater_kw_per_k: float = Field(default=0.024, ge=0, le=10)
    charge_efficiency: float = Field(default=0.92, gt=0, le=1)
    heater_efficiency: float = Field(default=0.8, gt=0, le=1)
    setpoint_c: float = Field(default=15.0, gt=0, le=80)
    min_c: float = Field(default=0.0, ge=-80, le=80)
    max_c: float = Field(default=35.0, ge=-80, le=100)

    charge_curve_c: Curve | None = None  # (°C, kW), in place of the three charge keys and the cold rule
    charge_curve_soc: Curve | None = None  # (SoC, kW): the lower of the two limits holds
    pack_heat_fraction: float = Field(default=1.0, ge=0, le=1)  # of the charging loss
    heater: Heater = "power"
    min_power_kw: float = Field(default=0.0, ge=0, le=1000)
    max_soc: float = Field(default=1.0, gt=0, le=1)
    departure_c: float | None = Field(default=None, ge=-80, le=80)
    cabin_kw: float = Field(default=0.0, ge=0, le=200)
    cabin_minutes: float = Field(default=0.0, ge=0, le=1440)
    cooler_cop: float = Field(default=2.5, ge=0, le=10)  # assumption: heat removed for each kWh. 0: no cooler

    @property
    def cooler_kw(self) -> float:
        """The most that the cooler draws."""
        if not self.cooler_cop:
            return 0.0
        waste_kw = self.pack_heat_fraction * (1 - self.charge_efficiency) * self.max_power_kw
        return (waste_kw + self.loss_kw_per_k * _COOLER_SIZED_K) / self.cooler_cop

    def without_heater(self) -> Self:
        return self.model_copy(update={"heater_base_kw": 0.0, "heater_kw_per_k": 0.0})


PACKS = {
    "paper": Pack(),
    "insulated": Pack(loss_kw_per_k=0.0065),  # assumption: a time constant of 10 h, as parked cars show
}
