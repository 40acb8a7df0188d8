"""What the plan promised: its replay, open-loop, on each of its own scenarios."""

from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats, Outlook
from twin.audit.metrics import Metrics, mean_metrics
from twin.audit.site_alone import SiteAlone
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.station.simulation import simulate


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


def expect(outlook: Outlook, setpoints: OpenLoop, alone: SiteAlone) -> Expectation:
    """Replay the setpoints on each planned day."""
    forecast = outlook.forecast
    low_c = np.full((len(outlook.booked), outlook.steps), np.nan)
    high_c = low_c.copy()
    asked_kwh = np.zeros_like(low_c)
    each, powers_kw = [], []
    for chance, reality in zip(forecast.probability, as_forecast(outlook), strict=True):
        trace = simulate(outlook, reality, setpoints)
        each.append(alone.metrics(trace, reality))
        powers_kw.append((trace.load_kw, trace.ample_kw, trace.grid_kw))
        pack_c = trace.by_step("pack_c", np.nan)
        low_c, high_c = np.fmin(low_c, pack_c), np.fmax(high_c, pack_c)
        asked_kwh += chance * (trace.by_step("charge_kwh", 0.0) + trace.by_step("heat_kwh", 0.0))
        for row, visit in zip(asked_kwh, trace.visits, strict=True):
            for (step, _), kwh in visit.missed_kwh.items():
                row[step] += chance * kwh
    means = mean_metrics(each, forecast.probability)
    load_kw, ample_kw, grid_kw = np.stack(powers_kw, axis=1)
    return Expectation(means, load_kw, ample_kw, grid_kw.min(0), grid_kw.max(0), low_c, high_c, asked_kwh)
