"""What stands behind the meter beside the chargers, and the charges on its peak, as plain data."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scenarios.spec import Spec

_Kilowatts = Annotated[float, Field(ge=0, le=1e9)]


class SiteBattery(Spec):
    """A stationary battery. Its power is metered outside it, and it never feeds the grid."""

    capacity_kwh: float = Field(ge=0, le=1e6)
    power_kw: float = Field(ge=0, le=1e6)
    efficiency: float = Field(default=0.95, ge=0.1, le=1)  # each way; assumption
    soc: float = Field(default=0.5, ge=0, le=1)  # at the start
    end_soc: float | None = Field(default=None, ge=0, le=1)  # the least at the end; None: as at the start

    @property
    def least_end_soc(self) -> float:
        return self.soc if self.end_soc is None else self.end_soc


class Tier(Spec):
    """From `from_kw` of billed demand up to the next tier, a month costs `cost`, and `per_kw` over that."""

    from_kw: _Kilowatts = 0.0
    cost: float = Field(default=0.0, ge=0, le=1e15)
    per_kw: float = Field(default=0.0, ge=0, le=1e12)

    def cost_at(self, billed_kw: float) -> float:
        return self.cost + self.per_kw * max(billed_kw - self.from_kw, 0.0)


class MeterWindow(Spec):
    """A span whose mean draw the meter records, in hours from the start."""

    from_h: float
    to_h: float
    day: int = 0  # windows with the same number share one daily peak
    drawn_kwh: float = Field(default=0.0, ge=0)  # before hour 0, where it began earlier


class DemandCharge(Spec):
    """One charge on one month's billed demand, which is the mean of its highest `peaks` daily peaks.

    Where the month has fewer days, it is the mean of those. The run bears share × (the tier's cost − paid).
    """

    name: str
    tiers: tuple[Tier, ...] = Field(min_length=1)
    windows: tuple[MeterWindow, ...]
    peaks: int = Field(default=1, ge=1, le=31)
    reached_kw: dict[int, _Kilowatts] = {}  # by day: the peaks before hour 0
    share: float = Field(default=1.0, ge=0)
    paid: float = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.tiers[0].from_kw:
            raise ValueError("the first tier must start at 0 kW")
        for low, high in zip(self.tiers, self.tiers[1:], strict=False):
            if high.from_kw <= low.from_kw or high.cost < low.cost_at(high.from_kw) * (1 - 1e-9):
                raise ValueError(f"the tier from {high.from_kw:g} kW must start higher, and cost no less")
        ends_h = [0.0, *(window.to_h for window in self.windows)]
        for number, (window, last_h) in enumerate(zip(self.windows, ends_h, strict=False)):
            if window.to_h <= max(window.from_h, 0.0) or (number and window.from_h < last_h - 1e-9):
                raise ValueError(f"window {number} must end after it starts, and follow the one before it")
        return self
