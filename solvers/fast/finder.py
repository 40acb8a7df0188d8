"""The stages that find a plan's modes, and the work that each may take."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.fast.bound import (
    GOOD_GAP,
    MOST_ROUNDS,
    Goal,
    Relaxation,
    climb,
    is_loose,
    plain_multipliers,
    relax,
    tighten,
)
from solvers.fast.branches import Branch
from solvers.fast.calibration import CORRECTIONS, aimed
from solvers.fast.calm import Calming
from solvers.fast.elastic import elastic
from solvers.fast.parts import is_large
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.search import Search, Sweeps
from solvers.fast.spells import ON_KW
from solvers.fast.supplier import Curved, Sited
from solvers.fleet import Fleet
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.milp.formulation import is_proven
from solvers.milp.program import Effort
from solvers.orders import Orders
from solvers.plan import SolveOptions


class Found(NamedTuple):
    layout: Layout  # with the targets that the plan was found for
    best: Point
    top_kw: Floats  # the load that would raise its peak
    orders: Orders
    proof: Relaxation  # the highest bound on the branch


_THOROUGH = Sweeps((0.5, 0.5, 0.5), (), (0.3, 0.5, 0.7, 1.0, 2.0, 3.0), (3.0, 10.0))
_LARGE = Sweeps((0.5, 0.5, 0.5), (0.5, 1.0), (3.0,), (3.0,))  # many vehicles make up for each other's luck
_HUGE = Sweeps((0.5, 0.5, 0.5), (1.0,), (3.0,), (3.0,))
_AGAIN = Sweeps((0.3, 0.3, 0.3), (0.3, 0.7), (1.0, 3.0))
_QUICK = Sweeps((0.5, 0.5), (), (1.0, 3.0), (3.0,))
_HINTED = _QUICK._replace(rough=())
_BRIEF = _QUICK._replace(spells=())
_BRIEF_ROUNDS = 25  # with 20, `real-depot` costs 7 % more
_SCARCE_ROUNDS = 12  # where supply is short, the bound climbs slowly and the plan gains little by it
_SMALL_CELLS, _LARGE_CELLS = 400, 1200  # a small fleet is searched several times
_MOST_SEARCHES = 4
_WORTH_A_CHANGE = 2e-3  # what a replan must gain to leave the plan in force
_PEAK_ROOM = 1.002  # for each correction of the targets


class NoStart(Exception):
    """Time ran out before the greedy plan's LP was solved."""


class Finder:
    """`real` is the fleet as it is, and `likely` says that its thermostats are planned for likely air."""

    def __init__(self, real: Fleet, likely: bool, options: SolveOptions, effort: Effort) -> None:
        self._real, self._likely, self._options, self._effort = real, likely, options, effort
        self._starts: dict[Layout, tuple[Point, bool]] = {}
        self.cut_short = False

    def relax(self, branch: Branch, cutoff: float) -> Relaxation:
        """Return a branch's bound and prices."""
        layout, options, effort = branch.layout, self._options, self._effort.share(0.4)
        options.tell("making a first plan")
        start, hinted = self._start(layout)
        meets_targets = (start.rewards < 0.9 * layout.packs["unmet_penalty_per_kwh"]).all()
        if hinted and meets_targets and not options.certify and not layout.envelope.site:
            return Relaxation(-math.inf, start.prices, start.rewards, start.powers)  # they are good enough
        proves = options.certify and layout.envelope.fleet.provable
        large = len(layout.cells) >= _LARGE_CELLS and not layout.envelope.site
        accuracy = 5e-2 if options.rough else 1e-2 if not proves else 3e-3 if large else 1.5e-3
        rounds = MOST_ROUNDS if not options.rough else _BRIEF_ROUNDS if meets_targets else _SCARCE_ROUNDS
        relaxation = relax(layout, branch.supplier, start, accuracy, effort, cutoff, rounds)
        self.cut_short |= not effort.seconds_left()
        return relaxation

    def find(self, branch: Branch) -> Found:
        """Return the best plan found in a branch that has been relaxed."""
        layout, supplier, relaxation = branch.layout, branch.supplier, branch.relaxation
        assert relaxation
        offset = 0.0  # from the branch's objective to the search's
        if isinstance(supplier, Sited) and relaxation.station_x is not None:
            battery_kw = supplier.model.battery_kw(relaxation.station_x)
            layout = elastic(layout, relaxation.powers, battery_kw, relaxation.prices)
            offset = Curved(layout).value(relaxation.prices) - supplier.value(relaxation.prices)
        start, hint = self._start(layout)[0], self._hint(layout)
        search, proof = self._search(Search(layout, start, self._effort.share(0.8)), branch, offset)
        calming = self._calm(search.layout, search.best, hint)
        orders = Orders(search.layout, calming.best.powers, self._real)
        return self._corrected(Found(search.layout, calming.best, calming.top_kw(), orders, proof))

    def _start(self, layout: Layout) -> tuple[Point, bool]:
        """Return the better of the greedy plan's modes and the hint's, and whether that is the hint's."""
        if layout not in self._starts:
            lp, hint = PatternLP.of_fleet(layout, self._effort), self._hint(layout)
            greedy = self._greedy(layout, lp)
            hinted = None if hint is None else lp.better(greedy, hint, lp.intended_modes(hint))
            if not (start := hinted or greedy):
                raise NoStart
            self._starts = {layout: (start, bool(hinted))}
        return self._starts[layout]

    def _greedy(self, layout: Layout, lp: PatternLP) -> Point | None:
        """Return the greedy plan, improved by its LP. That may fail where the plan is far over a peak."""
        powers = layout.served()
        # A large fleet's LP would cost more than it tells, unless it may be the only plan in time.
        if not is_large(layout.packs) or self._effort.deadline:
            point = lp.better(None, powers)
            if point or not self._effort.seconds_left():
                return point
        objective = layout.objective(powers) - layout.absent_cost
        return Point(objective, powers, lp.modes(powers), *plain_multipliers(layout))

    def _hint(self, layout: Layout) -> Records | None:
        """Return the hint's powers, as far as the plugs allow them."""
        hint, envelope = self._options.start, layout.envelope
        if hint is None or not hint.charge_kw.shape == hint.heat_kw.shape == envelope.power_kw.shape:
            return None
        charge_kw, heat_kw = np.nan_to_num([hint.charge_kw, hint.heat_kw]).clip(0, envelope.power_kw)
        powers, own = layout.gather(charge_kw, heat_kw), layout.packs["own"][layout.stay]
        if own.any():  # such a vehicle divides its offer by itself
            offered_kw = (charge_kw + heat_kw - envelope.base_kw).clip(0)[envelope.fleet.parked]
            powers[own] = layout.served(offered_kw * own, to_target=False)[own]
        return powers

    def _search(self, search: Search, branch: Branch, offset: float) -> tuple[Search, Relaxation]:
        """Return the search at its end, and the highest bound."""
        options, effort, layout = self._options, search.effort, search.layout
        assert branch.relaxation
        proof: Relaxation = branch.relaxation
        firm, cells = self._real.firm.all(), max(len(layout.cells), layout.steps)
        proves = options.certify and layout.envelope.fleet.provable
        enough = options.gap if options.certify else max(options.gap, GOOD_GAP)
        if options.certify:
            sweeps, searches = _THOROUGH if cells < _LARGE_CELLS else _LARGE, _SMALL_CELLS // cells
            sweeps = _HUGE if is_large(layout.packs) else sweeps
        elif options.rough:
            sweeps, searches = _BRIEF, 1
        else:
            sweeps = _QUICK if math.isfinite(proof.bound) else _HINTED
            searches = _SMALL_CELLS // 4 // cells
        searches = min(max(searches, 1), _MOST_SEARCHES)

        def objective() -> float:
            return search.best.objective + layout.absent_cost - offset

        def goes_on(doing: str) -> bool:
            options.tell(
                doing if layout.envelope.site else f"{doing}, with a plan of {objective():.6g} in hand"
            )
            return bool(effort.seconds_left()) and not (firm and is_proven(objective(), proof.bound, enough))

        def move_spells() -> None:
            for stiffness in sweeps.spells:
                if goes_on("moving the spells"):
                    search.move_spells(stiffness)

        if searches > 1:
            search.consider(proof.powers)
        prices = [search.negotiate(proof, sweeps) for _ in range(searches) if goes_on("choosing the modes")]
        for _ in range(0 if firm or options.rough else 2):
            if goes_on("rehearsing the orders"):
                search = self._aimed(search)
        loose = proves and is_loose(proof, objective())
        if loose and searches == 1 and prices:
            prices = [search.negotiate(replace(proof, prices=prices[0], powers=search.best.powers), _AGAIN)]
        if proves and goes_on("tightening the bound"):
            first = np.mean(prices, axis=0) if prices and not layout.envelope.site else proof.prices
            proof = tighten(
                branch.layout, branch.supplier, proof, Goal(search.best, objective()), first, effort
            )
            enough = max(enough, GOOD_GAP) if cells >= _LARGE_CELLS else enough
        move_spells()
        if (
            loose
            and goes_on("tightening the bound")
            and (
                climbed := climb(
                    branch.layout, branch.supplier, proof, Goal(search.best, objective()), effort
                )
            )
        ):
            proof = max(proof, climbed, key=lambda one: one.bound)
            if not layout.envelope.site:
                search.negotiate(climbed, _AGAIN)
                move_spells()
        for _ in range(searches - 1):
            if not (goes_on("trying every move") and search.try_every_move()):
                break
        self.cut_short |= not effort.seconds_left()
        return search, proof

    def _aimed(self, search: Search) -> Search:
        """Return the search for targets that allow for what the vehicles make of its best plan."""
        before, effort = search.best, search.effort
        orders = Orders(search.layout, before.powers, self._real)
        layout, moved = aimed(search.layout, before.powers, orders, self._likely)
        if not moved.any() or not (best := PatternLP.of_fleet(layout, effort).better(None, before.powers)):
            return search
        search = Search(layout, best, effort)
        search.negotiate(
            Relaxation(-math.inf, before.prices, before.rewards, best.powers), Sweeps(checked=(3.0,))
        )
        return search

    def _calm(self, layout: Layout, best: Point, hint: Records | None) -> Calming:
        self._options.tell("lowering the peak")
        lp, allowed = (
            PatternLP.of_fleet(layout, self._effort),
            best.objective + _WORTH_A_CHANGE * abs(best.objective),
        )
        if hint is not None and (kept := lp.under(allowed, hint, lp.intended_modes(hint))):
            calming = Calming(layout, kept, self._effort)
            calming.keep_to(hint["charge_kw"] > ON_KW)
        else:
            calming = Calming(layout, best, self._effort)
            calming.lower_peak()
            if not self._options.rough:
                calming.drop_starts()
        return calming

    def _corrected(self, found: Found) -> Found:
        """Correct the targets once more, now that the modes are settled.

        They may swing, as a lower one drops a whole step. Under a peak, a rescue has no room to mend that.
        """
        for turn in range(0 if self._real.firm.all() else CORRECTIONS):
            only_up = bool(turn and self._real.problem.demand)
            layout, moved = aimed(found.layout, found.best.powers, found.orders, self._likely, only_up)
            lp = PatternLP.of_fleet(layout, self._effort).capped(_PEAK_ROOM * found.top_kw)
            if not moved.any() or not (best := lp.better(None, found.best.powers, found.best.modes)):
                break
            top_kw = np.maximum(found.top_kw, layout.by_step(best.powers["load_kw"]) + 1e-6)
            found = found._replace(layout=layout, best=best, top_kw=top_kw)
        return found
