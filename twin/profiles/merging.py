"""Fewer periods, for chargers that take only so many.

A dynamic programme puts each connector's breaks where they fit its limits best. One small MILP then sets all
the merged periods' levels together, since they share the grid.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from scenarios.world import Floats
from solvers.milp.backends import solve_program
from solvers.milp.modelling import add_rows, pyo
from solvers.milp.program import Effort, SolverError, compile_model
from twin.profiles.limits import Limits

# The costs of a kWh: not offered, offered in excess, moved to another period, and at the day's dearest price.
_SHORT, _EXCESS, _MOVED, _DEAR = 10.0, 2.0, 1.0, 0.5
_NODES = 200  # a limit on work, so that the result is repeatable

_Period = tuple[int, slice]  # its connector, and its slots


def merged(limits: Limits, max_periods: Sequence[int]) -> Limits:
    """Return limits with no more periods than each connector takes. Those that fit stay as they are."""
    periods = [
        (index, slots)
        for index, cap in enumerate(max_periods)
        if len(limits.period_starts(index)) > cap
        for slots in _best_periods(limits, index, cap)
    ]
    if not periods:
        return limits
    power_kw, heats = limits.power_kw.copy(), limits.heats.copy()
    step_kw, least_kw = limits.step_kw.copy(), limits.least_kw.copy()
    for period in periods:
        plugged = limits.hours[period] > 0
        heats[period] = limits.heats[period].any()
        if plugged.any():  # of several stays in one period, that with the most phases sets the current
            step_kw[period] = limits.step_kw[period][plugged].max()
            least_kw[period] = step_kw[period] * np.ceil(
                least_kw[period][plugged].max() / step_kw[period] - 1e-6
            )
    fewer = replace(limits, heats=heats, step_kw=step_kw, least_kw=least_kw)
    for period, level_kw in zip(periods, _levels_kw(fewer, periods), strict=True):
        power_kw[period] = level_kw
    return replace(fewer, power_kw=power_kw)


def _best_periods(limits: Limits, index: int, count: int) -> list[slice]:
    """Return the periods with the least squared error, in which an unsendable mean counts heavily."""
    edges = np.append(limits.period_starts(index), len(limits.top_kw))
    power_kw, hours, slot_h = limits.power_kw[index], limits.hours[index], np.diff(limits.edges_s) / 3600
    least_kw, most_kw = limits.least_kw[index].max(), limits.most_kw[index].max()

    def sums(values: Floats) -> Floats:
        """Return the sum from each edge, `[first, last]`, to each other."""
        totals = np.append(0.0, values.cumsum())[edges]
        return totals - totals[:, None]

    span_h, plugged_h, energy_kwh = sums(slot_h), sums(hours), sums(power_kw * hours)
    level_kw = energy_kwh / plugged_h.clip(1e-9)
    error = sums(power_kw**2 * slot_h) - 2 * level_kw * sums(power_kw * slot_h) + level_kw**2 * span_h
    error += _SHORT * most_kw * np.minimum(energy_kwh, (least_kw - level_kw).clip(0) * plugged_h)
    heated_h = sums(limits.heats[index] * slot_h)
    error += (heated_h > 0) * (span_h - heated_h)  # heat that nobody planned, as if of 1 kW
    error[np.tril_indices(len(edges))] = np.inf
    best, came_from = error[0], []
    for _ in range(count - 1):
        totals = best[:, None] + error
        came_from.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    breaks = [len(edges) - 1]
    for firsts in reversed(came_from):
        breaks.append(int(firsts[breaks[-1]]))
    return [slice(*pair) for pair in pairwise(edges[[0, *reversed(breaks)]])]


def _levels_kw(limits: Limits, periods: Sequence[_Period]) -> Floats:
    """Return each period's limit: one that can be sent, within the top, and keeping each stay's energy."""
    numbers, changed = range(len(periods)), sorted({index for index, _ in periods})
    room_kw = (limits.top_kw - np.delete(limits.power_kw, changed, axis=0).sum(axis=0)).clip(0)
    wanted_kwh = np.bincount(limits.stay[changed].ravel(), (limits.power_kw * limits.hours)[changed].ravel())
    dearness = limits.price_per_kwh / max(np.abs(limits.price_per_kwh).max(), 1e-9)
    least_kw = np.array([limits.least_kw[period].max() for period in periods])
    model = pyo.ConcreteModel()
    model.level_kw, model.raised_kw = (pyo.Var(numbers, bounds=(0, None)) for _ in range(2))
    model.on = pyo.Var(numbers, domain=pyo.Binary)
    model.short_kwh, model.excess_kwh = (pyo.Var(range(len(wanted_kwh)), bounds=(0, None)) for _ in range(2))
    rows, costs, in_slot, offered_kwh = [], [], defaultdict(list), defaultdict(list)
    for number, period in enumerate(periods):
        level_kw, hours, stays = model.level_kw[number], limits.hours[period], limits.stay[period]
        most_kw = max(limits.most_kw[period].max(), least_kw[number]) * hours.any()
        mean_kw = limits.power_kw[period] @ hours / max(hours.sum(), 1e-9)
        rows += [
            level_kw >= least_kw[number] * model.on[number],
            level_kw <= most_kw * model.on[number],
            level_kw <= mean_kw + model.raised_kw[number],
        ]
        costs.append(
            _MOVED * hours.sum() * model.raised_kw[number] + _DEAR * (dearness[period[1]] @ hours) * level_kw
        )
        for slot in range(period[1].start, period[1].stop):
            in_slot[slot].append(level_kw)
        for stay in np.unique(stays).tolist():
            offered_kwh[stay].append(hours[stays == stay].sum() * level_kw)
    rows += [sum(levels_kw) <= room_kw[slot] for slot, levels_kw in in_slot.items()]
    for stay, parts_kwh in offered_kwh.items():
        rows.append(sum(parts_kwh) + model.short_kwh[stay] - model.excess_kwh[stay] == wanted_kwh[stay])
        costs.append(_SHORT * model.short_kwh[stay] + _EXCESS * model.excess_kwh[stay])
    add_rows(model, "rows", rows)
    model.objective = pyo.Objective(expr=sum(costs))
    program, columns = compile_model(model)
    if (found := solve_program(program, Effort(gap=1e-3, nodes=_NODES)).x) is None:
        raise SolverError("no levels were found for the merged periods")
    levels_kw = found[[columns[id(model.level_kw[number])] for number in numbers]]
    return np.where(levels_kw > least_kw / 2, np.maximum(levels_kw, least_kw), 0.0)
