"""The stages of the default scheme, and the work and time that each may take."""

import time

import numpy as np

from scenarios.world import Floats
from solvers.envelope import build_envelope
from solvers.fast.bound import counted_bound, relax
from solvers.fast.finish import finish
from solvers.fast.kernels.cells import WARM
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

_ROUGH_SWEEPS, _FINE_SWEEPS = (0.5, 0.5, 0.5), (0.5, 1.0, 3.0)  # the stiffness of each
_SPELL_SWEEPS = (3.0, 10.0)
_SMALL_CELLS = 320  # a smaller fleet is searched several times, since that is cheap and luck matters more
_MOST_SEARCHES = 6
_GOOD_GAP = 0.005  # over it, the costlier bound is worth its time


def solve_fast(problem: Problem, options: SolveOptions) -> Plan:
    """Return a feasible plan and a proven bound. The time limit and `seconds` leave compilation out."""
    load_kernels(options.tell)
    started = time.perf_counter()
    effort = Effort.within(options.time_limit_s, options.solver)
    run = _Run(Layout(build_envelope(problem)), options)
    if best := run.first_point(effort):
        run.improve(best, effort)
    status: Status = "time-limit" if run.cut_short or not effort.seconds_left() else "feasible"
    return Plan(
        *run.powers_kw,
        status="optimal" if run.within(run.objective, options.gap) else status,
        lower_bound=run.bound if np.isfinite(run.bound) else None,
        solver=options.solver,
        seconds=time.perf_counter() - started,
    )


class _Run:
    """The best verified plan, and the highest bound."""

    def __init__(self, layout: Layout, options: SolveOptions) -> None:
        self._layout, self._options = layout, options
        self.powers_kw = greedy_powers(layout.envelope)
        self.objective, self.bound, self.cut_short = np.inf, -np.inf, False

    def within(self, objective: float, gap: float) -> bool:
        """Tell whether the bound proves an objective optimal to a gap."""
        return bool(np.isfinite(objective)) and is_proven(objective, self.bound, gap)

    def first_point(self, effort: Effort) -> Point | None:
        """Return the better of the greedy plan's regimes and the hint's."""
        layout, hint = self._layout, self._options.start
        fleet = PatternLP.of_fleet(layout, effort)
        best = fleet.better(None, layout.gather(*self.powers_kw))
        if hint is None or not hint.charge_kw.shape == hint.heat_kw.shape == self.powers_kw[0].shape:
            return best
        # In other weather the hint's powers miss the setpoint, but its fast steps still tell the warm ones.
        hint_kw = np.nan_to_num(layout.gather(hint.charge_kw, hint.heat_kw)).clip(0, layout.power_kw[:, None])
        regimes = fleet.regimes(hint_kw)
        regimes[hint_kw[:, 0] > layout.cells["cold_charge_kw_per_k"] * layout.cells["setpoint_c"] + 1e-3] = (
            WARM
        )
        return fleet.better(best, hint_kw, regimes) or best

    def improve(self, start: Point, effort: Effort) -> None:
        """Relax, search, hand the regimes to the model, and tighten the bound."""
        layout, options = self._layout, self._options
        options.tell("proving a bound")
        relaxing = effort.share(0.4)
        relaxation = relax(layout, start, 1.5e-3 if options.certify else 5e-3, options.jobs, relaxing)
        self.bound, self.cut_short = relaxation.bound, not relaxing.seconds_left()

        searching = effort.share(0.75)
        search, prices = Search(layout, start, searching), []
        enough = options.gap if options.certify else max(options.gap, _GOOD_GAP)

        def goes_on(doing: str) -> bool:
            objective = search.best.objective + layout.absent_cost
            options.tell(f"{doing}, from a plan of {objective:.6g} and a bound of {self.bound:.6g}")
            return not self.within(objective, enough)

        small = len(layout.cells) <= _SMALL_CELLS
        searches = int(np.clip(_SMALL_CELLS // len(layout.cells) * (1 + options.certify), 1, _MOST_SEARCHES))
        if small:
            search.consider(relaxation.powers_kw)
        for _ in range(searches):
            if goes_on("choosing the regimes"):
                prices.append(search.negotiate(relaxation, _ROUGH_SWEEPS, _FINE_SWEEPS))
        for stiffness in _SPELL_SWEEPS[: 1 + options.certify]:
            if goes_on("moving the warm spells"):
                search.move_spells(stiffness)
        for _ in range(searches - 1):
            if not (goes_on("trying every move") and search.try_every_move()):
                break
        self.cut_short |= not searching.seconds_left()

        options.tell(f"solving the model for the chosen regimes on {options.solver}")
        if not self._keep(finish(layout, search.best, effort)):
            self._keep(tuple(map(layout.spread, search.best.powers_kw.T)))
        if options.certify and prices and not self.within(self.objective, max(options.gap, _GOOD_GAP)):
            options.tell("tightening the bound")
            mean = np.mean(prices, axis=0)
            self.bound = max(
                self.bound, counted_bound(layout, mean, search.best, relaxation.rewards, options.jobs, effort)
            )

    def _keep(self, powers_kw: tuple[Floats, ...]) -> bool:
        """Keep powers that hold in every scenario."""
        envelope = self._layout.envelope
        score = evaluate(envelope.fleet.problem, Plan(powers_kw[0], powers_kw[1]), envelope)
        if not score.faults:
            self.powers_kw, self.objective = (powers_kw[0], powers_kw[1]), score.objective
        return not score.faults
