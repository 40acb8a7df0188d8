"""An envelope laid out for the kernels: a cell for each vehicle and parked step."""

from functools import cached_property

import numpy as np

from scenarios.model.cost_curves import Curves, curve_cost, curves_between, thinned
from scenarios.model.fleet import NO_WISH_C, TOLERANCE
from scenarios.world import Floats
from solvers.vehicle.direct.cell import charge_limits_kw, follow
from solvers.vehicle.direct.envelope import Envelope
from solvers.vehicle.direct.modes import read_modes
from solvers.vehicle.direct.records import CELL, POWER, Stays
from solvers.vehicle.direct.serve import serve
from solvers.vehicle.jit import Records

KERNELS = (read_modes, serve, follow, charge_limits_kw)
MOST_PIECES = 24  # the search's work then does not grow with the number of scenarios


class Layout:
    """Stays are the vehicles that are parked for a step or more, in their order. Powers are `POWER[cell]`."""

    def __init__(self, envelope: Envelope) -> None:
        fleet, problem = envelope.fleet, envelope.fleet.problem
        self.envelope, self.steps = envelope, problem.steps
        self.vehicles = np.flatnonzero(fleet.parked.any(axis=1))
        self.first = np.append(0, fleet.parked.sum(axis=1)[self.vehicles].cumsum())
        self.slices = [slice(low, high) for low, high in zip(self.first[:-1], self.first[1:], strict=True)]
        self.spans = [slice(fleet.arrival_step[at], fleet.departure_step[at]) for at in self.vehicles]
        self.stay = np.repeat(np.arange(len(self.vehicles)), np.diff(self.first))  # of each cell
        self.step = np.nonzero(fleet.parked)[1]

        self.packs = fleet.packs[self.vehicles]
        self.packs["first"], self.packs["stop"] = self.first[:-1], self.first[1:]
        self.packs["arrival_c"] = envelope.low_c[self.vehicles, fleet.arrival_step[self.vehicles]]
        self.packs["wanted_kwh"] = envelope.wanted_kwh[self.vehicles]
        self.packs["room_kwh"] = envelope.room_kwh[self.vehicles]
        self.cells = _cells(envelope)
        self.stays = Stays(self.packs, self.cells)
        self.packs["at_kwh"][:, 0] = self.packs["wanted_kwh"]
        self.unmet_per_kwh = self.packs["rise_per_kwh"][:, 0] = problem.unmet_penalty_per_kwh
        self.absent_cost = problem.unmet_penalty_per_kwh * np.delete(envelope.wanted_kwh, self.vehicles).sum()

    @cached_property
    def true_curves(self) -> Curves:
        """The envelope's curves, within the plugs' reach: more supply would only cost precision."""
        reach_kw = self.envelope.power_kw.sum(axis=0) + 1.0
        return curves_between(self.envelope.curves, 0.0, reach_kw)

    @cached_property
    def curves(self) -> Curves:
        """Coarser ones, for the search."""
        return thinned(self.true_curves, MOST_PIECES)

    def alone(self, stay: int) -> Stays:
        """Return a copy of one stay, whose steps count from its arrival."""
        packs, cells = self.packs[[stay]], self.cells[self.slices[stay]].copy()
        packs["first"], packs["stop"], cells["step"] = 0, len(cells), np.arange(len(cells))
        return Stays(packs, cells)

    def gather(self, charge_kw: Floats, heat_kw: Floats) -> Records:
        """Return the powers of charging and heating `[vehicle, step]`, with their cooling and load."""
        powers, parked = np.zeros(len(self.cells), POWER), self.envelope.fleet.parked
        powers["charge_kw"], powers["heat_kw"] = charge_kw[parked], heat_kw[parked]
        follow(self.stays, powers)
        return powers

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Return `[cell]` as `[vehicle, step]`."""
        table = np.zeros(self.envelope.fleet.parked.shape, values.dtype)
        table[self.envelope.fleet.parked] = values
        return table

    def tables(self, powers: Records) -> tuple[Floats, Floats]:
        """Return charging and heating as `[vehicle, step]`."""
        return self.spread(powers["charge_kw"]), self.spread(powers["heat_kw"])

    def totals(self, values: Floats) -> Floats:
        """Return the sum of `[cell]` for each stay."""
        return np.bincount(self.stay, values, len(self.packs)).astype(float)

    def by_step(self, values: Floats) -> Floats:
        """Return the sum of `[cell]` for each step."""
        return np.bincount(self.step, values, self.steps).astype(float)

    def stored_kwh(self, powers: Records) -> Floats:
        """Return what each stay stores."""
        return self.totals(powers["charge_kw"] * self.cells["stored_kwh_per_kw"])

    def end_c(self, powers: Records) -> Floats:
        """Return T' in each cell."""
        return follow(self.stays, powers.copy())

    def cold_costs(self, powers: Records) -> Floats:
        """Return what each stay pays for being under its floor, and for leaving too cold."""
        return self.totals(cold_costs(self.cells, self.end_c(powers)))

    def penalties(self, powers: Records) -> float:
        """Return what the stays pay for unmet energy and for the cold."""
        unmet_kwh = np.maximum(self.packs["wanted_kwh"] - self.stored_kwh(powers), 0.0)
        return float((self.unmet_per_kwh * unmet_kwh + self.cold_costs(powers)).sum())

    def objective(self, powers: Records) -> float:
        """Return the model's objective, without the envelope's fixed cost."""
        cost = curve_cost(self.envelope.curves, self.by_step(powers["load_kw"] * self.cells["share"]))
        return cost + self.penalties(powers) + self.absent_cost

    def served(self) -> Records:
        """Return powers that keep every limit, and serve the vehicles with least time to spare first."""
        packs, power_kw = self.packs, self.cells["power_kw"]
        steps = np.diff(self.first)
        needed_steps = (
            steps * packs["wanted_kwh"] / (self.totals(power_kw * self.cells["stored_kwh_per_kw"]) + 1e-9)
        )
        order = np.argsort(self.step[packs["stop"] - 1] - needed_steps, kind="stable")
        return serve(Stays(packs[order], self.cells), self.envelope.supply_kw)


def under_floor_k(cells: Records, end_c: Floats) -> Floats:
    """Return how far each cell ends under its floor."""
    under_k = cells["floor_c"] - end_c
    return np.where(under_k > TOLERANCE, under_k, 0.0)


def cold_costs(cells: Records, end_c: Floats) -> Floats:
    """Return what each cell pays for ending under its floor, or under the temperature wished at departure."""
    missed_k = np.maximum(cells["departure_c"] - end_c, 0.0)
    return cells["penalty_per_k"] * under_floor_k(cells, end_c) + cells["departure_penalty_per_k"] * missed_k


def _cells(envelope: Envelope) -> Records:
    fleet, gains, problem = envelope.fleet, envelope.fleet.gains, envelope.fleet.problem
    vehicle, step = np.nonzero(fleet.parked)
    now, end = (vehicle, step), (vehicle, step + 1)
    cells = np.zeros(len(step), CELL)
    cells["step"], cells["share"] = step, fleet.share[now]
    cells["keep"], cells["drift_k"] = gains.keep[now], envelope.drift_k[now]
    cells["charge_k_per_kw"], cells["heat_k_per_kw"] = gains.charge_k_per_kw[now], gains.heat_k_per_kw[now]
    cells["stored_kwh_per_kw"] = gains.stored_kwh_per_kw[now]
    cells["power_kw"] = envelope.power_kw[now]
    cells["spread_k"], cells["end_spread_k"] = envelope.spread_k[now], envelope.spread_k[end]

    cells["coldest_c"], cells["floor_c"] = envelope.coldest_c[end], envelope.floor_c[end]
    cells["hottest_c"] = np.maximum(envelope.hottest_c, envelope.coldest_c)[end]
    cells["ceiling_c"] = envelope.ceiling_c[end]
    cells["cool_k_per_kw"] = gains.cool_k_per_kw[now] * (cells["hottest_c"] >= cells["ceiling_c"])
    cells["held_c"] = np.minimum(envelope.held_c()[end], cells["hottest_c"])
    cells["viable_c"] = cells["held_c"] if envelope.firm_floor else envelope.low_c[end]
    at_risk = envelope.low_c[end] < cells["viable_c"].clip(cells["floor_c"])
    cells["penalty_per_k"] = envelope.excursion_penalty_per_k_h * problem.step_h * cells["share"] * at_risk
    last = (step + 1 == fleet.departure_step[vehicle]) & (fleet.departure_c[vehicle] > envelope.low_c[end])
    cells["departure_c"] = np.where(last, fleet.departure_c[vehicle], NO_WISH_C)
    cells["departure_penalty_per_k"] = fleet.departure_penalty_per_k[vehicle] * last
    return cells
