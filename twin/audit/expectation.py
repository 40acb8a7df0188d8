"""What the plan promised: its replay, open-loop, on each of its own scenarios."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scenarios.case.sections import USUAL_TOLERANCES
from scenarios.model.problem import Problem
from scenarios.world import Floats, Outlook
from solvers.plan import Plan
from twin.audit.metrics import Metrics, mean_metrics
from twin.audit.missed import Given, due_kwh, missed_energy, without_refusals
from twin.audit.site_alone import SiteAlone
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.station.meter import netted
from twin.station.simulation import simulate
from twin.station.trace import Cause, Trace

_DRAWN = (Cause.HEATING, Cause.COOLING, Cause.CABIN)  # not stored, but on the meter


@dataclass(frozen=True, eq=False)
class Expectation:
    """Means, and bands from the lowest to the highest scenario."""

    metrics: Metrics
    load_kw: Floats  # [scenario, step]
    ample_kw: Floats  # [scenario, step], as in `Trace`
    grid_low_kw: Floats  # [step]
    grid_high_kw: Floats
    pack_low_c: Floats  # [booked stay, step], at the step's start
    pack_high_c: Floats
    asked_kwh: Floats  # [booked stay, step]: mean charging and heating, delivered or missed
    stored_kwh: Floats  # [booked stay]


def expect(
    outlook: Outlook,
    problem: Problem,
    plan: Plan,
    alone: SiteAlone,
    given: Given | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> Expectation:
    """Replay the setpoints on each planned day. A `given` schedule's grid band is that of its setpoints."""
    forecast, setpoints = outlook.forecast, OpenLoop(problem, plan)
    low_c = np.full((len(outlook.booked), outlook.steps), np.nan)
    high_c = low_c.copy()
    asked_kwh, stored_kwh = np.zeros_like(low_c), np.zeros(len(low_c))
    ordered_kwh = due_kwh(outlook, plan, 0.0, given)
    each, powers_kw = list[Metrics](), []
    for chance, reality in zip(forecast.probability, as_forecast(outlook), strict=True):
        tell(f"replaying planned scenario {len(each) + 1} of {len(forecast.probability)}")
        trace = simulate(outlook, reality, setpoints)
        trace = without_refusals(trace) if given == "limits" else trace
        each.append(alone.metrics(trace, reality))
        grid_kw = _as_ordered_kw(outlook, ordered_kwh, trace) if given else trace.grid_kw
        powers_kw.append((trace.load_kw, trace.ample_kw, grid_kw))
        stored_kwh += chance * np.array([visit.stored_kwh for visit in trace.visits])
        pack_c = trace.by_step("pack_c", np.nan)
        low_c, high_c = np.fmin(low_c, pack_c), np.fmax(high_c, pack_c)
        asked_kwh += chance * (trace.by_step("charge_kwh", 0.0) + trace.by_step("heat_kwh", 0.0))
        for row, visit in zip(asked_kwh, trace.visits, strict=True):
            for (step, _), kwh in visit.missed_kwh.items():
                row[step] += chance * kwh
    means = mean_metrics(each, forecast.probability)
    load_kw, ample_kw, grid_kw = np.stack(powers_kw, axis=1)
    band_kw = grid_kw.min(0), grid_kw.max(0)
    return Expectation(means, load_kw, ample_kw, *band_kw, low_c, high_c, asked_kwh, stored_kwh)


def _as_ordered_kw(outlook: Outlook, ordered_kwh: Floats, trace: Trace) -> Floats:
    """Return the grid draw, had the setpoints been delivered. A limit counts where its vehicle left short."""
    missed, lacking_kwh = missed_energy(outlook, ordered_kwh, trace), np.zeros(outlook.steps)
    for visit, firm_kwh in zip(trace.visits, ordered_kwh, strict=True):
        for (step, _), kwh in missed[visit.stay.vehicle].items():
            lacking_kwh[step] += kwh
        if not firm_kwh.any() and visit.unmet_kwh > USUAL_TOLERANCES.unmet_kwh:
            for (step, cause), kwh in visit.untaken_kwh.items():
                lacking_kwh[step] += kwh * (cause not in _DRAWN)
    total_kw = trace.total_kw + lacking_kwh / outlook.step_h
    return netted(outlook, total_kw, trace.pv_available_kw, trace.grid_limit_kw)[0]
