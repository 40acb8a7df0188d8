"""Among plans of equal cost, find a low peak and then few starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.spells import ON_KW, is_switched, offered_kw, spells, switched
from solvers.fleet import Flags
from solvers.kernels.records import Stays
from solvers.layout import Layout
from solvers.milp.program import Effort
from solvers.station import spare_sun_kw

_EQUAL = 2e-5  # costs that differ by this share are equal
_WORTH_TRYING, _PRECISION = 0.02, 0.002  # of the peak
_QUEUE = 2e-4  # of a usual price
_A_START = 2e-3  # of a vehicle's share of the cost: where a plug switches, the search is no finer than that
_MOST_SPELLS = 8
_FLEET_CELLS = 30_000  # the work that the fleet's LP may spend on starts


class Calming:
    """The peak is that of the load and the battery, less the sun that the building is expected to spare."""

    def __init__(self, layout: Layout, best: Point, effort: Effort) -> None:
        self.best, self._layout, problem = best, layout, layout.envelope.fleet.problem
        self._lp = replace(PatternLP.of_fleet(layout, effort), accuracy=2e-6)
        self._scale = max(abs(best.objective - layout.penalties(best.powers)), self._lp.prices.usual)
        self._allowed = best.objective + _EQUAL * max(abs(best.objective), self._scale)
        self._cells_left = _FLEET_CELLS
        self._free_kw = (
            np.average(spare_sun_kw(problem), 0, problem.probability) - layout.envelope.base_load_kw
        )
        self._free_kw -= 0.0 if layout.envelope.battery_kw is None else layout.envelope.battery_kw

    def top_kw(self) -> Floats:
        """Return the load in each step that would reach the best plan's peak."""
        return np.maximum(self._peak_kw(self.best) + self._free_kw, 0.0) + 1e-6

    def keep_to(self, on: Flags) -> None:
        """Charge only in these cells, if that costs no more."""
        modes = self.best.modes.copy()
        modes["band"] *= on | self._layout.packs["own"][self._layout.stay]
        self.best = self._lp.under(self._allowed, self.best.powers, modes) or self.best
        self.best = self._lowered(self._lp, self.best, reread=False)

    def lower_peak(self) -> None:
        """Level the load. Where plugs have a least power, queue the vehicles under the level."""
        layout = self._layout
        self.best = self._lowered(self._lp, self.best)
        if not layout.cells["least_kw"].any():
            return
        cells = layout.cells.copy()
        cells["least_kw"] = 0.0
        opened = replace(self._lp, stays=Stays(layout.packs, cells))
        if not (start := opened.under(self._allowed, self.best.powers)):
            return
        level = self._lowered(opened, start)
        for on in self._queues(opened, level):
            modes = [
                switched(layout.alone(stay), level.powers[at], on[at])
                for stay, at in enumerate(layout.slices)
            ]
            if point := self._lp.under(self._allowed, level.powers, np.concatenate(modes)):
                self.best = min(self.best, self._lowered(self._lp, point), key=self._unrest)

    def drop_starts(self) -> None:
        """Let each vehicle drop or join its spells, where that raises neither the cost nor the peak."""
        layout = self._layout
        self._lp = self._lp.capped(self.top_kw())
        for stay in range(len(layout.slices)):
            alone = layout.alone(stay)
            slack = (_EQUAL + _A_START * is_switched(alone)) * self._scale / len(layout.slices)
            while self._drop_one(stay, alone, slack):
                pass

    def _drop_one(self, stay: int, alone: Stays, slack: float) -> bool:
        """The others hold still; or give way in the fleet's LP, where the prices say that is free."""
        layout, best = self._layout, self.best
        cells, span = layout.slices[stay], layout.spans[stay]
        on = offered_kw(alone, best.powers[cells]) > ON_KW
        if not 1 < len(spells(on)) <= _MOST_SPELLS:
            return False
        others_kw = layout.by_step(best.powers["load_kw"])[span] - best.powers["load_kw"][cells]
        beside = replace(self._lp.beside(layout, stay, others_kw), accuracy=self._lp.accuracy)
        priced = replace(
            beside, curves=(self._lp.curves[0][span][:, [0, -1]].copy(), best.prices[span, None].copy())
        )
        now, at_prices = (lp.better(None, best.powers[cells], best.modes[cells]) for lp in (beside, priced))
        for fewer in _fewer_spells(on, is_switched(alone)) if now and at_prices else ():
            assert now and at_prices
            powers, modes = best.powers.copy(), best.modes.copy()
            modes[cells] = switched(alone, powers[cells], fewer)
            if not priced.under(at_prices.objective + slack, powers[cells], modes[cells]):
                continue
            found = None
            if own := beside.under(now.objective + slack, powers[cells], modes[cells]):
                powers[cells], modes[cells] = own.powers, own.modes
                objective = best.objective + own.objective - now.objective
                found = replace(best, objective=objective, powers=powers, modes=modes)
            elif self._cells_left > 0:
                self._cells_left -= len(layout.cells)
                found = self._lp.under(best.objective + slack, powers, modes)
            if found and self._starts(found) < self._starts(best):
                self.best = found
                return True
        return False

    def _starts(self, point: Point) -> int:
        layout = self._layout
        own = layout.packs["own"][layout.stay]
        on = layout.spread(np.where(own, point.powers["load_kw"], point.powers["charge_kw"]) > ON_KW)
        return int((np.diff(on, prepend=False) & on).sum())

    def _peak_kw(self, point: Point) -> float:
        return max(float((self._layout.by_step(point.powers["load_kw"]) - self._free_kw).max()), 0.0)

    def _unrest(self, point: Point) -> tuple[float, int]:
        """Peaks that lie within a per cent or so count as equal."""
        peak_kw, best_kw = self._peak_kw(point), self._peak_kw(self.best)
        return best_kw if abs(peak_kw - best_kw) <= _WORTH_TRYING / 2 * best_kw else peak_kw, self._starts(
            point
        )

    def _lowered(self, lp: PatternLP, point: Point, reread: bool = True) -> Point:
        """Return the lowest peak that costs no more, by bisection. Most days fail the first try."""
        low_kw, high_kw = 0.0, self._peak_kw(point)
        try_kw = (1 - _WORTH_TRYING) * high_kw
        while high_kw - low_kw > _PRECISION * high_kw + ON_KW:
            capped = lp.capped(np.maximum(try_kw + self._free_kw, 0.0))
            lower = capped.under(self._allowed, point.powers, None if reread else point.modes)
            if lower:
                point, high_kw = lower, min(self._peak_kw(lower), try_kw)
            elif try_kw >= (1 - _WORTH_TRYING) * high_kw and not low_kw:
                break
            else:
                low_kw = try_kw
            try_kw = (low_kw + high_kw) / 2
        return point

    def _queues(self, opened: PatternLP, level: Point) -> Iterator[Flags]:
        """Yield the cells to switch on: the level plan's, or those of serving in order of departure."""
        layout, cells = self._layout, opened.stays.cells.copy()
        on = level.powers["load_kw"] > ON_KW
        if (level.powers["load_kw"][on] >= layout.cells["least_kw"][on]).all():
            yield on
            return
        haste = 1 - np.argsort(np.argsort(layout.step[layout.packs["stop"] - 1], kind="stable")) / len(
            layout.packs
        )
        cells["surcharge"] += _QUEUE * opened.prices.usual * haste[layout.stay] * layout.step / layout.steps
        peak_kw = max(self._peak_kw(level), layout.cells["least_kw"].max())
        top_kw = np.maximum(peak_kw * (1 + _PRECISION) + self._free_kw, 0.0)
        queue = replace(opened.capped(top_kw), stays=Stays(layout.packs, cells), accuracy=1e-9)
        if point := queue.better(None, level.powers):
            for share in (0.99, 0.5, 0.05):
                on = point.powers["load_kw"] > np.maximum(share * layout.cells["least_kw"], ON_KW)
                yield on
            table = layout.spread(on)
            yield (table | np.roll(table, 1, axis=1))[layout.envelope.fleet.parked] & (
                level.powers["load_kw"] > ON_KW
            )


def _fewer_spells(on: Flags, may_move: bool) -> Iterator[Flags]:
    """Yield the steps with a spell left out, the shortest first; or with two spells joined."""
    runs = spells(on)
    for begin, end in sorted(runs, key=lambda run: run[1] - run[0]) if len(runs) > 1 else ():
        yield on & ~_between(on, begin, end)
    for (begin, end), (later, last) in zip(runs, runs[1:], strict=False) if may_move else ():
        rest, length = on & ~_between(on, begin, last), end - begin + last - later
        for first, stop in ((begin, begin + length), (last - length, last), (begin, last)):
            yield rest | _between(on, first, stop)


def _between(on: Flags, begin: int, end: int) -> Flags:
    return (begin <= np.arange(len(on))) & (np.arange(len(on)) < end)
