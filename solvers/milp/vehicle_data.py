"""What the model needs to know of one vehicle, as the plain numbers that Pyomo is quick with."""

from dataclasses import dataclass

import numpy as np

from solvers.envelope import Envelope
from solvers.fleet import Flags


@dataclass(frozen=True, eq=False)
class Pattern:
    """The regime of each `[vehicle, step]`: warm, else cold where thawed, else frozen."""

    warm: Flags
    thawed: Flags


class VehicleData:
    """One vehicle's rows of the envelope. Lists are indexed by the problem's steps, or by its instants.

    A pattern narrows the temperatures of each step to one regime, so the model needs no binary there.
    """

    def __init__(self, envelope: Envelope, index: int, pattern: Pattern | None = None) -> None:
        fleet = envelope.fleet
        problem = fleet.problem
        self.vehicle = problem.vehicles[index]
        self.steps = range(self.vehicle.arrival_step, self.vehicle.departure_step)
        self.instants = range(self.steps.start, self.steps.stop + 1)
        # A step's limits hold at its start, and in continuous physics at its end too.
        self._last = int(problem.physics == "continuous")
        self.checks = [(step, at) for step in self.steps for at in range(step, step + self._last + 1)]

        self.keep = float(fleet.keep[index])
        self.heat_k_per_kw = float(fleet.heat_k_per_kw[index])
        self.charge_k_per_kw = float(fleet.charge_k_per_kw[index])
        self.stored_kwh_per_kw = float(fleet.stored_kwh_per_kw[index])
        self.drift_k, self.spread_k = envelope.drift_k[index].tolist(), envelope.spread_k[index].tolist()
        self.power_kw, self.may_heat = envelope.power_kw[index].tolist(), envelope.may_heat[index].tolist()
        self.floor_c = envelope.floor_c[index].tolist()
        self.unmet_penalty_per_kwh = problem.unmet_penalty_per_kwh
        self.excursion_penalty_per_k = envelope.excursion_penalty_per_k_h * problem.step_h
        self._set_ranges(envelope, index, pattern)

    def _set_ranges(self, envelope: Envelope, index: int, pattern: Pattern | None) -> None:
        """Set the reachable range by instant, and by step that of the temperature that limits charging."""
        coldest_c = envelope.coldest_c[index].copy()
        hottest_c = np.maximum(envelope.hottest_c[index], coldest_c)
        setpoint_c, steps = self.vehicle.setpoint_c, len(self.power_kw)
        starts, ends = slice(0, steps), slice(self._last, steps + self._last)
        lowest_c = np.minimum(coldest_c[starts], coldest_c[ends])
        highest_c = np.minimum(hottest_c[starts], hottest_c[ends])
        if pattern is not None:
            parked = envelope.fleet.parked[index]
            warm = parked & pattern.warm[index] & (highest_c >= setpoint_c)
            thawed = parked & (pattern.thawed[index] | pattern.warm[index]) & (highest_c > 0)
            needed_c = np.where(warm, setpoint_c, np.where(thawed, 0.0, -np.inf))
            top_c = np.where(thawed | (lowest_c >= 0), np.nextafter(setpoint_c, 0), 0.0)
            lowest_c = np.maximum(lowest_c, needed_c)
            highest_c = np.where(lowest_c >= setpoint_c, highest_c, np.minimum(highest_c, top_c))
            for at in (starts, ends):
                coldest_c[at] = np.maximum(coldest_c[at], needed_c)
        self.coldest_c, self.hottest_c = coldest_c.tolist(), hottest_c.tolist()
        self.lowest_c, self.highest_c = lowest_c.tolist(), highest_c.tolist()

    def most_charge_kw(self, step: int, pack_c: float) -> float:
        """Return the charge limit without the cold rule."""
        vehicle = self.vehicle
        return min(self.power_kw[step], vehicle.charge_base_kw + vehicle.charge_kw_per_k * pack_c)

    def cold_rule_suffices(self, step: int, at: int) -> bool:
        """Tell whether a step cannot be warm, and the cold rule's line lies under the charge limit's."""
        vehicle = self.vehicle
        excess_kw = (vehicle.cold_charge_kw_per_k - vehicle.charge_kw_per_k) * max(self.hottest_c[at], 0)
        return self.highest_c[step] < vehicle.setpoint_c and excess_kw <= vehicle.charge_base_kw

    def warm_gain_kw(self, step: int) -> float:
        """Return the most by which a warm pack's charging can pass the cold rule's line: its big-M."""
        vehicle = self.vehicle
        corners_c = [vehicle.setpoint_c, self.highest_c[step]]
        if vehicle.charge_kw_per_k:
            plug_c = (self.power_kw[step] - vehicle.charge_base_kw) / vehicle.charge_kw_per_k
            corners_c.append(min(max(plug_c, corners_c[0]), corners_c[1]))
        return max(0, *(self.most_charge_kw(step, c) - vehicle.cold_charge_kw_per_k * c for c in corners_c))
