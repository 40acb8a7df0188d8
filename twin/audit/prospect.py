"""What a plan is likely to do, before its day has come: its replay on fresh scenarios of the forecast."""

import math
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from scenarios.case import Case
from scenarios.day import fresh_scenarios
from scenarios.words import counted
from scenarios.world import Ensemble, Floats, Outlook, Reality, clock_time
from solvers.plan import SolveOptions
from twin.audit.risk import Row, risk_summary, with_drawn_packs
from twin.audit.verdict import unserved_visits
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.parallel import spread
from twin.station.simulation import simulate
from twin.station.trace import Visit

_ROUNDING_KWH = 0.01
_FEWEST, _MOST = 5, 100  # scenarios, unless told
_WORK, _WORK_FOR_A_STAY = 80_000, 1500  # changes of power to replay in all; a calm stay has about 50

_Columns = dict[str, list[Any]]


class _Replay(NamedTuple):
    cost: float
    unmet_kwh: float
    grid_kw: Floats  # [step]
    ready_h: Floats  # [booked stay]; NaN for one that is not served
    work: int  # the vehicles' changes of power, which cost about treble while load is shed


def look_ahead(
    case: Case, outlook: Outlook, setpoints: OpenLoop, samples: int | None, options: SolveOptions
) -> tuple[Row, _Columns, _Columns]:
    """Return the risk as the audit sums it up, and columns by stay and by step. All come as booked."""
    weather = fresh_scenarios(case, samples or _MOST)
    days, drawn = with_drawn_packs(case, outlook, as_forecast(replace(outlook, forecast=weather)))
    alike = len(days) > 1 and not drawn and _all_alike(weather)
    replay = partial(_replay, case, outlook, setpoints)
    first = replay(days[0])
    days = days[: 1 if alike else samples or _affordable(first)]
    options.tell(f"replaying the plan on {counted(len(days), 'scenario')}")
    with closing(spread(replay, days[1:], options.jobs)) as others:
        cost, unmet_kwh, grid_kw, ready_h, _ = map(np.array, zip(first, *others, strict=True))
    served, peak_kw = np.isfinite(ready_h), grid_kw.max(axis=1)
    rows = [
        {"probability": 1.0, "served": each.all(), "cost": money, "unmet_kwh": kwh}
        for each, money, kwh in zip(served, cost, unmet_kwh, strict=True)
    ]
    risk = (
        risk_summary(rows)
        | drawn
        | {
            "has_spread": not alike,
            "peak_grid_kw_mean": float(peak_kw.mean()),
            "peak_grid_kw_high": float(peak_kw.max()),
        }
    )

    def time(elapsed_h: float) -> datetime | None:
        return None if math.isnan(elapsed_h) else clock_time(outlook.start, elapsed_h)

    by_stay: _Columns = {
        "ready": list(map(time, np.fmax.reduce(ready_h, axis=0).tolist())),
        "served_chance": served.mean(axis=0).tolist(),
    }
    bands = {"low": grid_kw.min(axis=0), "mean": grid_kw.mean(axis=0), "high": grid_kw.max(axis=0)}
    return risk, by_stay, {f"grid_{name}_kw": kw.tolist() for name, kw in bands.items()}


def _affordable(first: _Replay) -> int:
    """Return how many replays like the first to make."""
    return max(max(_WORK, _WORK_FOR_A_STAY * len(first.ready_h)) // max(first.work, 1), _FEWEST)


def _all_alike(weather: Ensemble) -> bool:
    parts = weather.air_c, weather.pv_kw, weather.base_load_kw
    return all(part is None or np.ptp(part, axis=0).max() < 1e-9 for part in parts)


def _replay(case: Case, outlook: Outlook, setpoints: OpenLoop, reality: Reality) -> _Replay:
    trace = simulate(outlook, reality, setpoints)
    failed = {visit.stay.vehicle for visit in unserved_visits(case, trace)}
    ready_h = [
        math.nan if visit.stay.vehicle in failed else _ready_h(visit, outlook.step_h)
        for visit in trace.visits
    ]
    changes = sum(len(visit.path) for visit in trace.visits)
    work = round(changes * (1 + 2 * np.isinf(trace.ample_kw).mean()))
    return _Replay(trace.cost, trace.unmet_kwh, trace.grid_kw, np.array(ready_h), work)


def _ready_h(visit: Visit, step_h: float) -> float:
    """Return the end of the step in which a pack reaches its target, or as much of it as it ever does."""
    stay = visit.stay
    enough_soc = min(stay.target_soc, visit.final_soc) - _ROUNDING_KWH / visit.pack.capacity_kwh
    step = visit.first_step + sum(soc < enough_soc for soc in visit.soc)
    return min(max(step * step_h, stay.arrival_h), stay.departure_h)
