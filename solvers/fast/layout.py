"""A problem laid out for the kernels: a cell for each vehicle and parked step, and coarser cost curves."""

import numpy as np

from scenarios.world import Floats
from solvers.envelope import Envelope
from solvers.fast.kernels.cells import CELL, Cells, Indices
from solvers.station import Curves, cost_curves, curves_between

_MOST_PIECES = 24  # the search's work then does not grow with the number of scenarios


class Layout:
    """Stays are the vehicles that are parked for a step or more, in their order."""

    def __init__(self, envelope: Envelope) -> None:
        fleet, problem = envelope.fleet, envelope.fleet.problem
        self.envelope, self.steps = envelope, problem.steps
        self.vehicles = np.flatnonzero(fleet.parked.any(axis=1))
        self.first = np.append(0, fleet.parked.sum(axis=1)[self.vehicles].cumsum())
        self.stays = [slice(low, high) for low, high in zip(self.first[:-1], self.first[1:], strict=True)]
        self.spans = [slice(fleet.arrival_step[at], fleet.departure_step[at]) for at in self.vehicles]
        reach_kw = envelope.power_kw.sum(axis=0) + 1.0  # a supply far beyond it would only cost precision
        self.true_curves = curves_between(cost_curves(problem), 0.0, reach_kw)
        pieces = self.true_curves[1].shape[1]
        kept = np.unique(np.r_[0, np.linspace(1, pieces - 1, _MOST_PIECES - 1).round().astype(int), pieces])
        self.curves = coarser(self.true_curves, np.tile(kept, (problem.steps, 1)))

        # Money for a kW through a step: what it usually costs, and two prohibitive amounts.
        dearest = max(problem.unmet_penalty_per_kwh, np.abs(problem.price_per_kwh).max()) * problem.step_h
        self.usual_price = max(np.abs(problem.price_per_kwh).mean() * problem.step_h, 1e-4 * dearest)
        penalty_per_k = envelope.excursion_penalty_per_k_h * problem.step_h
        lasting_k = fleet.heat_k_per_kw * np.minimum(1 / fleet.pull, problem.steps)
        hard = 1000 * dearest + 10 * penalty_per_k * lasting_k.max()
        self.scales = np.array([self.usual_price, 50 * dearest, hard])

        self.cells = _cells(envelope, penalty_per_k)
        self.step = np.ascontiguousarray(self.cells["step"])
        self.power_kw = np.ascontiguousarray(self.cells["power_kw"])
        self.stay = np.repeat(np.arange(len(self.stays)), np.diff(self.first))
        self.plugs_kw = max(envelope.power_kw.max(axis=1).sum(), 1e-3)

        # Energy, as the sum over the steps of charging power.
        kwh_per_kw = fleet.stored_kwh_per_kw[self.vehicles]
        self.wanted_kw = fleet.wanted_kwh[self.vehicles] / kwh_per_kw
        self.room_kw = fleet.room_kwh[self.vehicles] / kwh_per_kw
        self.unmet_per_kw = problem.unmet_penalty_per_kwh * kwh_per_kw
        self.absent_cost = problem.unmet_penalty_per_kwh * np.delete(fleet.wanted_kwh, self.vehicles).sum()

    def gather(self, charge_kw: Floats, heat_kw: Floats) -> Floats:
        """Return powers `[vehicle, step]` as `[cell, 2]`."""
        parked = self.envelope.fleet.parked
        return np.column_stack([charge_kw[parked], heat_kw[parked]]).astype(float)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Return `[cell]` as `[vehicle, step]`."""
        table = np.zeros(self.envelope.fleet.parked.shape, values.dtype)
        table[self.envelope.fleet.parked] = values
        return table

    def totals(self, values: Floats) -> Floats:
        """Return the sum of `[cell]` for each stay."""
        return np.add.reduceat(values, self.first[:-1])

    def load_kw(self, powers_kw: Floats) -> Floats:
        """Return the station's load in each step."""
        return np.bincount(self.step, powers_kw[:, 0] + powers_kw[:, 1], self.steps).astype(float)


def _cells(envelope: Envelope, penalty_per_k: float) -> Cells:
    fleet, problem = envelope.fleet, envelope.fleet.problem
    vehicle, step = np.nonzero(fleet.parked)
    start, end = (vehicle, step), (vehicle, step + 1)
    cells = np.zeros(len(step), CELL)
    for name in set(CELL.names or ()) & set(vars(fleet)):
        cells[name] = getattr(fleet, name)[vehicle]
    cells["step"], cells["both_ends"] = step, problem.physics == "continuous"
    cells["drift_k"], cells["power_kw"] = envelope.drift_k[start], envelope.power_kw[start]
    cells["arrival_c"] = envelope.low_c[vehicle, fleet.arrival_step[vehicle]]
    cells["unmet_penalty_per_kwh"] = problem.unmet_penalty_per_kwh

    cells["heater_kw_per_k"] *= envelope.may_heat[start]
    base_kw = fleet.heater_base_kw[vehicle] * envelope.may_heat[start]
    cells["heater_start_kw"] = base_kw - cells["heater_kw_per_k"] * envelope.spread_k[start]
    cells["heater_end_kw"] = base_kw - cells["heater_kw_per_k"] * envelope.spread_k[end]

    cells["coldest_c"], cells["floor_c"] = envelope.coldest_c[end], envelope.floor_c[end]
    cells["hottest_c"] = np.maximum(envelope.hottest_c, envelope.coldest_c)[end]
    steeper_kw_per_k = cells["cold_charge_kw_per_k"] - cells["charge_kw_per_k"]
    highest_c = np.maximum(envelope.hottest_c[start], cells["hottest_c"]).clip(0)
    cells["cold_rule_suffices"] = steeper_kw_per_k * highest_c <= cells["charge_base_kw"]
    cells["ceiling_c"] = np.minimum(envelope.low_c + envelope.headroom_k, 1e6)[end]
    held_kw = envelope.holding_kw * envelope.firm_floor
    cells["viable_c"] = np.minimum(envelope.pack_c(0 * held_kw, held_kw)[end], cells["hottest_c"])
    cells["penalty_per_k"] = penalty_per_k * (envelope.low_c[end] < cells["viable_c"].clip(cells["floor_c"]))
    return cells


def coarser(curves: Curves, kept: Indices) -> Curves:
    """Return the convex curves that join some edges, `kept[step, edge]`, of the given ones."""
    edges_kw, cost_per_kw = curves
    width_kw = np.diff(edges_kw) + 1e-9
    costs, widths_kw = (
        np.diff(np.take_along_axis(np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))), kept, axis=1))
        for each in (cost_per_kw * width_kw, width_kw)
    )
    single = np.take_along_axis(cost_per_kw, kept[:, :-1].clip(max=cost_per_kw.shape[1] - 1), axis=1)
    slopes = np.divide(costs, widths_kw, single, where=(np.diff(kept) > 1) & (widths_kw > 1e-6))
    return np.ascontiguousarray(np.take_along_axis(edges_kw, kept, axis=1)), np.ascontiguousarray(slopes)
