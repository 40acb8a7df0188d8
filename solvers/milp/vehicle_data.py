"""What the model needs to know of one vehicle, as the plain numbers that Pyomo is quick with."""

from typing import NamedTuple

import numpy as np

from scenarios.model.fleet import Flags
from scenarios.world import Floats
from solvers.vehicle.direct.envelope import Envelope
from solvers.vehicle.direct.records import COOL, HEAT
from solvers.vehicle.jit import FAR, Record, Records


class Band(NamedTuple):
    """A band of a curve that one step can be in, and the range of x that it covers there."""

    number: int
    base_kw: float
    slope: float
    most_kw: float
    low: float
    high: float

    def line_kw(self, x: float) -> float:
        return self.base_kw + self.slope * x

    def limit_kw(self, x: float) -> float:
        return min(self.line_kw(x), self.most_kw)

    def excess_kw(self, other: "Band") -> float:
        """Return the most by which this band's limit can pass another's line: a big-M."""
        if other is self:
            return 0.0
        corner = (self.most_kw - self.base_kw) / self.slope if self.slope else self.low
        corners = self.low, self.high, min(max(corner, self.low), self.high)
        return max(0.0, *(self.limit_kw(x) - other.line_kw(x) for x in corners))


def switches_of(modes: Records) -> dict[str, Flags]:
    """Return the values that modes give to the model's binaries, other than the bands."""
    return {"heating": modes["duty"] == HEAT, "cooling": modes["duty"] == COOL}


class VehicleData:
    """One vehicle's rows of the envelope. Lists are indexed by the problem's steps, or by its instants.

    Each step lists the bands that it can be in, and has each switch as 0, 1 or None, for free.
    """

    def __init__(self, envelope: Envelope, index: int) -> None:
        fleet, gains, problem = envelope.fleet, envelope.fleet.gains, envelope.fleet.problem
        self.vehicle, self.pack = problem.vehicles[index], fleet.packs[index]
        self.steps = range(self.vehicle.arrival_step, self.vehicle.departure_step)
        self.instants = range(self.steps.start, self.steps.stop + 1)
        self.last = int(fleet.continuous)  # a step's limits hold at its start, and then at its end too
        self.heater_base_kw = float(fleet.heater_base_kw[index])
        self.heater_kw_per_k = float(fleet.heater_kw_per_k[index])

        self.keep, self.drift_k = gains.keep[index].tolist(), envelope.drift_k[index].tolist()
        self.heat_k_per_kw = gains.heat_k_per_kw[index].tolist()
        self.charge_k_per_kw = gains.charge_k_per_kw[index].tolist()
        self.cool_k_per_kw = gains.cool_k_per_kw[index].tolist()
        self.stored_kwh_per_kw = gains.stored_kwh_per_kw[index].tolist()
        self.share, self.spread_k = fleet.share[index].tolist(), envelope.spread_k[index].tolist()
        self.power_kw = envelope.power_kw[index].tolist()
        self.floor_c, self.ceiling_c = envelope.floor_c[index].tolist(), envelope.ceiling_c[index].tolist()
        self.wanted_kwh, self.room_kwh = float(envelope.wanted_kwh[index]), float(envelope.room_kwh[index])
        self.unmet_penalty_per_kwh = problem.unmet_penalty_per_kwh
        self.excursion_penalty_per_k = envelope.excursion_penalty_per_k_h * problem.step_h
        self.departure_penalty_per_k = float(fleet.departure_penalty_per_k[index])

        coldest_c = envelope.coldest_c[index]
        hottest_c = np.maximum(envelope.hottest_c[index], coldest_c)
        self.coldest_c, self.hottest_c = coldest_c.tolist(), hottest_c.tolist()
        self._set_bands(coldest_c, hottest_c)
        self._set_switches(envelope, index)

    def checks(self, step: int) -> range:
        """Return the instants at which a step's limits hold."""
        return range(step, step + self.last + 1)

    def _set_bands(self, coldest_c: Floats, hottest_c: Floats) -> None:
        steps, by_c, by_kwh = len(self.power_kw), self.pack["by_c"], self.pack["by_kwh"]
        lowest_c, highest_c = (
            np.minimum(at[:steps], at[self.last :][:steps]).tolist() for at in (coldest_c, hottest_c)
        )
        reach_kwh = np.minimum(np.cumsum(np.multiply(self.power_kw, self.stored_kwh_per_kw)), self.room_kwh)
        self.reach_kwh: list[float] = reach_kwh.tolist()
        self.tapers = (
            by_kwh["bands"] != 2 or not by_kwh["exact"] or by_kwh["most_kw"][1] < self.vehicle.max_power_kw
        )
        self.tapers |= by_kwh["slope"][1] > 0
        curve, taper, exact = _listed(by_c), _listed(by_kwh), bool(by_c["exact"])
        self.bands: dict[int, list[Band]] = {}
        self.taper_bands: dict[int, list[Band]] = {}
        for t in self.steps:
            self.bands[t] = _possible(curve, lowest_c[t], highest_c[t], self.power_kw[t], not exact)
            self.taper_bands[t] = _possible(taper, -self.reach_kwh[t], 0.0, self.power_kw[t], False)
            if len(self.bands[t]) == 1:  # it then needs no row to keep it in its band
                for at in self.checks(t):
                    self.coldest_c[at] = min(
                        max(self.coldest_c[at], self.bands[t][0].low), self.hottest_c[at]
                    )

    def _set_switches(self, envelope: Envelope, index: int) -> None:
        hottest_c = np.array(self.hottest_c)
        warmest_c = np.maximum((hottest_c + self.spread_k)[:-1], (hottest_c + self.spread_k)[1:])
        cools = (hottest_c[1:] >= envelope.ceiling_c[index, 1:]) & (np.array(self.cool_k_per_kw) > 0)
        heats = self.heater_base_kw > 0 or self.heater_kw_per_k > 0
        weak = self.heater_base_kw < self.heater_kw_per_k * warmest_c
        self.switches: dict[str, list[int | None]] = {
            "heating": [None if free else int(heats) for free in (heats & (cools | weak)).tolist()],
            "cooling": [None if free else 0 for free in cools.tolist()],
        }


def _listed(curve: Record) -> list[tuple[float, ...]]:
    columns = (curve[name][: curve["bands"]].tolist() for name in ("start", "base_kw", "slope", "most_kw"))
    return list(zip(*columns, strict=True))


def _possible(
    curve: list[tuple[float, ...]], lowest: float, highest: float, power_kw: float, may_stop: bool
) -> list[Band]:
    """Return the bands that x can be in."""
    reached = [number for number, band in enumerate(curve) if band[0] <= highest + 1e-9]
    numbers = [n for n in reached if n == reached[-1] or curve[n + 1][0] > lowest or (may_stop and not n)]
    bands = []
    for number, higher in zip(numbers, [*numbers[1:], None], strict=True):
        start, base_kw, slope, most_kw = curve[number]
        high = min(highest, FAR if higher is None else curve[higher][0])
        low = max(start, lowest)
        bands.append(Band(number, base_kw, slope, min(most_kw, power_kw), low, max(high, low)))
    return bands
