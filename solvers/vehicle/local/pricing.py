"""The pricing of locally controlled vehicles, over the commands that a charger can send.

The programme follows one path of the air. As a rule that is the *design air*: the coldest that the scenarios
make the pack, less the margin. For a stay that is short in most scenarios, it is the median scenario in every
other sweep. Either way the commands are then costed in all scenarios, and the cheapest plan is kept.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from scenarios.model.cost_curves import Curves
from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Indices
from scenarios.model.limits import CONNECTION
from scenarios.model.meter import typical_price_per_kwh
from scenarios.model.shortfall import SHORT_KWH, Hinges
from scenarios.world import Floats
from solvers.plan import Plan
from solvers.vehicle.jit import FAR
from solvers.vehicle.local.commands import TERMS
from solvers.vehicle.local.costing import follow_stay, list_moves, quoted_total
from solvers.vehicle.local.programme import BOLD, CAUTIOUS, TIGHT, WIDE, Table, cheapest_commands, tabulate
from solvers.vehicle.pricing import Candidate, Depth, Moves, Request
from solvers.vehicle.step import bodies_of

KERNELS = (cheapest_commands, follow_stay, tabulate, list_moves, quoted_total)

_FINEST_K, _COARSEST_K, _MOST_NODES = 0.6, 2.5, 64  # of the grid of temperatures
_FEW_CELLS = 400  # so small a fleet has time for a grid that is twice as fine
_CACHED_CELLS = 40_000  # stay-steps whose transitions are kept: up to 400 MB
_UNTAKEN_SHARE = 0.6
_START_SHARE = 1e-3  # of a stay's energy at a typical price: a plan starts once more only to gain that
_WORTH_A_CHANGE = 0.02  # of a start
_UNBOOKED_SHARE = 0.05  # of the penalty on unmet energy: over any usual price, and far under a shortfall
_GUARD_UNDER_K = 0.1


class LocalPricing:
    """A candidate's commands are `[step, (limit kW, booked kW, setpoint °C)]`."""

    fits_jointly = False

    def __init__(self, depot: Depot, stays: Indices, plug_kw: Floats, thaws: bool = True) -> None:
        fleet, problem = depot.fleet, depot.problem
        self._depot, self.stays, self.plug_kw, self._thaws = depot, stays, plug_kw, thaws
        self._cabin_kw, self._supply_kw = fleet.cabin_kw(), depot.limits.room[CONNECTION]
        self.reserved_kw, self.reserved_mean_kw = np.zeros_like(plug_kw), np.zeros(problem.steps)
        self._chances = np.array(
            [np.resize(np.append(problem.probability, 0.0), len(depot.weights)), depot.weights]
        )
        self._bodies = bodies_of(fleet)
        self._topless = self._bodies.copy()
        self._topless["room_kwh"] = FAR
        self._untapered = self._topless.copy()
        self._untapered["by_kwh"]["kw"] = FAR

        self._weather, self._median, self._terms = {}, {}, {}
        arrival_c, design_c = fleet.arrival_c(), depot.design_air_c()
        for stay in stays.tolist():
            span = fleet.span(stay)
            weather = np.column_stack([arrival_c[:, stay], fleet.air.air_c[fleet.air.place[stay], :, span]])
            order = np.argsort(weather.mean(axis=1), kind="stable")
            self._median[stay] = int(order[np.searchsorted(problem.probability[order].cumsum(), 0.5 - 1e-9)])
            design = np.append(arrival_c[:, stay].min(), design_c[stay, span])
            self._weather[stay] = np.ascontiguousarray(np.vstack([weather, design])[: len(depot.weights)])
            self._terms[stay] = self._terms_of(stay)
        self._idle = {
            stay: self._with_bookings(stay, _off(len(terms))) for stay, terms in self._terms.items()
        }
        mean_steps = max(fleet.parked[stays].sum() / len(stays), 1)
        self._table = lru_cache(int(_CACHED_CELLS / mean_steps))(self._tabulated)

    def idle(self, stay: int) -> Candidate:
        return self._costed(stay, self._idle[stay].copy())

    def given(self, stay: int, plan: Plan) -> Candidate:
        fleet, span = self._depot.fleet, self._depot.fleet.span(stay)
        limit_kw = np.nan_to_num(plan.charge_kw[stay, span] + plan.heat_kw[stay, span] * fleet.own[stay])
        limit_kw = limit_kw.clip(0, self.plug_kw[stay, span])
        limit_kw *= limit_kw >= max(fleet.min_power_kw[stay] - TOLERANCE, 10 * TOLERANCE)
        heats = plan.heat_setpoint_c is not None and not fleet.own[stay] and fleet.heated[stay]
        hold_c = plan.heat_setpoint_c[stay, span] if heats else np.full(len(limit_kw), np.nan)  # type: ignore[index]
        commands = self._with_bookings(stay, np.column_stack([limit_kw, limit_kw, hold_c]))
        # Where the plan's limits pass the supply, it counts on the least power going untaken.
        passes = (plan.charge_kw + plan.heat_kw)[:, span].sum(axis=0) > self._supply_kw[span] + TOLERANCE
        commands[passes & (limit_kw < fleet.min_power_kw[stay] + TOLERANCE) & fleet.own[stay], 1] = 0.0
        return self._costed(stay, commands)

    def reach(self, stay: int) -> tuple[Floats, float]:
        stored_kwh, (draw_kw, *_) = self._flat_out(stay, self._median[stay])
        drawn_kwh = draw_kw.sum() * self._depot.problem.step_h
        return draw_kw, stored_kwh / max(drawn_kwh, 1e-9)

    def answer(self, request: Request) -> Candidate:
        stay, present, quotes = request.stay, request.present, request.quotes
        body, depot = self._bodies[stay : stay + 1], self._depot

        def cost(one: Candidate) -> float:
            shortfall = depot.weights @ depot.shortfall.cost(stay, one.stored_kwh, whole_needs=False)
            return quoted_total(body, quotes, one.booked_kw, one.mean_kw) + one.cost + float(shortfall)

        best = min((self._within(stay, one, quotes["most_kw"]) for one in self._proposals(request)), key=cost)
        fits = self._within(stay, present, quotes["most_kw"]) is present
        gain = _WORTH_A_CHANGE * self._terms[stay]["start_cost"][0]
        return present if fits and cost(present) < cost(best) + gain else best

    def moves(self, stay: int, present: Candidate) -> Moves:
        scenario = self._median[stay] if self._is_short(stay, present) else -1
        weather, room_kwh = self._weather[stay][scenario], self._depot.fleet.room_kwh[stay]
        steps, kwh, kept_share = list_moves(
            self._topless[stay : stay + 1], self._terms[stay], weather, present.commands
        )
        return Moves(steps, max(kwh - room_kwh, 0.0), max(room_kwh - kwh, 0.0) / kept_share, kept_share)

    def moved(self, stay: int, present: Candidate, change_kw: Floats) -> Candidate:
        commands = present.commands + change_kw[:, None] * [1.0, 1.0, 0.0]
        off = (change_kw < 0) & (commands[:, 0] < TOLERANCE)
        commands[off] = self._idle[stay][off]
        return self._costed(stay, commands)

    def fit(
        self, stays: Indices, present: list[Candidate], curves: Curves, hinges: Hinges
    ) -> list[Candidate]:
        return present  # the master has set their limits

    def write(self, stay: int, chosen: Candidate, plan: Plan) -> None:
        fleet, span, (limit_kw, _, hold_c) = (
            self._depot.fleet,
            self._depot.fleet.span(stay),
            chosen.commands.T,
        )
        plan.charge_kw[stay, span] = limit_kw
        if not fleet.own[stay] and fleet.heated[stay] and plan.heat_setpoint_c is not None:
            # While it charges, a thermostat just under the design path guards against colder air.
            path_c = self._followed(stay, self._bodies, -1, chosen.commands)[1][2]
            lowest_c = np.minimum(path_c, np.append(self._weather[stay][-1, 0], path_c[:-1])) - _GUARD_UNDER_K
            guard_c = np.where(limit_kw > 0, np.minimum(lowest_c, fleet.setpoint_c[stay]), np.nan)
            plan.heat_setpoint_c[stay, span] = np.where(np.isnan(hold_c), guard_c, hold_c)

    def _proposals(self, request: Request) -> Iterator[Candidate]:
        stay, present, terms = request.stay, request.present, self._terms[request.stay]
        has_tried = request.sweep > 1 or bool(present.booked_kw.any())  # the design air may allow nothing
        short = self._is_short(stay, present) and len(self._depot.weights) > 1 and has_tried
        scenario = self._median[stay] if short and request.sweep % 2 else -1
        table = self._table(stay, scenario)
        hinges = np.array([request.at_kwh + present.stored_kwh[scenario], request.rise_per_kwh])
        given = self._bodies[stay : stay + 1], terms, self._weather[stay][scenario, 1:], table, request.quotes
        lacks = present.stored_kwh.min() < self._depot.shortfall.wanted_kwh[stay] - SHORT_KWH
        styles = [TIGHT, *[WIDE] * short, *[CAUTIOUS if lacks else BOLD] * (request.depth > Depth.QUICK)]
        for commands in cheapest_commands(*given, hinges, np.array(styles)):
            yield self._costed(stay, commands)

    def _within(self, stay: int, plan: Candidate, most_kw: Floats) -> Candidate:
        """Return a plan with nothing sent in the steps where it books too much.

        That happens to a new one where a limit is not booked in full, and some scenario takes more of it.
        """
        over = plan.booked_kw > np.maximum(most_kw, self._idle[stay][:, 1]) + 1e-6
        if not over.any():
            return plan
        return self._within(
            stay, self._costed(stay, np.where(over[:, None], self._idle[stay], plan.commands)), most_kw
        )

    def _is_short(self, stay: int, one: Candidate) -> bool:
        return bool(one.stored_kwh[self._median[stay]] < self._depot.shortfall.wanted_kwh[stay] - SHORT_KWH)

    def _costed(self, stay: int, commands: Floats) -> Candidate:
        stored_kwh, paths, cost = follow_stay(
            self._bodies[stay : stay + 1], self._terms[stay], self._weather[stay], self._chances, commands
        )
        commands[:, 1] = np.maximum(
            commands[:, 1], np.minimum(paths[3], commands[:, 0])
        )  # for an unbooked limit
        return Candidate(commands[:, 1].copy(), paths[0], paths[1], stored_kwh, cost, commands)

    def _followed(
        self, stay: int, bodies: np.ndarray, scenario: int, commands: Floats
    ) -> tuple[float, Floats]:
        """Return the energy stored and the paths, in one scenario."""
        terms = self._terms.get(stay, np.zeros(len(commands), TERMS))
        weather = self._weather[stay][[scenario]]
        stored_kwh, paths, _ = follow_stay(bodies[stay : stay + 1], terms, weather, np.ones((2, 1)), commands)
        return float(stored_kwh[0]), paths

    def _flat_out(self, stay: int, scenario: int) -> tuple[float, Floats]:
        """Return what comes of the whole plug and the highest setpoint, for a pack that never fills."""
        fleet = self._depot.fleet
        plug_kw = self.plug_kw[stay, fleet.span(stay)]
        hold_c = np.full(
            len(plug_kw), max(fleet.setpoint_c[stay], fleet.departure_c[stay], fleet.min_c[stay])
        )
        return self._followed(stay, self._untapered, scenario, np.column_stack([plug_kw, plug_kw, hold_c]))

    def _with_bookings(self, stay: int, commands: Floats) -> Floats:
        """Return commands that also book the cabin, cooler and heater, where those draw beside the limit."""
        fleet = self._depot.fleet
        if not fleet.own[stay]:
            span = fleet.span(stay)
            draw_kw = self._costed(stay, commands).highest_kw / fleet.share[stay, span]
            booked_kw = np.maximum(commands[:, 0] + self._cabin_kw[stay, span], draw_kw)
            commands[:, 1] = np.minimum(booked_kw, fleet.max_power_kw[stay])
        return commands

    def _terms_of(self, stay: int) -> np.ndarray:
        depot, fleet, span = self._depot, self._depot.fleet, self._depot.fleet.span(stay)
        typical_per_kwh, price_per_kwh = (
            typical_price_per_kwh(depot.problem),
            depot.problem.price_per_kwh[span],
        )
        terms = np.zeros(span.stop - span.start, TERMS)
        terms["most_kw"] = self.plug_kw[stay, span]
        terms["thaw_per_kwh"] = (
            (not self._thaws) * 1e4 * depot.shortfall.dearest_per_kwh * (self._cabin_kw[stay, span] == 0)
        )
        terms["floor_c"] = np.minimum(
            fleet.min_c[stay], self._flat_out(stay, -1)[1][2]
        )  # as far as it can be held
        terms["floor_per_k"] = depot.excursion_per_k_h * depot.problem.step_h * fleet.share[stay, span]
        terms["departure_per_k"][-1] = fleet.departure_penalty_per_k[stay]
        terms["cabin_per_kwh"] = depot.shortfall.cabin_per_kwh
        # Nobody wants a pack heated just to use energy, so a negative price does not pay for that.
        terms["heat_per_kwh"] = np.where(price_per_kwh < 0, 0.1 * typical_per_kwh - price_per_kwh, 0.0)
        terms["start_cost"] = _START_SHARE * typical_per_kwh * max(fleet.wanted_kwh[stay], 1.0)
        terms["unbooked_per_kw"] = (
            _UNBOOKED_SHARE * depot.problem.unmet_penalty_per_kwh * depot.problem.step_h
        )
        off = _off(len(terms))
        warmest = int(self._weather[stay].mean(axis=1).argmax())
        warmest_c, coldest_c = (self._followed(stay, self._bodies, one, off)[1][2] for one in (warmest, -1))
        terms["warmer_k"] = (warmest_c - coldest_c).clip(0)
        terms["untaken_share"] = _UNTAKEN_SHARE * (np.ptp(self._weather[stay], axis=0).max() > 0.2)
        return terms

    def _tabulated(self, stay: int, scenario: int) -> Table:
        """Return a stay's transitions in one scenario."""
        terms, weather = self._terms[stay], self._weather[stay][scenario]
        off = _off(len(terms))
        low_c = np.append(weather[0], self._followed(stay, self._bodies, scenario, off)[1][2])
        high_c = np.maximum(np.append(weather[0], self._flat_out(stay, scenario)[1][2]), low_c)

        grid_c = self._grid_c(stay, low_c.min(), high_c.max())
        # Each step has its coldest and warmest pack as nodes, and the grid's temperatures between those.
        nodes_c = np.column_stack([low_c, np.tile(grid_c, (len(low_c), 1)), high_c])
        kept = (nodes_c > low_c[:, None] + 1e-5) & (nodes_c < high_c[:, None] - 1e-5)
        kept[:, 0], kept[:, -1] = True, high_c > low_c + 1e-5
        first_node = np.append(0, kept.sum(axis=1).cumsum())
        first_move, transitions = tabulate(
            self._untapered[stay : stay + 1], terms, weather[1:], nodes_c[kept], first_node
        )
        return Table(
            nodes_c[kept], first_node, first_move, transitions.copy(), float(transitions["gain_kwh"].max())
        )

    def _grid_c(self, stay: int, low_c: float, high_c: float) -> Floats:
        """Return the grid's temperatures. Under the setpoint they are closer than a step's heating."""
        fleet, body = self._depot.fleet, self._bodies[stay]
        rise_k = body["heater_base_kw"] * max(body["step_h"], 0.25) / body["heat_capacity_kwh_per_k"]
        fine_k = np.clip(0.8 * rise_k, _FINEST_K, _COARSEST_K) / (1 + (fleet.parked.sum() <= _FEW_CELLS))
        knee_c = body["setpoint_c"] if fleet.heated[stay] else high_c
        fine_k = max(fine_k, (knee_c - low_c) / _MOST_NODES)
        marks_c = [
            knee_c - 0.3 * fine_k,
            knee_c - 2 * TOLERANCE,
            body["min_c"],
            body["min_c"] + 0.5,
            body["departure_c"],
        ]
        return np.unique(
            [*np.arange(knee_c, low_c, -fine_k), *np.arange(knee_c, high_c, _COARSEST_K), *marks_c]
        )


def _off(steps: int) -> Floats:
    """Return the commands that send nothing."""
    return np.tile([0.0, 0.0, np.nan], (steps, 1))
