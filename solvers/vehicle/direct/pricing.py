"""The pricing of directly controlled vehicles: a programme proposes the modes, and an LP sets the powers."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.model.cost_curves import Curves, slopes_at
from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Indices
from scenarios.model.meter import usual_price
from scenarios.model.shortfall import Hinges
from scenarios.world import Floats
from solvers.milp.program import Effort
from solvers.plan import Plan
from solvers.vehicle.direct import layout as layouts
from solvers.vehicle.direct.cell import charge_limits_kw, follow
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.direct.grid import Tuning, propose
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.lp import solve_lp
from solvers.vehicle.direct.neighbours import neighbours
from solvers.vehicle.direct.patterns import PatternLP
from solvers.vehicle.direct.records import POWER, Stays
from solvers.vehicle.direct.serve import serve
from solvers.vehicle.jit import FAR, Records
from solvers.vehicle.pricing import MOVE, Candidate, Depth, Moves, Request

KERNELS = (solve_lp, propose, *layouts.KERNELS)

_SPACING_K = 1.5  # at steps of a quarter of an hour or more
_LEEWAYS = (0.2, 0.5, 0.0, 0.35)  # in steps of fast charging; each sweep takes the next, for variety
_THRIFT = 2e-4  # of a usual price: free sun is no reason to heat, or to charge past a target
_JOINT_ACCURACY = 1e-7


class _Commands(NamedTuple):
    powers: Records  # POWER[step of the stay]
    modes: Records | None  # None: those that the powers reach
    worth_per_kwh: float | None  # of one more kWh, by its last LP


class DirectPricing:
    """Its `layout` holds these stays alone, in their order."""

    fits_jointly = True

    def __init__(self, depot: Depot, stays: Indices, plug_kw: Floats, effort: Effort) -> None:
        envelope = build_envelope(depot.fleet.select(stays.tolist()))
        self._depot, self.stays, self.layout = depot, stays, Layout(envelope)
        self._place = {stay: place for place, stay in enumerate(stays.tolist())}
        self.plug_kw, self.reserved_kw = plug_kw.copy(), np.zeros_like(plug_kw)
        self.plug_kw[stays] = np.minimum(plug_kw[stays], envelope.power_kw)
        self.reserved_kw[stays], self.reserved_mean_kw = envelope.base_kw, envelope.base_load_kw
        self._lp = PatternLP.of_fleet(self.layout, effort, depot.shortfall.dearest_per_kwh)
        self._spacing_k = _SPACING_K * min(4 * depot.problem.step_h, 1.0) ** 0.5
        self._alone = {stay: self.layout.alone(place) for stay, place in self._place.items()}

    def idle(self, stay: int) -> Candidate:
        holding_kw = self.layout.envelope.holding_kw[self._place[stay], self._depot.fleet.span(stay)]
        return self._costed(stay, _Commands(_powers(0 * holding_kw, holding_kw), None, None))

    def given(self, stay: int, plan: Plan) -> Candidate:
        span, alone = self._depot.fleet.span(stay), self._alone[stay]
        given_kw = np.nan_to_num([plan.charge_kw[stay, span], plan.heat_kw[stay, span]])
        powers = _powers(*given_kw.clip(0, alone.cells["power_kw"]))
        modes = replace(self._lp, stays=alone).intended_modes(powers)
        modes["band"] *= powers["charge_kw"] > 10 * TOLERANCE  # it charges in the same steps
        return self._costed(stay, _Commands(powers, modes, None))

    def reach(self, stay: int) -> tuple[Floats, float]:
        cells, powers = self._alone[stay].cells, self._flat_out[self.layout.slices[self._place[stay]]]
        draw_kw = powers["load_kw"] * cells["share"]
        drawn_kwh = draw_kw.sum() * self._depot.problem.step_h
        return draw_kw, float(powers["charge_kw"] @ cells["stored_kwh_per_kw"]) / max(drawn_kwh, 1e-9)

    def answer(self, request: Request) -> Candidate:
        stay, quotes, (powers, modes, worth_per_kwh) = request.stay, request.quotes, request.present.commands
        alone = Stays(self._alone[stay].packs.copy(), self._alone[stay].cells)
        alone.packs["at_kwh"] = request.at_kwh + request.present.stored_kwh[0]
        alone.packs["rise_per_kwh"] = request.rise_per_kwh
        leeway = 0.0 if worth_per_kwh is None else _LEEWAYS[request.sweep % len(_LEEWAYS)]
        proposed = propose(alone, quotes, Tuning(self._spacing_k, leeway, worth_per_kwh or 0.0))
        if request.depth == Depth.QUICK and worth_per_kwh is not None:
            return self._costed(stay, _Commands(proposed, None, worth_per_kwh))

        # One stay's LP is quick, and a plan is wanted even when time has run out.
        lp = replace(self._lp.alone(alone, _as_curves(quotes)), effort=Effort())
        modes, new_modes = lp.modes(powers) if modes is None else modes, lp.modes(proposed)
        best = lp.better(None, proposed, new_modes)
        if request.depth > Depth.QUICK and modes.tobytes() != new_modes.tobytes():
            best = lp.better(best, powers, modes) or best
        if best and request.depth == Depth.THOROUGH:
            start = best
            for moved in neighbours(alone, start.modes, np.random.default_rng([request.sweep, stay])):
                best = lp.better(best, start.powers, moved) or best
        found = (best.powers, best.modes, float(best.rewards[0])) if best else (proposed, None, worth_per_kwh)
        return self._costed(stay, _Commands(*found))

    def moves(self, stay: int, present: Candidate) -> Moves:
        """Charging changes at the present temperatures. Its waste heat takes the place of the heater's."""
        (packs, cells), powers = self._alone[stay], present.commands.powers
        end_c = follow(self._alone[stay], powers.copy())
        start_c = np.append(packs["arrival_c"], end_c[:-1])
        lowest_c = np.minimum(start_c, end_c) if packs["both_ends"][0] else start_c
        stored_kwh = (powers["charge_kw"] * cells["stored_kwh_per_kw"]).cumsum()
        states = (
            np.array([each]) for each in (lowest_c + TOLERANCE, lowest_c + cells["spread_k"], stored_kwh)
        )
        more_kw = charge_limits_kw(packs, *states)[0] - powers["charge_kw"]
        replaced = np.minimum(cells["charge_k_per_kw"] / cells["heat_k_per_kw"], 0.5)
        load_per_kw = 1 - replaced * (powers["heat_kw"] > 10 * TOLERANCE)
        steps = np.zeros(len(cells), MOVE)
        steps["up_kw"] = np.minimum(more_kw * load_per_kw, cells["power_kw"] - powers["load_kw"]).clip(0)
        steps["down_kw"] = powers["charge_kw"] * load_per_kw
        steps["up_mean_kw"] = steps["down_mean_kw"] = cells["share"]
        steps["up_stored_kwh"] = steps["down_stored_kwh"] = cells["stored_kwh_per_kw"] / load_per_kw
        return Moves(steps, 0.0, max(float(packs["room_kwh"][0] - stored_kwh[-1]), 0.0))

    def moved(self, stay: int, present: Candidate, change_kw: Floats) -> Candidate:
        """Only its booking moves. `fit` then finds the powers."""
        mean_kw = present.mean_kw + change_kw * self._alone[stay].cells["share"]
        return present._replace(booked_kw=present.booked_kw + change_kw, mean_kw=mean_kw, highest_kw=mean_kw)

    def fit(
        self, stays: Indices, present: list[Candidate], curves: Curves, hinges: Hinges
    ) -> list[Candidate] | None:
        layout, places = self.layout, [self._place[stay] for stay in stays.tolist()]
        packs, cells = (
            layout.packs[places],
            np.concatenate([layout.cells[layout.slices[at]] for at in places]),
        )
        lengths = packs["stop"] - packs["first"]
        packs["stop"] = lengths.cumsum()
        packs["first"] = packs["stop"] - lengths
        packs["at_kwh"] = hinges.at_kwh + np.array([one.stored_kwh[:1] for one in present])
        packs["rise_per_kwh"] = hinges.rise_per_kwh
        powers = np.concatenate([one.commands.powers for one in present])
        # The LP books a whole step, as the limits must. This returns the price of the part that is not drawn.
        load_kw = np.bincount(cells["step"], powers["load_kw"], layout.steps).astype(float)
        price = slopes_at(curves, load_kw[:, None])[cells["step"], 0]
        cells["surcharge"] = (cells["share"] - 1) * price + _THRIFT * usual_price(self._depot.problem)
        lp = replace(self._lp.alone(Stays(packs, cells), curves), accuracy=_JOINT_ACCURACY)
        spans = [slice(first, stop) for first, stop in zip(packs["first"], packs["stop"], strict=True)]
        modes = lp.modes(powers)
        for span, one in zip(spans, present, strict=True):
            modes[span] = modes[span] if one.commands.modes is None else one.commands.modes
        if not (point := lp.better(None, powers, modes)):
            return None
        return [
            self._costed(stay, _Commands(point.powers[span], point.modes[span], worth_per_kwh))
            for stay, span, worth_per_kwh in zip(stays.tolist(), spans, point.rewards.tolist(), strict=True)
        ]

    def write(self, stay: int, chosen: Candidate, plan: Plan) -> None:
        span, powers = self._depot.fleet.span(stay), chosen.commands.powers
        for table, name in ((plan.charge_kw, "charge_kw"), (plan.heat_kw, "heat_kw")):
            table[stay, span] = powers[name] * (powers[name] > 1e-2 * TOLERANCE)  # an interior point's noise

    @cached_property
    def _flat_out(self) -> Records:
        """The powers of stays that have the whole supply, and never fill."""
        packs = self.layout.packs.copy()
        packs["wanted_kwh"] = FAR
        packs["by_kwh"]["bands"], packs["by_kwh"]["fall_base_kw"] = 2, FAR
        for name, value in (("start", -FAR), ("base_kw", FAR), ("slope", 0.0), ("most_kw", FAR)):
            packs["by_kwh"][name][:, 1] = value
        return serve(Stays(packs, self.layout.cells), np.full(self.layout.steps, FAR))

    def _costed(self, stay: int, commands: _Commands) -> Candidate:
        cells, powers = self._alone[stay].cells, commands.powers
        cost = float(layouts.cold_costs(cells, follow(self._alone[stay], powers)).sum())
        stored_kwh = np.full(len(self._depot.weights), powers["charge_kw"] @ cells["stored_kwh_per_kw"])
        mean_kw = powers["load_kw"] * cells["share"]
        return Candidate(powers["load_kw"].copy(), mean_kw, mean_kw, stored_kwh, cost, commands)


def _powers(charge_kw: Floats, heat_kw: Floats) -> Records:
    powers = np.zeros(len(charge_kw), POWER)
    powers["charge_kw"], powers["heat_kw"] = charge_kw, heat_kw
    return powers


def _as_curves(quotes: Records) -> Curves:
    """Return the cost of a load that is drawn just as it is booked."""
    edges_kw, costs = quotes["edges_kw"], quotes["draw_costs"] + quotes["booking_costs"]
    width_kw = np.diff(edges_kw)
    slopes = np.where(width_kw > 1e-7, np.diff(costs) / width_kw.clip(1e-7), np.inf)
    slopes = np.minimum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]  # a piece of no width takes the next's
    slopes[:, -1] = np.where(np.isinf(slopes[:, -1]), slopes[:, -2], slopes[:, -1])
    return np.minimum(edges_kw, quotes["most_kw"][:, None]), slopes
