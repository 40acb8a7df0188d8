"""Among plans of equal cost, find a low peak and then few starts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from scenarios.world import Floats
from solvers.curves import curves_between
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.spells import ON_KW, is_switched, offered_kw, spells, switched
from solvers.fleet import Flags
from solvers.kernels.records import Records, Stays
from solvers.layout import Layout
from solvers.milp.backends import side_by_side
from solvers.milp.program import Effort
from solvers.station import spare_sun_kw

_EQUAL = 2e-5  # costs that differ by this share are equal
_WORTH_TRYING, _PRECISION = 0.02, 0.002  # of the peak
_QUEUE = 2e-4  # of a usual price
_A_START = 2e-3  # of a vehicle's share of the cost: where a plug switches, the search is no finer than that
_MOST_SPELLS = 8
_FLEET_CELLS = 30_000  # the work that the fleet's LP may spend on starts
_FEW_CELLS = 500  # in a larger fleet one start matters less, and a try counts for more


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
        self._lp.effort.tell("looking for needless starts")
        self._lp, stays = self._lp.capped(self.top_kw()), range(len(self._layout.slices))
        self.best = replace(self.best, powers=self.best.powers.copy(), modes=self.best.modes.copy())
        self._load_kw = self._layout.by_step(self.best.powers["load_kw"])
        hopeful = side_by_side(
            lambda stay: next(self._free_changes(stay), None) is not None,
            stays,
            self._lp.effort.jobs,
            self._lp.effort,
        )
        for stay in compress(stays, hopeful):
            while any(self._changed(stay, modes) for modes in self._free_changes(stay)):
                pass

    def _slack(self, alone: Stays) -> float:
        return (_EQUAL + _A_START * is_switched(alone)) * self._scale / len(self._layout.slices)

    def _free_changes(self, stay: int) -> Iterator[Records]:
        """Yield a stay's modes with fewer spells that cost no more, at the present prices."""
        layout, best, alone = self._layout, self.best, self._layout.alone(stay)
        powers, modes, span = (
            best.powers[layout.slices[stay]],
            best.modes[layout.slices[stay]],
            layout.spans[stay],
        )
        on = offered_kw(alone, powers) > ON_KW
        if not 1 < len(spells(on)) <= _MOST_SPELLS:
            return
        curves = self._lp.curves[0][span][:, [0, -1]].copy(), best.prices[span, None].copy()
        priced = replace(self._lp, stays=alone, curves=curves)
        if now := priced.better(None, powers, modes):
            for fewer in _fewer_spells(on, is_switched(alone)):
                changed = switched(alone, powers, fewer)
                if priced.under(now.objective + self._slack(alone), powers, changed):
                    yield changed

    def _changed(self, stay: int, modes: Records) -> bool:
        """Take a stay's new modes if the others can hold still, or give way in the fleet's LP. Tell if so."""
        layout, best = self._layout, self.best
        cells, span = layout.slices[stay], layout.spans[stay]
        powers, others_kw = best.powers[cells], self._load_kw[span] - best.powers["load_kw"][cells]
        beside = replace(self._lp.beside(layout, stay, others_kw), accuracy=self._lp.accuracy)
        if not (now := beside.better(None, powers, best.modes[cells])):
            return False
        alone = beside.stays
        if own := beside.under(now.objective + self._slack(alone), powers, modes):
            if len(spells(offered_kw(alone, own.powers) > ON_KW)) >= len(
                spells(offered_kw(alone, powers) > ON_KW)
            ):
                return False
            best.powers[cells], best.modes[cells] = own.powers, own.modes
            self._load_kw[span] = others_kw + own.powers["load_kw"]
            self.best = replace(best, objective=best.objective + own.objective - now.objective)
            return True
        if self._cells_left < len(layout.cells):
            return False
        self._cells_left -= max(len(layout.cells), len(layout.cells) ** 2 // _FEW_CELLS)
        all_modes = best.modes.copy()
        all_modes[cells] = modes
        found = self._lp.under(best.objective + self._slack(alone), best.powers, all_modes)
        if found and self._starts(found) < self._starts(best):
            self.best, self._load_kw = found, layout.by_step(found.powers["load_kw"])
        return self.best is found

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
            lower = None
            if (
                self._least_rise(lp, point, capped.curves[0][:, -1])
                < self._allowed - point.objective + 5 * _EQUAL * self._scale
            ):
                lower = capped.under(self._allowed, point.powers, None if reread else point.modes)
            if lower:
                point, high_kw = lower, min(self._peak_kw(lower), try_kw)
            elif try_kw >= (1 - _WORTH_TRYING) * high_kw and not low_kw:
                break
            else:
                low_kw = try_kw
            try_kw = (low_kw + high_kw) / 2
        return point

    def _least_rise(self, lp: PatternLP, point: Point, cap_kw: Floats) -> float:
        """Return what a cap costs at least, by the LP's prices, which tell what the load is worth."""
        load_kw = self._layout.by_step(point.powers["load_kw"])
        cut_kw = np.diff(curves_between(lp.curves, cap_kw, load_kw)[0])
        return float((cut_kw * (point.prices[:, None] - lp.curves[1]).clip(0)).sum())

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
