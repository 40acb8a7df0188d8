"""The unit of a study's work: one plan for one day, replayed with each dispatch. It needs no file."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from scenarios.case import Case
from scenarios.errors import in_one_line
from scenarios.world import Day
from solvers.plan import SolveOptions
from solvers.schemes import Scheme
from twin.audit.day import Audit
from twin.audit.verdict import short_visits
from twin.dispatch.replan import replans_cut_short
from twin.flow import run_day
from twin.given_plan import GivenPlan
from twin.tabulate import tables

Row = dict[str, Any]
_OF_HINDSIGHT = (
    *("cost", "energy_cost", "demand_cost", "export_revenue", "vehicle_cost"),
    *("stored_kwh", "unmet_kwh", "surplus_kwh"),
)


@dataclass(frozen=True, eq=False)
class Job:
    case: Case
    day: Day
    scheme: Scheme
    dispatches: tuple[str, ...]
    options: SolveOptions
    with_traces: bool
    given: GivenPlan | None = None  # in place of the scheme's plan

    def run(self) -> list[Row]:
        """Return a row of plain data for each dispatch. A failure is a row too, with its `error`."""
        try:
            tabulate = partial(row_of, self.with_traces)
            return run_day(
                self.case,
                self.scheme,
                self.dispatches,
                self.options,
                tabulate,
                day=self.day,
                given=self.given,
            )
        except Exception as error:  # whatever a scheme raises, the study must go on
            return failed(self.dispatches, error)

    @property
    def decisive(self) -> object | None:
        """All that decides its rows; None for a function, which may change unseen."""
        case = self.case  # the rest of it has had its say in the day
        keys = case.planning, case.audit, case.forecast.correlation_h
        given = self.given and (self.given.plan, self.given.kind)
        facts = self.day, *keys, given, self.scheme, self.dispatches, self.options, self.with_traces
        return facts if isinstance(self.scheme, str) else None


def failed(dispatches: tuple[str, ...], error: BaseException) -> list[Row]:
    return [{"dispatch": dispatch, "error": in_one_line(error)} for dispatch in dispatches]


def row_of(with_traces: bool, audit: Audit) -> Row:
    played, expectation, best = audit.played, audit.expectation, audit.hindsight
    day, plan, trace = played.day, played.plan, played.trace
    cut_short = best["time_limited"] or replans_cut_short(trace)
    row: Row = {
        "dispatch": played.dispatch,
        "verdict": audit.findings[0].kind,
        "mean_air_c": float(trace.air_c.mean()),
        "vehicles": len(trace.visits),
        "short_vehicles": len(short_visits(played.case, trace)),
        "wanted_kwh": float(sum(visit.stay.wanted_kwh for visit in trace.visits)),
        **audit.realized,
        "headroom_kw": float((trace.grid_limit_kw - trace.grid_kw).min()),
        "grid_limit_kw": float(trace.grid_limit_kw.max()),
        "peak_over_plan_kw": max((peak.over_plan_kw for peak in audit.peaks), default=0.0),
        **{f"expected_{name}": value for name, value in expectation.metrics.items()},
        **{f"hindsight_{name}": best[name] for name in _OF_HINDSIGHT},
        "regret": best["regret"],
        "objective": plan.objective,
        "gap": plan.gap,
        "status": "time-limit" if cut_short else plan.status,
        "error": "",
        "seconds": plan.seconds,
    }
    if with_traces:
        traces = {
            "details": tables.vehicles_table(day.outlook, plan, trace, expectation),
            "stations": tables.station_table(day.outlook, plan, trace, expectation),
        }
        row["traces"] = {
            name: table.assign(time=table["time"].map(lambda time: time.isoformat())).to_dict("list")
            for name, table in traces.items()
        }
    return row
