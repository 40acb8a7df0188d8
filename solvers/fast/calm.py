"""Among plans of equal cost, find a low peak and then few starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.spells import ON_KW, is_switched, offered_kw, spells, switched
from solvers.fleet import Flags
from solvers.kernels.records import Records, Stays
from solvers.layout import Layout
from solvers.milp.program import Effort

_EQUAL = 2e-5  # costs that differ by this share are equal
_WORTH_TRYING, _PRECISION = 0.02, 0.002  # of the peak
_QUEUE = 2e-4  # of a usual price
_MOST_SPELLS = 8


class Calming:
    """The peak is that of the load less the expected sun."""

    def __init__(self, layout: Layout, best: Point, effort: Effort) -> None:
        self.best, self._layout, problem = best, layout, layout.envelope.fleet.problem
        self._lp = replace(PatternLP.of_fleet(layout, effort), accuracy=2e-6)
        self._slack = _EQUAL * max(abs(best.objective), self._lp.prices.usual)
        self._allowed = best.objective + self._slack
        self._free_kw = np.average(problem.pv_kw, 0, problem.probability) - layout.envelope.base_load_kw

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
        """Level the load. Where plugs have a least power, queue the vehicles under the level that they could reach."""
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
        layout, powers, modes = self._layout, self.best.powers.copy(), self.best.modes.copy()
        fleet, load_kw = self._lp.capped(self.top_kw()), layout.by_step(self.best.powers["load_kw"])
        slack = self._slack / len(layout.slices)
        for stay, (cells, span) in enumerate(zip(layout.slices, layout.spans, strict=True)):
            if not 1 < len(spells(offered_kw(layout.alone(stay), powers[cells]) > ON_KW)) <= _MOST_SPELLS:
                continue
            others_kw = load_kw[span] - powers["load_kw"][cells]
            own = replace(fleet.beside(layout, stay, others_kw), accuracy=self._lp.accuracy)
            if not (point := own.better(None, powers[cells], modes[cells])):
                continue
            allowed = point.objective + slack
            while fewer := _with_fewer_starts(own, point, allowed):
                point = fewer
                powers[cells], modes[cells], load_kw[span] = (
                    point.powers,
                    point.modes,
                    others_kw + point.powers["load_kw"],
                )
        self.best = replace(self.best, powers=powers, modes=modes)

    def _peak_kw(self, point: Point) -> float:
        return max(float((self._layout.by_step(point.powers["load_kw"]) - self._free_kw).max()), 0.0)

    def _unrest(self, point: Point) -> tuple[float, int]:
        """Peaks that lie within a per cent or so count as equal."""
        on = self._layout.spread(point.powers["charge_kw"] > ON_KW)
        peak_kw, best_kw = self._peak_kw(point), self._peak_kw(self.best)
        starts = int((np.diff(on, prepend=False) & on).sum())
        return best_kw if abs(peak_kw - best_kw) <= _WORTH_TRYING / 2 * best_kw else peak_kw, starts

    def _lowered(self, lp: PatternLP, point: Point, reread: bool = True) -> Point:
        """Return the plan with the lowest peak that costs no more, by bisection. Most days fail the first try."""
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
        """Yield the cells to switch on: those of the level plan, then those of serving the first to leave first."""
        layout, cells = self._layout, opened.stays.cells.copy()
        on = level.powers["load_kw"] > ON_KW
        if (level.powers["load_kw"][on] >= layout.cells["least_kw"][on]).all():
            yield on
            return
        haste = 1 - np.argsort(np.argsort(layout.step[layout.packs["stop"] - 1], kind="stable")) / len(
            layout.packs
        )
        cells["surcharge"] += _QUEUE * opened.prices.usual * haste[layout.stay] * layout.step / layout.steps
        top_kw = np.maximum(self._peak_kw(level) * (1 + _PRECISION) + self._free_kw, 0.0)
        queue = replace(opened.capped(top_kw), stays=Stays(layout.packs, cells), accuracy=1e-9)
        if point := queue.better(None, level.powers):
            for share in (0.5, 0.05):
                on = point.powers["load_kw"] > np.maximum(share * layout.cells["least_kw"], ON_KW)
                yield on
            table = layout.spread(on)
            yield (table | np.roll(table, 1, axis=1))[layout.envelope.fleet.parked] & (
                level.powers["load_kw"] > ON_KW
            )


def _with_fewer_starts(own: PatternLP, point: Point, allowed: float) -> Point | None:
    on = offered_kw(own.stays, point.powers) > ON_KW
    for fewer in _fewer_spells(on, is_switched(own.stays)):
        modes: Records = switched(own.stays, point.powers, fewer)
        found = own.under(allowed, point.powers, modes)
        if found and len(spells(offered_kw(own.stays, found.powers) > ON_KW)) < len(spells(on)):
            return found
    return None


def _fewer_spells(on: Flags, may_move: bool) -> Iterator[Flags]:
    """Yield the steps with a spell left out, the shortest first; or with one moved up to the next, or a gap filled."""
    runs = spells(on)
    for begin, end in sorted(runs, key=lambda run: run[1] - run[0]) if len(runs) > 1 else ():
        yield on & ~_between(on, begin, end)
    for (begin, end), (later, last) in zip(runs, runs[1:], strict=False) if may_move else ():
        rest, length = on & ~_between(on, begin, last), end - begin + last - later
        for first, stop in ((begin, begin + length), (last - length, last), (begin, last)):
            yield rest | _between(on, first, stop)


def _between(on: Flags, begin: int, end: int) -> Flags:
    return (begin <= np.arange(len(on))) & (np.arange(len(on)) < end)
