"""An envelope laid out for the kernels: a cell for each vehicle and parked step."""

from functools import cached_property

import numpy as np

from scenarios.world import Floats
from solvers.curves import Curves, curve_cost, curves_between, thinned
from solvers.envelope import Envelope
from solvers.fleet import NO_WISH_C, TOLERANCE
from solvers.kernels.modes import read_modes
from solvers.kernels.records import CELL, FAR, POWER, Records, Stays
from solvers.kernels.serve import serve
from solvers.kernels.vehicle import charge_limits_kw, follow
from solvers.station import usual_price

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
        self.absent_cost = problem.unmet_penalty_per_kwh * np.delete(envelope.wanted_kwh, self.vehicles).sum()

    @cached_property
    def true_curves(self) -> Curves:
        """The envelope's curves, within the plugs' reach: more supply would only cost precision."""
        reach_kw = (self.envelope.power_kw + self.envelope.least_kw).sum(axis=0) + 1.0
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

    def under_floor_k(self, end_c: Floats) -> Floats:
        under_k = self.cells["floor_c"] - end_c
        return np.where(under_k > TOLERANCE, under_k, 0.0)

    def cold_costs(self, powers: Records) -> Floats:
        """Return what each stay pays for being under its floor, and for leaving too cold."""
        cells, end_c = self.cells, self.end_c(powers)
        missed_k = np.maximum(cells["departure_c"] - end_c, 0.0)
        return self.totals(
            cells["penalty_per_k"] * self.under_floor_k(end_c) + cells["departure_penalty_per_k"] * missed_k
        )

    def penalties(self, powers: Records) -> float:
        """Return what the stays pay for unmet energy and for the cold."""
        unmet_kwh = np.maximum(self.packs["wanted_kwh"] - self.stored_kwh(powers), 0.0)
        return float((self.packs["unmet_penalty_per_kwh"] * unmet_kwh + self.cold_costs(powers)).sum())

    def objective(self, powers: Records) -> float:
        """Return the model's objective, without the envelope's fixed cost."""
        cost = curve_cost(self.envelope.curves, self.by_step(powers["load_kw"] * self.cells["share"]))
        return cost + self.penalties(powers) + self.absent_cost

    def served(self, most_kw: Floats | None = None, to_target: bool = True) -> Records:
        """Return powers that keep every limit, and serve the vehicles with least time to spare first."""
        packs, power_kw = self.packs, np.ascontiguousarray(self.cells["power_kw"])
        steps = np.diff(self.first)
        needed_steps = (
            steps * packs["wanted_kwh"] / (self.totals(power_kw * self.cells["stored_kwh_per_kw"]) + 1e-9)
        )
        order = np.argsort(self.step[packs["stop"] - 1] - needed_steps, kind="stable")
        most_kw = power_kw if most_kw is None else np.ascontiguousarray(most_kw)
        packs = packs[order]
        if not to_target:
            packs["wanted_kwh"] = FAR
        return serve(Stays(packs, self.cells), self.envelope.supply_kw, most_kw)


def _cells(envelope: Envelope) -> Records:
    fleet, gains, problem = envelope.fleet, envelope.fleet.gains, envelope.fleet.problem
    vehicle, step = np.nonzero(fleet.parked)
    now, end = (vehicle, step), (vehicle, step + 1)
    cells = np.zeros(len(step), CELL)
    cells["step"], cells["share"] = step, fleet.share[now]
    cells["keep"], cells["drift_k"] = gains.keep[now], envelope.drift_k[now]
    cells["charge_k_per_kw"], cells["heat_k_per_kw"] = gains.charge_k_per_kw[now], gains.heat_k_per_kw[now]
    cells["stored_kwh_per_kw"] = gains.stored_kwh_per_kw[now]
    cells["power_kw"], cells["least_kw"] = envelope.power_kw[now], envelope.least_kw[now]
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

    # The search books a plug's offer for the whole step, as the supply must. These return what is not drawn.
    edges_kw, cost_per_kw = envelope.curves
    part = np.flatnonzero((cells["share"] < 1) | (cells["least_kw"] > 0))
    piece = (edges_kw[step[part], 1:-1] < cells["power_kw"][part, None] / 2).sum(axis=1)
    share, price = cells["share"][part], cost_per_kw[step[part], piece]
    cells["surcharge"][part], cells["rebate"][part] = (share - 1) * price, share * price
    # Nobody wants a real pack heated just to use energy, so a negative price does not pay for that.
    paid = np.maximum(-problem.price_per_kwh[step], 0.0) * problem.step_h * cells["share"]
    cells["heat_surcharge"] = (paid + 0.1 * usual_price(problem) * (paid > 0)) * ~fleet.firm[vehicle]
    return cells
