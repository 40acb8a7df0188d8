"""The twin's power against what was measured. Only time that the file covers is compared."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.fleet.fitting import EDGE_H
from scenarios.readers.results import Series
from scenarios.words import named
from scenarios.world import HOUR_S, Day, Floats, Stay, hours_within
from twin.audit.finding import runs, wall_clock
from twin.audit.meters import Meters, day_stays
from twin.station.trace import Trace

_LEAST_APART_KW, _APART_SHARE = 0.5, 0.1  # assumptions: less, or less of the higher peak, is no parting
_COVERED = 0.98  # of a block, so that a clock's jitter is no gap
_LONGEST_ROW_H = 3.0  # longer rows are sessions or days, and set no spacing
_DOUBTED_RATIO = 3.5  # under the 4 between a quarter hour's kWh and its kW

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Pair:
    """Two traces by step. Where steps are compared in blocks, each has its block's mean."""

    scope: str  # site, chargers or vehicle
    stays: tuple[str, ...]  # of a vehicle: several where one meter counts them at once
    measured_kw: Floats  # NaN where nothing is compared
    twin_kw: Floats
    compared_kw: Floats  # the part of `twin_kw` that the file has a reading for
    gap: Mask  # where a reading is due, and lacking

    @property
    def vehicle(self) -> str:
        return " + ".join(self.stays)

    @property
    def name(self) -> str:
        return self.vehicle or {"site": "the site's meter", "chargers": "the chargers together"}[self.scope]


@dataclass(frozen=True, eq=False)
class Comparison:
    block_h: float
    pairs: list[Pair]  # the site first, and the vehicles last
    notes: list[str]


def compare(case: Case, day: Day, trace: Trace, meters: Meters) -> Comparison:
    notes, stays, site_kw = list(meters.notes), day_stays(day), meters.site_kw
    blocks = _Blocks(meters, notes)
    pairs = _vehicles(blocks, meters, stays, trace, notes)
    if pairs:
        pairs.insert(0, _together(pairs))
        seen = {name for pair in pairs for name in pair.stays}
        if unseen := [stay.vehicle for stay in day.reality.stays if stay.vehicle not in seen]:
            notes.append(f"{meters.file} has no reading for {named(unseen)}.")
    if site_kw is not None:
        net = bool((site_kw.values < 0).any())
        if net:
            notes.append(f"{meters.file}: the meter falls below zero, so it is set against draw less export.")
        twin_kw = trace.grid_kw - net * trace.export_kw
        site = blocks.pair("site", (), [site_kw], (-np.inf, np.inf), twin_kw, np.ones_like(twin_kw))
        pairs[:0] = [site] * _is_compared(site)
        notes += _building_note(case, site, meters.file)
    if not pairs:
        raise InputError(
            f"{meters.file} covers no whole {60 * blocks.size * trace.step_h:g} minutes of the day, "
            f"{meters.window}. Give the readings of that day, or set day.date to theirs."
        )
    notes += [*_gap_notes(day, pairs, meters.file), *_doubts(pairs[0], meters.file)]
    return Comparison(blocks.size * trace.step_h, pairs, notes)


class _Blocks:
    """Runs of steps that end where the file's rows do, so that a slow meter meets the twin on equal terms."""

    def __init__(self, meters: Meters, notes: list[str]) -> None:
        self._edges_s, self._step_s = meters.window.edges_s, meters.window.step_h * HOUR_S
        every = [
            one for one in (meters.site_kw, *(one for _, one in meters.plugs_kw)) if one and len(one.values)
        ]
        row_s, slowest = max(((_spacing_s(one), one) for one in every), key=lambda pair: pair[0])
        self.size = next(size for size in count(1) if _fits(size * self._step_s, row_s))
        apart_s = np.abs(self._edges_s[: self.size, None] - slowest.start_s).min(axis=1)
        first = int(apart_s.argmin())
        self._of_step = (np.arange(meters.window.steps) + (self.size - first) % self.size) // self.size
        self._steps = np.bincount(self._of_step)[self._of_step]
        self._whole = (self._steps == self.size) | (row_s <= self._step_s)  # no row reaches past the window
        if self.size > 1:
            notes.append(
                f"{meters.file} has rows of {row_s / 60:.3g} minutes, so power and peaks are compared as "
                f"means over {self.size * self._step_s / 60:g}."
            )
        if (longest_h := max((one.end_s - one.start_s).max() for one in every) / HOUR_S) > _LONGEST_ROW_H:
            notes.append(
                f"{meters.file}: a row lasts up to {longest_h:.3g} hours, and its power is taken as even."
            )

    def pair(
        self,
        scope: str,
        stays: tuple[str, ...],
        readings: Sequence[Series],
        span_h: tuple[float, float],
        twin_kw: Floats,
        due: Floats,
    ) -> Pair:
        """Take the readings within a span. A block counts if they cover the share of it that is `due`."""
        edges_s = self._edges_s.clip(*(self._edges_s[0] + HOUR_S * np.array(span_h)))
        power_kw, covered = (
            self._means(
                np.sum([_sums(one, weights(one), edges_s) for one in readings], axis=0) / self._step_s
            )
            for weights in (lambda one: one.values, lambda one: np.ones_like(one.values))
        )
        due, twin_kw = self._means(due), self._means(twin_kw)
        counts = (covered >= _COVERED * due) & (covered > 1e-6) & self._whole
        measured_kw = np.where(counts, power_kw, np.nan)
        return Pair(scope, stays, measured_kw, twin_kw, twin_kw * counts, ~counts & (due > 1e-6))

    def _means(self, by_step: Floats) -> Floats:
        return np.bincount(self._of_step, by_step)[self._of_step] / self._steps


def _spacing_s(series: Series) -> float:
    """Return how long a meter's rows last, to the minute. 0 where they keep no rhythm."""
    lengths_s = series.end_s - series.start_s
    usual_s = float(np.median(lengths_s))
    regular = np.isclose(lengths_s, usual_s, rtol=0.05).mean() >= 0.8
    return 60 * round(usual_s / 60) if regular and usual_s <= _LONGEST_ROW_H * HOUR_S else 0.0


def _fits(block_s: float, row_s: float) -> bool:
    """A block holds whole rows, or so many that the cut ones hardly count."""
    return block_s >= 3 * row_s or abs(block_s / row_s - max(round(block_s / row_s), 1)) < 1e-6


def _sums(series: Series, values: Floats | Mask, edges_s: Floats) -> Floats:
    """Return the integral of values over each step. A hole adds nothing, where `means` would bridge it."""
    if not len(values):
        return np.zeros(len(edges_s) - 1)
    totals = np.cumsum(values * (series.end_s - series.start_s))
    times_s = np.column_stack([series.start_s, series.end_s]).ravel()
    return np.diff(np.interp(edges_s, times_s, np.append(0.0, totals.repeat(2)[:-1])))


def _vehicles(
    blocks: _Blocks, meters: Meters, stays: dict[str, Stay], trace: Trace, notes: list[str]
) -> list[Pair]:
    """Give each stay its meter's readings up to halfway to the next stay there, and the one before."""
    steps, step_h, edges_s = meters.window.steps, trace.step_h, meters.window.edges_s
    parts = ("charge_kwh", "heat_kwh", "cool_kwh", "cabin_kwh")
    powers_kw = np.sum([trace.by_step(part, 0.0) for part in parts], axis=0) / step_h
    twin_kw = {visit.stay.vehicle: kw for visit, kw in zip(trace.visits, powers_kw, strict=True)}
    pairs = []
    for counted, readings in _by_stays(meters).items():
        turns = _in_turns([stay for stay in stays.values() if stay.vehicle in counted])
        spans_h = [(turn[0].arrival_h, max(stay.departure_h for stay in turn)) for turn in turns]
        bounds_h = [-np.inf, *((one[1] + later[0]) / 2 for one, later in pairwise(spans_h)), np.inf]
        for turn, stay_h, span_h in zip(turns, spans_h, pairwise(bounds_h), strict=True):
            names = tuple(stay.vehicle for stay in turn)
            drawn_kw = sum((twin_kw[name] for name in names if name in twin_kw), np.zeros(steps))
            due = hours_within(steps, step_h, *stay_h) / step_h
            pairs.append(blocks.pair("vehicle", names, readings, span_h, drawn_kw, due))
            drawing = np.sum([_sums(one, one.values > _LEAST_APART_KW, edges_s) for one in readings], axis=0)
            if (due * (drawing > (len(turn) + 0.5) * step_h * HOUR_S)).any():
                notes.append(
                    f"Warning: in {meters.file}, several meters count {pairs[-1].vehicle} at the same time, "
                    "and are added up. If one repeats another, or is their total, remove it."
                )
    order = {name: place for place, name in enumerate(stays)}
    return sorted(filter(_is_compared, pairs), key=lambda pair: order[pair.stays[0]])


def _by_stays(meters: Meters) -> dict[frozenset[str], list[Series]]:
    """Pool the meters that count a stay in common, as when a vehicle moves to another charger."""
    pooled: dict[frozenset[str], list[Series]] = defaultdict(list)
    for counted, series in meters.plugs_kw:
        shared = [other for other in pooled if other & counted]
        readings = [one for other in shared for one in pooled.pop(other)]
        pooled[counted.union(*shared)] = [*readings, series]
    return pooled


def _in_turns(stays: list[Stay]) -> list[list[Stay]]:
    """Group the stays that overlap, since one meter cannot tell them apart."""
    turns: list[list[Stay]] = []
    for stay in sorted(stays, key=lambda stay: stay.arrival_h):
        if not turns or stay.arrival_h > max(one.departure_h for one in turns[-1]) - EDGE_H:
            turns.append([])
        turns[-1].append(stay)
    return turns


def _is_compared(pair: Pair) -> bool:
    return bool(np.isfinite(pair.measured_kw).any())


def _together(vehicles: list[Pair]) -> Pair:
    measured_kw, twin_kw, compared_kw, gap = (
        np.array([getattr(pair, name) for pair in vehicles])
        for name in ("measured_kw", "twin_kw", "compared_kw", "gap")
    )
    total_kw = np.where(np.isfinite(measured_kw).any(axis=0), np.nansum(measured_kw, axis=0), np.nan)
    return Pair("chargers", (), total_kw, twin_kw.sum(axis=0), compared_kw.sum(axis=0), gap.sum(axis=0) > 0)


def partings(pair: Pair, tolerance_kw: float | None) -> list[range]:
    """Return the runs of steps in which the twin stays over the meter, or under it, by the tolerance."""
    if tolerance_kw is None:
        peak_kw = max(np.nanmax(pair.measured_kw), pair.compared_kw.max())
        tolerance_kw = max(_LEAST_APART_KW, _APART_SHARE * peak_kw)
    apart_kw = pair.compared_kw - pair.measured_kw
    found = [run for sign in (1, -1) for run in runs(np.flatnonzero(sign * apart_kw > tolerance_kw + 1e-9))]
    return sorted(found, key=lambda run: run.start)


def _gap_notes(day: Day, pairs: list[Pair], file: str) -> Iterator[str]:
    step_h = day.outlook.step_h

    def where(pair: Pair) -> str:
        first, *others = runs(np.flatnonzero(pair.gap))
        more = f" and {len(others)} more" * bool(others)
        return f"{pair.name} ({wall_clock(day.outlook, first.start * step_h, first.stop * step_h)}{more})"

    if gapped := [where(pair) for pair in pairs if pair.scope != "chargers" and pair.gap.any()]:
        yield f"{file} has gaps, which are left out for the twin too: {named(gapped)}."


def _building_note(case: Case, site: Pair, file: str) -> Iterator[str]:
    idle_kw = site.measured_kw[np.isfinite(site.measured_kw) & (site.twin_kw < 1e-6)]
    if not case.site.load and len(idle_kw) and (usual_kw := np.median(idle_kw)) > _LEAST_APART_KW:
        yield (
            f"{file}: the meter reads about {usual_kw:.1f} kW while the twin draws nothing. If a building is "
            "behind it, give that as site.load."
        )


def _doubts(whole: Pair, file: str) -> Iterator[str]:
    measured_kw, twin_kw = float(np.nansum(whole.measured_kw)), float(whole.compared_kw.sum())
    if twin_kw > 1 and not 1 / _DOUBTED_RATIO < measured_kw / twin_kw < _DOUBTED_RATIO:
        yield (
            f"Warning: {file} has {measured_kw / twin_kw:.3g} times the twin's energy. Check its unit "
            "(measured.units.load_kw), its sign and its zone (measured.timezone)."
        )
