"""What one simulated day leaves behind, as plain numbers."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from scenarios.pack import Pack
from scenarios.world import Floats, Stay
from twin.station.clock import Happening
from twin.station.meter import Bill


class Cause(StrEnum):
    """Why power that was ordered or offered did not reach a pack."""

    COLD = "cold derate"
    HEATER_LIMIT = "heater limit"
    HEATER_FAILED = "heater failed"
    POWER_LIMIT = "power limit"
    GRID = "grid protection"
    ABSENT = "absent"
    QUEUING = "queuing"
    FULL = "full"
    HOT = "hot derate"
    TAPER = "taper"
    LEAST_POWER = "least power"
    HEATING = "heating"
    COOLING = "cooling"
    CABIN = "cabin"


@dataclass
class Visit:
    """The record of one stay. The lists by step start at `first_step`.

    `missed_kwh` is what was due and not delivered. `untaken_kwh` is what the plug offered for charging and
    the vehicle refused or used otherwise, whether or not that is a fault. Both are by step and cause.
    """

    stay: Stay  # after a trip, with the charge that it really arrived with
    pack: Pack  # the real one
    first_step: int = 0
    plugged_h: float | None = None
    final_soc: float = 0.0
    charge_kwh: list[float] = field(default_factory=list)
    heat_kwh: list[float] = field(default_factory=list)
    cool_kwh: list[float] = field(default_factory=list)
    cabin_kwh: list[float] = field(default_factory=list)
    soc: list[float] = field(default_factory=list)  # at the step's start, or on arrival
    pack_c: list[float] = field(default_factory=list)
    path: list[tuple[float, float]] = field(default_factory=list)  # (hour, °C) at every change of power
    missed_kwh: dict[tuple[int, Cause], float] = field(default_factory=lambda: defaultdict(float))
    untaken_kwh: dict[tuple[int, Cause], float] = field(default_factory=lambda: defaultdict(float))
    final_c: float | None = None  # None until it has left, or the day has ended
    trip_kwh: float = 0.0  # what the trip before it took, in the real air
    lacking_kwh: float = 0.0  # the part of that which the pack did not hold

    @property
    def energies_kwh(self) -> tuple[list[float], ...]:
        """All that the meter counts."""
        return self.charge_kwh, self.heat_kwh, self.cool_kwh, self.cabin_kwh

    def untaken_for_kwh(self, cause: Cause) -> float:
        return sum(kwh for (_, why), kwh in self.untaken_kwh.items() if why is cause)

    @property
    def stored_kwh(self) -> float:
        return sum(self.charge_kwh) * self.pack.charge_efficiency

    @property
    def unmet_soc(self) -> float:
        short = 0.0 if self.stay.interim else self.stay.target_soc - self.final_soc
        return short if short > 1e-7 else 0.0  # under that, it is a solver's rounding

    @property
    def unmet_kwh(self) -> float:
        return self.unmet_soc * self.pack.capacity_kwh

    @property
    def under_need_kwh(self) -> float | None:
        """What it lacked of its need as it left. None where no need is known."""
        if (needed_soc := self.stay.duty.needed_soc) is None:
            return None
        return (
            0.0
            if self.stay.interim
            else max(round(needed_soc - self.final_soc, 7), 0.0) * self.pack.capacity_kwh
        )

    @property
    def under_reserve_kwh(self) -> float:
        """What it lacked of its reserve as it came back from its trip."""
        stay = self.stay
        lacks_soc = stay.duty.reserve_soc - stay.arrival_soc if stay.trip and not stay.here_already else 0.0
        return max(round(lacks_soc, 7), 0.0) * self.pack.capacity_kwh


@dataclass(frozen=True, eq=False)
class Trace:
    """One day's record. Arrays are by step, and powers are step means."""

    step_h: float
    visits: tuple[Visit, ...]
    happenings: list[Happening]
    price_per_kwh: Floats
    air_c: Floats
    pv_available_kw: Floats
    grid_limit_kw: Floats
    load_kw: Floats  # the vehicles'
    grid_kw: Floats
    ample_kw: Floats  # the least grid limit plus PV that holds back no vehicle or battery; inf where it shed
    base_load_kw: Floats
    battery_kw: Floats  # positive while it charges
    battery_soc: Floats  # at the step's start; NaN with no battery
    battery_end_soc: float
    export_kw: Floats
    bill: Bill

    @property
    def cost(self) -> float:
        return self.bill.cost

    @property
    def stored_kwh(self) -> float:
        return float(sum(visit.stored_kwh for visit in self.visits))

    @property
    def unmet_kwh(self) -> float:
        return float(sum(visit.unmet_kwh for visit in self.visits))

    @property
    def total_kw(self) -> Floats:
        """Vehicles, building and battery."""
        return self.load_kw + self.base_load_kw + self.battery_kw

    @property
    def pv_used_kw(self) -> Floats:
        """On the site, and so without what is exported."""
        return np.minimum(self.total_kw - self.grid_kw, self.pv_available_kw)

    def by_step(self, quantity: str, absent: float) -> Floats:
        """Return one of the visits' lists as an array `[visit, step]`."""
        table = np.full((len(self.visits), len(self.air_c)), absent, dtype=float)
        for row, visit in zip(table, self.visits, strict=True):
            values = getattr(visit, quantity)
            row[visit.first_step : visit.first_step + len(values)] = values
        return table

    def end_c(self) -> Floats:
        """Return each pack's temperature as a step ends, or as it leaves, `[visit, step]`."""
        next_c = np.pad(self.by_step("pack_c", np.nan)[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
        final_c = np.reshape([visit.final_c or 0.0 for visit in self.visits], (-1, 1))
        return np.where(np.isnan(next_c), final_c, next_c)
