"""The unit of a study's work: one plan for one day, replayed with each dispatch. It needs no file."""

import threading
from dataclasses import dataclass
from typing import Any

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.world import Day
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme
from twin.audit.cost import foreseen, regret
from twin.audit.day import PlayedDay
from twin.audit.metrics import metrics
from twin.audit.verdict import short_visits
from twin.results import tables

Row = dict[str, Any]
_ONE_AT_A_TIME = threading.Lock()  # HiGHS hangs when two threads call it, and a Dask worker may have several


@dataclass(frozen=True, eq=False)
class Job:
    case: Case
    day: Day
    scheme: Scheme
    dispatches: tuple[str, ...]
    options: SolveOptions
    with_traces: bool


def play(job: Job) -> list[Row]:
    """Return a row of plain data for each dispatch. A failure is a row too, with its `error`."""
    with _ONE_AT_A_TIME:
        try:
            return _rows(job)
        except Exception as error:  # whatever a scheme raises, the study must go on
            return failed(job.dispatches, error)


def failed(dispatches: tuple[str, ...], error: BaseException) -> list[Row]:
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return [{"dispatch": dispatch, "error": " ".join(message.split())} for dispatch in dispatches]


def _rows(job: Job) -> list[Row]:
    case, day, rows = job.case, job.day, []
    first = PlayedDay(case, day, job.scheme, job.dispatches[0], job.options)
    plan: Plan = first.plan
    best, best_plan = foreseen(case, day, job.options)
    for index, dispatch in enumerate(job.dispatches):
        played = PlayedDay(case, day, job.scheme, dispatch, job.options, plan) if index else first
        trace = played.trace
        cut_short = best_plan.status == "time-limit" or any(
            happening.event == "replan at time limit" for happening in trace.happenings
        )
        row: Row = {
            "dispatch": dispatch,
            "verdict": played.verdict.kind,
            "mean_air_c": float(trace.air_c.mean()),
            "vehicles": len(trace.visits),
            "short_vehicles": len(short_visits(case, trace)),
            "wanted_kwh": float(sum(stay.wanted_kwh for stay in day.reality.stays)),
            **metrics(trace),
            "headroom_kw": float((trace.grid_limit_kw - trace.grid_kw).min()),
            **{f"expected_{name}": value for name, value in first.expectation.metrics.items()},
            "hindsight_cost": best.cost,
            "hindsight_stored_kwh": best.stored_kwh,
            "hindsight_unmet_kwh": best.unmet_kwh,
            "regret": regret(trace, best, first.problem),
            "objective": plan.objective,
            "gap": plan.gap,
            "status": "time-limit" if cut_short else plan.status,
            "error": "",
            "seconds": plan.seconds,
        }
        if job.with_traces:
            traces = {
                "details": tables.vehicles_table(day.outlook, plan, trace, first.expectation),
                "stations": tables.station_table(day.outlook, trace, first.expectation),
            }
            row["traces"] = {
                name: table.assign(time=table["time"].map(lambda time: time.isoformat())).to_dict("list")
                for name, table in traces.items()
            }
        rows.append(row)
    return rows
