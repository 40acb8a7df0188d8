"""The default scheme from end to end: find the modes, finish the powers, and tighten the bound."""

import math
from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.envelope import Envelope, build_envelope
from solvers.fast.bound import counted_bound, plain_bound
from solvers.fast.calibration import CORRECTIONS, aimed
from solvers.fast.coarse import longer_steps, refine, refine_multipliers
from solvers.fast.finder import GOOD_GAP, Finder, Found
from solvers.fast.finish import finish
from solvers.fast.rescue import rescued
from solvers.fleet import TOLERANCE, Flags, Fleet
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
_FAIR_GAP = 0.02
_USUAL_STEPS = 60  # of a stay
_SHORT_KWH = 0.1


def solve_fast(problem: Problem, options: SolveOptions, real: Problem | None = None) -> Plan:
    """Return a feasible plan, with a proven bound where the model is exact.

    `real` has the vehicles as they are, where those of the problem are simpler.
    """
    effort, envelope = Effort.within(options.time_limit_s, options.solver), build_envelope(problem)
    fleet, truth = envelope.fleet, build_envelope(real) if real else envelope
    run = _Run(envelope, truth, options, effort).solve()
    short = (run.score.unmet_kwh * (fleet.own | fleet.thermostat) > _SHORT_KWH).any()
    if short and len(problem.probability) > 1 and effort.seconds_left():
        # Caution then costs energy on every milder day, and a thermostat makes up for a colder one.
        bolder = _Run(build_envelope(problem, likely=True), truth, options, effort, likely=True).solve()
        run = min(run, bolder, key=lambda one: one.score.objective)
    if effort.seconds_left():
        run.rescue(truth.fleet.own == fleet.own)  # an offer would thaw one whose heater the problem left out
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

    def solve(self) -> "_Run":
        if longer := longer_steps(self._layout.envelope.fleet.problem):
            self._solve_on(longer)
            return self
        finder = Finder(self._truth.fleet, self._likely, self._options, self._effort)
        if found := finder.find(self._layout):
            self.bound = found.relaxation.bound
            self._finish(found.layout, found.best.powers, found.best.modes, found.top_kw, found.orders)
            if self._certify and found.prices:
                self._tighten(found)
        self.cut_short = finder.cut_short
        return self

    def rescue(self, allowed: Flags) -> None:
        """Offer more to the vehicles that have a say and would leave short, if that pays."""
        fleet = self._truth.fleet
        lost_kwh = np.maximum(fleet.wanted_kwh - fleet.room_kwh, 0.0)
        if (short := allowed & ~fleet.firm & (self.score.unmet_kwh > lost_kwh + 10 * TOLERANCE)).any():
            self._keep(rescued(self._truth, self.plan, short), self.score.objective)

    def _solve_on(self, longer: Problem) -> None:
        """Search on longer steps."""
        layout, effort, real = self._layout, self._effort, self._truth.fleet
        finder = Finder(
            Fleet(longer_steps(real.problem) or longer), self._likely, self._options, effort.share(0.6)
        )
        if found := finder.find(Layout(build_envelope(longer, self._likely))):
            coarse, aims, relaxation = found.layout, found.layout.envelope, found.relaxation
            if self._certify:
                multipliers = refine_multipliers(layout, coarse, relaxation.prices, relaxation.rewards)
                self.bound = plain_bound(layout, *multipliers, self._options.jobs, effort.share(0.3))
            layout = Layout(replace(layout.envelope, wanted_kwh=aims.wanted_kwh, room_kwh=aims.room_kwh))
            powers, modes = refine(layout, coarse, found.best.powers, found.top_kw, effort)
            self._finish(layout, powers, modes, layout.envelope.supply_kw, Orders(layout, powers, real))
        self.cut_short = finder.cut_short

    def _finish(
        self, layout: Layout, powers: Records, modes: Records, top_kw: Floats, orders: Orders
    ) -> None:
        self._options.tell(f"solving the model for the chosen modes on {self._options.solver}")
        finished = finish(layout, powers, modes, top_kw, self._effort)
        for _ in range(0 if orders.real.firm.all() else CORRECTIONS):  # for those that would still be short
            corrected, short = aimed(layout, finished, orders, self._likely)
            short &= corrected.envelope.wanted_kwh > layout.envelope.wanted_kwh
            short[layout.vehicles] &= layout.stored_kwh(finished) > layout.packs["wanted_kwh"] - TOLERANCE
            if not short.any():
                break
            layout = corrected
            finished = finish(layout, finished, modes, layout.envelope.supply_kw, self._effort, short)
        if not self._keep(orders.expected(finished)):
            self._keep(orders.expected(powers))

    def _tighten(self, found: Found) -> None:
        layout, best, options = found.layout, found.best, self._options
        objective = self.score.objective - layout.envelope.fixed_cost
        # The counted bound's work grows with the square of a stay's steps, so long stays ask for less.
        longer = max(len(layout.cells) / len(layout.slices) / _USUAL_STEPS, 1.0)
        if not is_proven(objective, self.bound, max(min(GOOD_GAP * longer**2, _FAIR_GAP), options.gap)):
            options.tell("tightening the bound")
            multipliers = np.mean(found.prices, axis=0), found.relaxation.rewards
            self.bound = max(
                self.bound, counted_bound(layout, *multipliers, best, options.jobs, self._effort)
            )
        elif not is_proven(objective, self.bound, options.gap):
            bound = plain_bound(layout, best.prices, best.rewards, options.jobs, self._effort)
            self.bound = max(self.bound, bound)

    def _keep(self, plan: Plan, under: float = math.inf) -> bool:
        """Keep a plan, if it holds in every scenario and its objective is `under` that."""
        score = evaluate(self._truth.fleet.problem, plan, self._truth)
        if kept := not score.faults and score.objective < under:
            self.plan, self.score = plan, score
        return kept
