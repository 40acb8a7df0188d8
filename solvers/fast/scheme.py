"""The stages of the default scheme, and the work and time that each may take."""

import math
import time
from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.envelope import build_envelope
from solvers.fast.bound import Relaxation, counted_bound, plain_bound, relax
from solvers.fast.coarse import longer_steps, refine, refine_multipliers
from solvers.fast.finish import finish
from solvers.fast.kernels.cells import Regimes
from solvers.fast.kernels.jit import load_kernels
from solvers.fast.layout import Layout
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.search import Search
from solvers.milp.formulation import is_proven
from solvers.milp.greedy import greedy_powers
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions, Status
from solvers.problem import Problem
from solvers.verify import evaluate


class _Sweeps(NamedTuple):
    """The stiffness of each sweep over the vehicles."""

    rough: tuple[float, ...]
    fine: tuple[float, ...]
    spells: tuple[float, ...]


_THOROUGH = _Sweeps((0.5, 0.5, 0.5), (0.3, 0.5, 0.7, 1.0, 2.0, 3.0), (3.0, 10.0))
_LARGE = _Sweeps((0.5, 0.5, 0.5), (0.5, 1.0, 3.0), (3.0,))  # many vehicles make up for each other's luck
_QUICK = _Sweeps((0.5, 0.5), (1.0, 3.0), (3.0,))
_HINTED = _QUICK._replace(rough=())
_SMALL_CELLS, _LARGE_CELLS = 400, 1200  # a small fleet is searched several times
_MOST_SEARCHES = 4
_GOOD_GAP, _FAIR_GAP = 0.005, 0.02
_USUAL_STEPS = 60  # of a stay


def solve_fast(problem: Problem, options: SolveOptions) -> Plan:
    """Return a feasible plan and a proven bound. The time limit and `seconds` leave compilation out."""
    load_kernels(options.tell)
    started = time.perf_counter()
    effort = Effort.within(options.time_limit_s, options.solver)
    run = _Run(Layout(build_envelope(problem)), options, effort)
    run.solve()
    status: Status = "time-limit" if run.cut_short or not effort.seconds_left() else "feasible"
    return Plan(
        *run.powers_kw,
        status="optimal" if run.proves(run.objective, options.gap) else status,
        lower_bound=float(run.bound) if math.isfinite(run.bound) else None,
        solver=options.solver,
        seconds=time.perf_counter() - started,
    )


class _Run:
    """One solve. It holds a feasible plan from the start, and the highest bound so far."""

    def __init__(self, layout: Layout, options: SolveOptions, effort: Effort) -> None:
        self._layout, self._options, self._effort = layout, options, effort
        self.powers_kw = greedy_powers(layout.envelope)
        self.objective, self.bound, self.cut_short = math.inf, -math.inf, False

    def proves(self, objective: float, gap: float) -> bool:
        """Tell whether the bound proves an objective optimal to a gap."""
        return math.isfinite(objective) and is_proven(objective, self.bound, gap)

    def solve(self) -> None:
        """Find regimes, hand them to the model, and tighten the bound."""
        layout, options, effort = self._layout, self._options, self._effort
        if not (longer := longer_steps(layout.envelope.fleet.problem)):
            if found := self._find():
                best, relaxation, prices = found
                self._finish(best.powers_kw, best.regimes)
                if options.certify and prices:
                    self._tighten(best, np.mean(prices, axis=0), relaxation.rewards)
            return
        coarse = Layout(build_envelope(longer))
        run = _Run(coarse, options, effort.share(0.6))
        if found := run._find():
            best, relaxation, _ = found
            if options.certify:
                multipliers = refine_multipliers(layout, coarse, relaxation.prices, relaxation.rewards)
                self.bound = plain_bound(layout, *multipliers, options.jobs, effort.share(0.3))
            if refined := refine(layout, coarse, best, effort):
                self._finish(*refined)
        self.cut_short = run.cut_short or not found

    def _find(self) -> tuple[Point, Relaxation, list[Floats]] | None:
        """Return the best plan found, the relaxation that led to it, and each negotiation's mean prices."""
        layout, options = self._layout, self._options
        fleet = PatternLP.of_fleet(layout, self._effort)
        greedy = fleet.better(None, layout.gather(*self.powers_kw))
        hinted = self._hinted(fleet, greedy)
        if not (start := hinted or greedy):
            return None
        if hinted and not options.certify and (hinted.rewards < 0.9 * layout.unmet_per_kw).all():
            # The hint still meets every target, so its own multipliers are good enough to search by.
            relaxation = Relaxation(-math.inf, start.prices, start.rewards, start.powers_kw)
        else:
            relaxation = self._relax(start)
        best, prices = self._search(start, relaxation)
        return best, relaxation, prices

    def _hinted(self, fleet: PatternLP, rival: Point | None) -> Point | None:
        """Return the best plan for the hint's regimes, if there is a hint and that beats the rival."""
        layout, hint = self._layout, self._options.start
        if hint is None or not hint.charge_kw.shape == hint.heat_kw.shape == self.powers_kw[0].shape:
            return None
        hint_kw = np.nan_to_num(layout.gather(hint.charge_kw, hint.heat_kw)).clip(0, layout.power_kw[:, None])
        return fleet.better(rival, hint_kw, fleet.intended_regimes(hint_kw))

    def _relax(self, start: Point) -> Relaxation:
        options, effort = self._options, self._effort.share(0.4)
        options.tell("proving a bound")
        relaxation = relax(self._layout, start, 1.5e-3 if options.certify else 1e-2, options.jobs, effort)
        self.bound, self.cut_short = relaxation.bound, not effort.seconds_left()
        return relaxation

    def _search(self, start: Point, relaxation: Relaxation) -> tuple[Point, list[Floats]]:
        """Return the best plan found, and the mean prices of each negotiation."""
        layout, options, effort = self._layout, self._options, self._effort.share(0.8)
        search, prices, cells = Search(layout, start, effort), [], max(len(layout.cells), layout.steps)
        enough = options.gap if options.certify else max(options.gap, _GOOD_GAP)

        def goes_on(doing: str) -> bool:
            objective = search.best.objective + layout.absent_cost
            options.tell(f"{doing}, with a plan of {objective:.6g} in hand")
            return bool(effort.seconds_left()) and not self.proves(objective, enough)

        if options.certify:
            sweeps, searches = _THOROUGH if cells < _LARGE_CELLS else _LARGE, _SMALL_CELLS // cells
        else:
            sweeps, searches = (
                _QUICK if math.isfinite(relaxation.bound) else _HINTED,
                _SMALL_CELLS // 4 // cells,
            )
        searches = min(max(searches, 1), _MOST_SEARCHES)
        if searches > 1:
            search.consider(relaxation.powers_kw)
        for _ in range(searches):
            if goes_on("choosing the regimes"):
                prices.append(search.negotiate(relaxation, sweeps.rough, sweeps.fine))
        for stiffness in sweeps.spells:
            if goes_on("moving the warm spells"):
                search.move_spells(stiffness)
        for _ in range(searches - 1):
            if not (goes_on("trying every move") and search.try_every_move()):
                break
        self.cut_short |= not effort.seconds_left()
        return search.best, prices

    def _finish(self, powers_kw: Floats, regimes: Regimes) -> None:
        self._options.tell(f"solving the model for the chosen regimes on {self._options.solver}")
        if not self._keep(*finish(self._layout, powers_kw, regimes, self._effort)):
            self._keep(*map(self._layout.spread, powers_kw.T))

    def _tighten(self, best: Point, prices: Floats, rewards: Floats) -> None:
        layout, options = self._layout, self._options
        # The counted bound's work grows with the square of a stay's steps, so long stays ask for less.
        longer = max(len(layout.cells) / len(layout.stays) / _USUAL_STEPS, 1.0)
        if not self.proves(self.objective, max(min(_GOOD_GAP * longer**2, _FAIR_GAP), options.gap)):
            options.tell("tightening the bound")
            bound = counted_bound(layout, prices, rewards, best, options.jobs, self._effort)
            self.bound = max(self.bound, bound)
        elif not self.proves(self.objective, options.gap):
            self.bound = max(
                self.bound, plain_bound(layout, best.prices, best.rewards, options.jobs, self._effort)
            )

    def _keep(self, charge_kw: Floats, heat_kw: Floats) -> bool:
        """Keep powers if they hold in every scenario."""
        envelope = self._layout.envelope
        score = evaluate(envelope.fleet.problem, Plan(charge_kw, heat_kw), envelope)
        if not score.faults:
            self.powers_kw, self.objective = (charge_kw, heat_kw), score.objective
        return not score.faults
