"""The stages of the default scheme, and the work and time that each may take."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.envelope import build_envelope
from solvers.fast.bound import Relaxation, counted_bound, plain_bound, relax
from solvers.fast.calibration import aimed
from solvers.fast.calm import Calming
from solvers.fast.coarse import longer_steps, refine, refine_multipliers
from solvers.fast.finish import finish
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.search import Search
from solvers.fast.spells import ON_KW
from solvers.fleet import Fleet
from solvers.kernels.exact import cheapest_stay
from solvers.kernels.grid import propose
from solvers.kernels.lp import solve_lp
from solvers.kernels.quotes import marginal_prices, quote
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.milp.formulation import is_proven
from solvers.milp.program import Effort
from solvers.orders import Orders
from solvers.plan import Plan, SolveOptions, Status
from solvers.problem import Problem
from solvers.verify import evaluate

KERNELS = (solve_lp, cheapest_stay, quote, propose, marginal_prices)


class _Sweeps(NamedTuple):
    """The stiffness of each sweep over the vehicles."""

    rough: tuple[float, ...]
    fine: tuple[float, ...]
    spells: tuple[float, ...]


class _Found(NamedTuple):
    """A search's best plan, the relaxation that led to it, and each negotiation's mean prices."""

    layout: Layout  # with the targets that it was found for
    best: Point
    top_kw: Floats  # the load that would raise its peak
    orders: Orders
    relaxation: Relaxation
    prices: list[Floats]


_THOROUGH = _Sweeps((0.5, 0.5, 0.5), (0.3, 0.5, 0.7, 1.0, 2.0, 3.0), (3.0, 10.0))
_LARGE = _Sweeps((0.5, 0.5, 0.5), (0.5, 1.0, 3.0), (3.0,))  # many vehicles make up for each other's luck
_QUICK = _Sweeps((0.5, 0.5), (1.0, 3.0), (3.0,))
_HINTED = _QUICK._replace(rough=())
_SMALL_CELLS, _LARGE_CELLS = 400, 1200  # a small fleet is searched several times
_MOST_SEARCHES = 4
_GOOD_GAP, _FAIR_GAP = 0.005, 0.02
_USUAL_STEPS = 60  # of a stay
_WORTH_A_CHANGE = 2e-3  # what a replan must gain to leave the plan in force
_CORRECTIONS = 3
_PEAK_ROOM = 1.002  # for each of them
_SHORT_KWH = 0.1


def solve_fast(problem: Problem, options: SolveOptions, real: Problem | None = None) -> Plan:
    """Return a feasible plan, with a proven bound where the model is exact.

    `real` has the vehicles as they are, where those of the problem are simpler.
    """
    effort, real = Effort.within(options.time_limit_s, options.solver), real or problem
    run = _Run(problem, real, options, effort, likely=False)
    fleet = run.layout.envelope.fleet
    if (run.score.unmet_kwh * (fleet.own | fleet.thermostat) > _SHORT_KWH).any() and effort.seconds_left():
        # Caution then costs energy on every milder day, and a thermostat makes up for a colder one.
        bolder = _Run(problem, real, options, effort, likely=True) if len(problem.probability) > 1 else run
        run = min(run, bolder, key=lambda one: one.score.objective)
    status: Status = "time-limit" if run.cut_short or not effort.seconds_left() else "feasible"
    proven = fleet.provable and math.isfinite(run.bound)
    bound = float(run.bound + run.layout.envelope.fixed_cost) if proven else None
    status = "optimal" if is_proven(run.score.objective, bound, options.gap) else status
    return replace(run.plan, status=status, lower_bound=bound, solver=options.solver)


class _Run:
    """One solve. It holds a feasible plan from the start, and the highest bound on the model so far."""

    def __init__(
        self, problem: Problem, real: Problem, options: SolveOptions, effort: Effort, likely: bool
    ) -> None:
        self._options, self._effort, self._real = options, effort, build_envelope(real)
        self.layout = layout = Layout(
            self._real if problem is real and not likely else build_envelope(problem, likely)
        )
        self.bound, self.cut_short = -math.inf, False
        self._certify = options.certify and layout.envelope.fleet.provable
        self._likely = likely
        served = layout.served()
        self.plan = Orders(layout, served, self._real.fleet).expected(served)
        self.score = evaluate(real, self.plan, self._real)
        if longer := longer_steps(problem):
            self._solve_on(longer, longer_steps(real) or real)
        elif found := self._find(layout, self._real.fleet, effort):
            self.layout = found.layout
            self._finish(found.best.powers, found.best.modes, found.top_kw, found.orders)
            if self._certify and found.prices:
                self._tighten(found.best, np.mean(found.prices, axis=0), found.relaxation.rewards)

    def _solve_on(self, longer: Problem, real: Problem) -> None:
        """Search on longer steps."""
        layout, effort = self.layout, self._effort
        found = self._find(Layout(build_envelope(longer, self._likely)), Fleet(real), effort.share(0.6))
        self.bound, self.cut_short = -math.inf, self.cut_short or not found
        if found:
            coarse, aims = found.layout, found.layout.envelope
            if self._certify:
                multipliers = refine_multipliers(
                    layout, coarse, found.relaxation.prices, found.relaxation.rewards
                )
                self.bound = plain_bound(layout, *multipliers, self._options.jobs, effort.share(0.3))
            layout = Layout(replace(layout.envelope, wanted_kwh=aims.wanted_kwh, room_kwh=aims.room_kwh))
            self.layout = layout
            powers, modes = refine(layout, coarse, found.best.powers, found.top_kw, effort)
            self._finish(powers, modes, layout.envelope.supply_kw, Orders(layout, powers, self._real.fleet))

    def _find(self, layout: Layout, real: Fleet, effort: Effort) -> _Found | None:
        lp, hint = PatternLP.of_fleet(layout, effort), self._hint(layout)
        greedy = lp.better(None, layout.served())
        hinted = None if hint is None else lp.better(greedy, hint, lp.intended_modes(hint))
        if not (start := hinted or greedy):
            return None
        if (
            hinted
            and not self._options.certify
            and (hinted.rewards < 0.9 * layout.packs["unmet_penalty_per_kwh"]).all()
        ):
            # The hint still meets every target, so its own multipliers are good enough to search by.
            relaxation = Relaxation(-math.inf, start.prices, start.rewards, start.powers)
        else:
            relaxation = self._relax(layout, start, effort.share(0.4))
        search, prices = self._search(
            Search(layout, start, effort.share(0.8)), relaxation, real, effort.share(0.8)
        )
        layout, best = search.layout, search.best

        self._options.tell("lowering the peak")
        allowed = best.objective + _WORTH_A_CHANGE * abs(best.objective)
        lp = PatternLP.of_fleet(layout, effort)
        kept = None if hint is None else lp.under(allowed, hint, lp.intended_modes(hint))
        calming = Calming(layout, kept or best, effort)
        if kept and hint is not None:
            calming.keep_to(hint["charge_kw"] > ON_KW)
        else:
            calming.lower_peak()
            calming.drop_starts()
        best, top_kw = calming.best, calming.top_kw()
        orders = Orders(layout, best.powers, real)
        for _ in range(0 if real.firm.all() else _CORRECTIONS):
            corrected, moved = aimed(layout, best.powers, orders, self._likely)
            lp = PatternLP.of_fleet(corrected, effort).capped(_PEAK_ROOM * top_kw)
            if not moved.any() or not (point := lp.better(None, best.powers, best.modes)):
                break
            layout, best, top_kw = (
                corrected,
                point,
                np.maximum(top_kw, layout.by_step(point.powers["load_kw"]) + 1e-6),
            )
        return _Found(layout, best, top_kw, orders, relaxation, prices)

    def _hint(self, layout: Layout) -> Records | None:
        """Return the hint's powers, as far as the plugs allow them."""
        hint, power_kw = self._options.start, layout.envelope.power_kw
        if hint is None or not hint.charge_kw.shape == hint.heat_kw.shape == power_kw.shape:
            return None
        charge_kw, heat_kw = (
            np.nan_to_num(each).clip(0, power_kw) for each in (hint.charge_kw, hint.heat_kw)
        )
        powers = layout.gather(charge_kw, heat_kw)
        own = layout.packs["own"][layout.stay]
        if own.any():  # such a vehicle divides its offer by itself
            offered_kw = (charge_kw + heat_kw - layout.envelope.base_kw).clip(0)[layout.envelope.fleet.parked]
            powers[own] = layout.served(offered_kw * own, to_target=False)[own]
        return powers

    def _relax(self, layout: Layout, start: Point, effort: Effort) -> Relaxation:
        options = self._options
        options.tell("proving a bound" if self._certify else "pricing the steps")
        relaxation = relax(layout, start, 1.5e-3 if self._certify else 1e-2, options.jobs, effort)
        self.bound, self.cut_short = relaxation.bound, not effort.seconds_left()
        return relaxation

    def _search(
        self, search: Search, relaxation: Relaxation, real: Fleet, effort: Effort
    ) -> tuple[Search, list[Floats]]:
        """Return the search at its end, and the mean prices of each negotiation."""
        options, prices, cells = self._options, [], max(len(search.layout.cells), search.layout.steps)
        enough = options.gap if options.certify else max(options.gap, _GOOD_GAP)

        def goes_on(doing: str) -> bool:
            objective = search.best.objective + search.layout.absent_cost
            options.tell(f"{doing}, with a plan of {objective:.6g} in hand")
            return bool(effort.seconds_left()) and not (
                real.firm.all() and is_proven(objective, self.bound, enough)
            )

        if options.certify:
            sweeps, searches = _THOROUGH if cells < _LARGE_CELLS else _LARGE, _SMALL_CELLS // cells
        else:
            sweeps, searches = (
                _QUICK if math.isfinite(relaxation.bound) else _HINTED,
                _SMALL_CELLS // 4 // cells,
            )
        searches = min(max(searches, 1), _MOST_SEARCHES)
        if searches > 1:
            search.consider(relaxation.powers)
        for _ in range(searches):
            if goes_on("choosing the modes"):
                prices.append(search.negotiate(relaxation, sweeps.rough, sweeps.fine))
        for _ in range(0 if real.firm.all() else 2):
            if goes_on("rehearsing the orders"):
                search = self._aimed(search, real, effort)
        for stiffness in sweeps.spells:
            if goes_on("moving the spells"):
                search.move_spells(stiffness)
        for _ in range(searches - 1):
            if not (goes_on("trying every move") and search.try_every_move()):
                break
        self.cut_short |= not effort.seconds_left()
        return search, prices

    def _aimed(self, search: Search, real: Fleet, effort: Effort) -> Search:
        """Return the search for targets that allow for what the vehicles make of its best plan."""
        before = search.best
        layout, moved = aimed(
            search.layout, before.powers, Orders(search.layout, before.powers, real), self._likely
        )
        if not moved.any() or not (best := PatternLP.of_fleet(layout, effort).better(None, before.powers)):
            return search
        search = Search(layout, best, effort)
        search.negotiate(Relaxation(-math.inf, before.prices, before.rewards, best.powers), (), (3.0,))
        return search

    def _finish(self, powers: Records, modes: Records, top_kw: Floats, orders: Orders) -> None:
        self._options.tell(f"solving the model for the chosen modes on {self._options.solver}")
        finished = finish(self.layout, powers, modes, top_kw, self._effort)
        supply_kw = self.layout.envelope.supply_kw
        for _ in range(0 if orders.real.firm.all() else _CORRECTIONS):  # for those that are still short
            corrected, moved = aimed(self.layout, finished, orders, self._likely)
            met = self.layout.spread(finished["charge_kw"] * self.layout.cells["stored_kwh_per_kw"]).sum(
                axis=1
            )
            wanted_kwh = self.layout.envelope.wanted_kwh
            if not (
                short := moved & (corrected.envelope.wanted_kwh > wanted_kwh) & (met > wanted_kwh - 1e-4)
            ).any():
                break
            self.layout, finished = (
                corrected,
                finish(corrected, finished, modes, supply_kw, self._effort, short),
            )
        if not self._keep(orders.expected(finished)):
            self._keep(orders.expected(powers))

    def _tighten(self, best: Point, prices: Floats, rewards: Floats) -> None:
        layout, options = self.layout, self._options
        objective = self.score.objective - layout.envelope.fixed_cost
        # The counted bound's work grows with the square of a stay's steps, so long stays ask for less.
        longer = max(len(layout.cells) / len(layout.slices) / _USUAL_STEPS, 1.0)
        if not is_proven(objective, self.bound, max(min(_GOOD_GAP * longer**2, _FAIR_GAP), options.gap)):
            options.tell("tightening the bound")
            self.bound = max(
                self.bound, counted_bound(layout, prices, rewards, best, options.jobs, self._effort)
            )
        elif not is_proven(objective, self.bound, options.gap):
            self.bound = max(
                self.bound, plain_bound(layout, best.prices, best.rewards, options.jobs, self._effort)
            )

    def _keep(self, plan: Plan) -> bool:
        """Keep a plan, if it holds in every scenario."""
        score = evaluate(self._real.fleet.problem, plan, self._real)
        if not score.faults:
            self.plan, self.score = plan, score
        return not score.faults
