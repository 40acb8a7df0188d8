"""A vehicle's battery pack, charger and heater."""

from typing import Self

from pydantic import Field

from scenarios.spec import Spec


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

    def without_heater(self) -> Self:
        return self.model_copy(update={"heater_base_kw": 0.0, "heater_kw_per_k": 0.0})


PACKS = {
    "paper": Pack(),
    "insulated": Pack(loss_kw_per_k=0.0065),  # assumption: a time constant of 10 h, as parked cars show
}
