"""The default scheme from end to end: find the modes, finish the powers, and tighten the bound."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.envelope import Envelope, build_envelope
from solvers.fast.bound import GOOD_GAP, Goal, climb, relax, sharpen, tighten
from solvers.fast.branches import Branch, Branches
from solvers.fast.calibration import CORRECTIONS, aimed
from solvers.fast.coarse import longer_steps, refine, refine_multipliers, refine_site
from solvers.fast.finder import Finder, Found, NoStart
from solvers.fast.finish import finish
from solvers.fast.rescue import rescued
from solvers.fleet import TOLERANCE, Fleet
from solvers.kernels.exact import cheapest_stay
from solvers.kernels.grid import propose
from solvers.kernels.lp import solve_lp
from solvers.kernels.quotes import marginal_prices, quote
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.milp.formulation import Formulation, is_proven
from solvers.milp.program import Effort, OutOfTime
from solvers.orders import Orders
from solvers.plan import Plan, SolveOptions, Status
from solvers.problem import Problem
from solvers.steering import with_battery
from solvers.verify import evaluate

KERNELS = (solve_lp, cheapest_stay, propose, quote, marginal_prices)  # two processes compile every other
_FINE_GAP = 0.0055
_SHORT_KWH = 0.1
_MOST_BRANCHES = 6  # that are searched
_TINY_CELLS, _TINY_NODES = 60, 500
_PEAK_RISES = (0.0, 1e-6, 0.01, 0.05, math.inf)  # for a rescue, in turn. At 0 every offer counts as drawn


def solve_fast(problem: Problem, options: SolveOptions, real: Problem | None = None) -> Plan:
    """Return a feasible plan, with a proven bound where the model is exact.

    `real` has the vehicles as they are, where those of the problem are simpler.
    """
    effort = replace(
        Effort.within(options.time_limit_s, options.solver), jobs=options.jobs, tell=options.tell
    )
    options.tell("setting up the model")
    envelope = build_envelope(problem)
    fleet, truth = envelope.fleet, build_envelope(real) if real else envelope
    run = _Run(envelope, truth, options, effort).solve()
    short = (run.score.unmet_kwh * (fleet.own | fleet.thermostat) > _SHORT_KWH).any()
    if short and not options.rough and len(problem.probability) > 1 and effort.seconds_left():
        # Caution then costs energy on every milder day, and a thermostat makes up for a colder one.
        bolder = _Run(build_envelope(problem, likely=True), truth, options, effort, likely=True).solve()
        run = min(run, bolder, key=lambda one: one.score.objective)
    run.rescue()
    bound = float(run.bound + envelope.fixed_cost) if fleet.provable and math.isfinite(run.bound) else None
    status: Status = "time-limit" if run.cut_short or not effort.seconds_left() else "feasible"
    status = "optimal" if is_proven(run.score.objective, bound, options.gap) else status
    return replace(run.plan, status=status, lower_bound=bound, solver=options.solver)


class _Run:
    """One solve. It holds a feasible plan from the start, and the highest bound on the model so far."""

    def __init__(
        self, model: Envelope, truth: Envelope, options: SolveOptions, effort: Effort, likely: bool = False
    ) -> None:
        self._layout, self._truth, self._likely = Layout(model), truth, likely
        self._options, self._effort = options, effort
        self._certify = options.certify and model.fleet.provable
        served = self._layout.served()
        self.plan = Orders(self._layout, served, truth.fleet).expected(served)
        self.score = evaluate(truth.fleet.problem, self.plan, truth)
        self.bound, self.cut_short = -math.inf, False
        self._to_beat = math.inf  # the greedy plan is only a fallback

    def solve(self) -> "_Run":
        layout, real, effort = self._layout, self._truth.fleet, self._effort
        if longer := longer_steps(layout.envelope.fleet.problem):  # then only the end is on the true steps
            penalty = layout.envelope.excursion_penalty_per_k_h  # its default depends on the step
            layout = Layout(replace(build_envelope(longer, self._likely), excursion_penalty_per_k_h=penalty))
            real, effort = Fleet(longer_steps(real.problem) or longer), effort.share(0.6)
        finder, branches = Finder(real, self._likely, self._options, effort), Branches(layout, self._effort)
        proofs = Branches(self._layout, self._effort) if longer and self._certify else branches
        with suppress(NoStart):
            self._search_branches(finder, branches, proofs, layout.envelope.fixed_cost, bool(longer))
        self.bound = -math.inf if longer and not self._certify else proofs.bound
        self.cut_short = finder.cut_short or (not effort.seconds_left() and self._to_beat == math.inf)
        if self._certify and self._layout.envelope.site and len(self._layout.cells) <= _TINY_CELLS:
            self._branch_and_bound()
        return self

    def _search_branches(
        self, finder: Finder, branches: Branches, proofs: Branches, fixed_cost: float, coarse: bool
    ) -> None:
        """Search from the lowest bound up, for as long as that gains."""
        for _ in range(_MOST_BRANCHES):
            plan, score, before = self.plan, self.score, self._to_beat
            cutoff = before - GOOD_GAP * abs(score.objective) - fixed_cost
            if not (branch := branches.best(cutoff, finder.relax)):
                return
            found, self._to_beat = finder.find(branch), math.inf
            (self._search_coarse if coarse else self._search)(found, branch, proofs)
            if len(branches.all) > 1:
                self.rescue()
            if not self._to_beat < before:
                self.plan, self.score, self._to_beat = plan, score, before
                return

    def rescue(self) -> None:
        """Offer more to the vehicles that have a say and would leave short, if that pays."""
        fleet = self._truth.fleet
        lost_kwh = np.maximum(fleet.wanted_kwh - fleet.room_kwh, 0.0)
        # An offer would thaw a vehicle whose heater the model left out.
        allowed = ~fleet.firm & (fleet.own == self._layout.envelope.fleet.own)
        for rise in _PEAK_RISES if fleet.problem.demand else _PEAK_RISES[-1:]:
            short = allowed & (self.score.unmet_kwh > lost_kwh + 10 * TOLERANCE)
            if short.any() and self._effort.seconds_left():
                self._to_beat = self.score.objective
                self._keep(rescued(self._truth, self.plan, short, rise))

    def _search(self, found: Found, branch: Branch, proofs: Branches) -> None:
        self._finish(found.layout, found.best.powers, found.best.modes, found.top_kw, found.orders)
        proofs.prove(branch, found.proof.bound, found.proof.prices)
        if self._certify and not self._is_within(branch.bound, max(_FINE_GAP, self._options.gap)):
            bound = sharpen(branch.layout, branch.supplier, found.proof, found.best.powers, self._effort)
            proofs.prove(branch, bound, found.proof.prices)

    def _search_coarse(self, found: Found, _: Branch, proofs: Branches) -> None:
        """Carry the plan to the true steps. A coarse bound does not hold there, so it is proven afresh."""
        effort, coarse = self._effort, found.layout
        effort.tell("carrying the plan to the short steps")
        layout = refine_site(self._layout, coarse)
        best = refine(layout, coarse, found.best, found.top_kw, effort)
        orders = Orders(layout, best.powers, self._truth.fleet)
        self._finish(layout, best.powers, best.modes, layout.envelope.supply_kw, orders)
        if self._certify and not (branch := proofs.all[0]).relaxation:
            prices, rewards = refine_multipliers(layout, coarse, found.proof.prices, found.proof.rewards)
            start = replace(best, prices=prices, rewards=rewards)
            branch.relaxation = relax(branch.layout, branch.supplier, start, 1e-2, effort)
            goal = Goal(start, self.score.objective - self._layout.envelope.fixed_cost)
            proof = tighten(branch.layout, branch.supplier, branch.relaxation, goal, prices, effort)
            for one in filter(None, (proof, climb(branch.layout, branch.supplier, proof, goal, effort))):
                proofs.prove(branch, one.bound, one.prices)

    def _branch_and_bound(self) -> None:
        """With a vehicle or two, a site gives way far less smoothly than the search assumes."""
        if self._is_within(self.bound, self._options.gap):
            return
        effort = replace(self._effort, gap=0.95 * self._options.gap, nodes=_TINY_NODES, lean=True)
        with suppress(OutOfTime):
            model = Formulation(self._layout.envelope, effort)
            search = model.search(effort, model.settle([(self.plan.charge_kw, self.plan.heat_kw)], effort))
            self.bound = max(self.bound, -math.inf if search.bound is None else search.bound)
            self._to_beat = self.score.objective - self._options.gap * abs(self.score.objective) / 20
            if best := search.best:
                self._keep(Plan(best.charge_kw, best.heat_kw, battery_kw=best.battery_kw))

    def _finish(
        self, layout: Layout, powers: Records, modes: Records, top_kw: Floats, orders: Orders
    ) -> None:
        if self._options.rough and self._keep(orders.expected(powers)):
            return
        finished, battery_kw = finish(layout, powers, modes, top_kw, self._effort)
        for _ in range(0 if orders.real.firm.all() else CORRECTIONS):  # for those that would still be short
            corrected, short = aimed(layout, finished, orders.beside(battery_kw), self._likely)
            short &= corrected.envelope.wanted_kwh > layout.envelope.wanted_kwh
            short[layout.vehicles] &= layout.stored_kwh(finished) > layout.packs["wanted_kwh"] - TOLERANCE
            if not short.any():
                break
            layout = Layout(replace(corrected.envelope, battery_kw=battery_kw))
            finished, battery_kw = finish(
                layout, finished, modes, layout.envelope.supply_kw, self._effort, short
            )
        if not self._keep(orders.beside(battery_kw).expected(finished)):
            self._keep(orders.expected(powers))

    def _is_within(self, bound: float, gap: float) -> bool:
        return is_proven(self.score.objective - self._layout.envelope.fixed_cost, bound, gap)

    def _keep(self, plan: Plan) -> bool:
        """Tell whether a plan holds in every scenario, and keep it if it is the best that does."""
        self._effort.tell("checking the plan in every scenario")
        plan = with_battery(self._truth, plan, self._options.solver)
        score = evaluate(self._truth.fleet.problem, plan, self._truth)
        if not score.faults and score.objective < self._to_beat:
            self.plan, self.score, self._to_beat = plan, score, score.objective
        return not score.faults
