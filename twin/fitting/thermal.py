"""Which figures of the heat balance a log can tell, and what it says of them.

A log shows three rates at most: loss, heater and charging, each over the heat capacity. So one of the four
figures must be kept, and each that is `known` frees another.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from scenarios.pack import Pack
from scenarios.vehicles.intervals import DEVIATIONS
from twin.fitting.estimate import CAPACITY, EFFICIENCY, FRACTION, LOSS, METERED, Balance, Estimate
from twin.fitting.figure import ROUGH, Figure, measured, measured_share
from twin.fitting.spans import IDLE_KW, lengths_h, steps_h, whole

TIME_CONSTANT = "time_constant_h"

# Assumptions: in less, a pack's parts are still evening out, and that would pass for its loss.
_RESTS_H, _STANDS_H = 1.0, 3.0
_LEAST_K = 0.5  # a power that warms the starting pack by less is not fitted
_ROUGH_FRACTION = 0.3
_KEPT_FIRST = (FRACTION, EFFICIENCY, CAPACITY, LOSS)  # of figures that a log cannot tell apart


@dataclass(frozen=True, eq=False)
class Thermal:
    spans: pd.DataFrame  # those used
    start: Pack  # with any figure that was moved to its bound
    free: tuple[str, ...]
    found: Estimate

    @classmethod
    def kept(cls, spans: pd.DataFrame, start: Pack) -> "Thermal":
        """Return the heat balance as it starts, for spans that tell nothing of it."""
        return cls(whole(spans[~spans["stop"]]), start, (), Estimate(start, 0.0, (), np.zeros((0, 0))))

    @property
    def estimate(self) -> Estimate:
        """A kept heat capacity is the scale of the other figures, so its doubt is no part of theirs."""
        return self.found if CAPACITY in self.free else self.found.given(CAPACITY)

    @property
    def time_constant(self) -> Figure | None:
        pack, deviation = self.found.pack, self.found.deviation({CAPACITY: 1, LOSS: -1})
        if {LOSS, CAPACITY}.isdisjoint(self.free) or DEVIATIONS * deviation > math.log(ROUGH):
            return None
        if LOSS in self.found.keys and LOSS not in self.free:
            return None
        return measured(TIME_CONSTANT, pack.heat_capacity_kwh_per_k / pack.loss_kw_per_k, deviation)

    def tells(self, key: str) -> bool:
        """A heater's bursts widen an interval, but are no reason to keep the starting figure."""
        widest = _ROUGH_FRACTION if key == FRACTION else math.log(ROUGH)
        return DEVIATIONS * self.estimate.given(METERED).deviation({key: 1}) <= widest


def fit_thermal(spans: pd.DataFrame, start: Pack, known: Collection[str]) -> Thermal | None:
    """Fit the logged spans, and add the stops only where those give no time constant."""
    logged = _fit(whole(spans[~spans["stop"]]), start, known)
    if (logged and logged.time_constant) or not spans["stop"].any():
        return logged
    with_stops = _fit(spans, start, known)
    return with_stops if with_stops and with_stops.time_constant else logged


def long_enough(spans: pd.DataFrame) -> bool:
    """Whether some span could tell the time constant."""
    rest_h = np.bincount(spans["span"], steps_h(spans) * (spans["charge_kw"] <= IDLE_KW))
    return bool(rest_h.max() >= _RESTS_H or lengths_h(spans).max() >= _STANDS_H)


def _fit(spans: pd.DataFrame, start: Pack, known: Collection[str]) -> Thermal | None:
    """Fit as many figures as the spans tell. The others stay as they start."""
    if spans.empty:
        return None
    wanted = _candidates(spans, start, known)
    tried = [key for key in reversed(_KEPT_FIRST) if key in wanted and (key != LOSS or long_enough(spans))]
    if (spans["heat_kw"] > IDLE_KW).any() and EFFICIENCY not in (*known, *wanted):
        wanted.append(EFFICIENCY)  # never fitted, but its doubt is that of all it scales
    for free in (keys for count in range(len(tried), 0, -1) for keys in combinations(tried, count)):
        balance = Balance(spans, start, free, [key for key in wanted if key not in free])
        if balance.spare < 3:
            continue
        thermal = Thermal(spans, start, free, balance.estimate())
        if not all(map(thermal.tells, free)):
            continue
        if thermal.found.pack.pack_heat_fraction > 1 and CAPACITY not in (*free, *known):
            # More heat than charging loses, so the pack is lighter than the starting one.
            return _fit(spans, start.model_copy(update={FRACTION: 1.0}), {*known, FRACTION}) or thermal
        return thermal
    return None


def _candidates(spans: pd.DataFrame, start: Pack, known: Collection[str]) -> list[str]:
    """Return a figure for each rate that the spans show."""

    def warms(name: str, share: float) -> bool:
        kwh = spans[name].where(spans[name] > IDLE_KW, 0) @ steps_h(spans)
        return bool(share * kwh > _LEAST_K * start.heat_capacity_kwh_per_k)

    rates = [[LOSS, CAPACITY]]
    rates += [[CAPACITY, EFFICIENCY]] * warms("heat_kw", start.heater_efficiency)
    rates += [[FRACTION, *[CAPACITY] * bool(start.pack_heat_fraction)]] * warms(
        "charge_kw", 1 - start.charge_efficiency
    )
    free: list[str] = []
    for keys in rates:
        free += [key for key in keys if key not in (*known, *free)][:1]
    return free


def bounded(pack: Pack) -> Pack:
    """Return a fitted pack with its shares from 0 to 1."""
    shares = {key: min(max(getattr(pack, key), 0.0), 1.0) for key in (FRACTION, EFFICIENCY)}
    return pack.model_copy(update=shares)


def thermal_figures(thermal: Thermal, start: Pack, known: Collection[str], notes: list[str]) -> list[Figure]:
    found, scale = thermal.estimate, _scale(thermal, known)
    rests = f"with {scale} {'set to' if scale in known else 'kept at'} {getattr(found.pack, scale):g}"
    figures = [thermal.time_constant] if thermal.time_constant else []
    if thermal.start.pack_heat_fraction != start.pack_heat_fraction:
        why = "at its most: all the charging loss would not warm the starting pack as fast"
        figures.append(Figure(FRACTION, 1.0, "follows", basis=why))
        rests = f"with {FRACTION} at 1"
    for key in thermal.free:
        figure = (measured_share if key == FRACTION else measured)(
            key, getattr(found.pack, key), found.deviation({key: 1})
        )
        by_charging = FRACTION in (key, scale)
        basis = rests + f" and charge_efficiency at {start.charge_efficiency:g}" * by_charging
        # The intervals allow for a kept heater's efficiency, and for no other figure that gives the scale.
        firm = scale in (*known, EFFICIENCY) and (not by_charging or "charge_efficiency" in known)
        figure = replace(figure, basis=basis, status=figure.status if firm else "follows")
        figures.append(_possible(figure, notes) if key in (FRACTION, EFFICIENCY) else figure)
    return figures


def efficiency_interval(thermal: Thermal) -> tuple[float, float] | None:
    """Return the doubt of a kept heater's efficiency. A drawn pack needs it, to heat as fast as the log's."""
    if EFFICIENCY not in thermal.found.keys or EFFICIENCY in thermal.free:
        return None
    figure = measured(
        EFFICIENCY, thermal.start.heater_efficiency, thermal.estimate.deviation({EFFICIENCY: 1})
    )
    return figure.interval and (figure.interval[0], min(figure.interval[1], 1.0))


def _scale(thermal: Thermal, known: Collection[str]) -> str:
    """Return the figure that gives the fitted ones their scale."""
    if CAPACITY not in thermal.free:
        return CAPACITY
    if LOSS in known:
        return LOSS
    return (
        EFFICIENCY
        if CAPACITY in _candidates(thermal.spans.assign(charge_kw=0.0), thermal.start, known)
        else FRACTION
    )


def _possible(figure: Figure, notes: list[str]) -> Figure:
    """Hold a share from 0 to 1, and say so if the log rules that out."""
    assert figure.interval is not None
    value, low, high = np.clip([figure.value, *figure.interval], 0, 1).tolist()
    if low < high:
        return replace(figure, value=value, interval=(low, high))
    notes.append(
        f"The log asks for {figure.key} = {figure.value:g}, which no pack has, so it is {value:g}. An "
        "efficiency or another figure that was kept or set is wrong, or heating or cooling was not logged."
    )
    return replace(figure, value=value, status="rough", interval=None)
