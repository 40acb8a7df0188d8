"""From a played day to its full audit and its `Result`."""

from collections import Counter
from importlib.metadata import version
from typing import Any

import pandas as pd

from scenarios.day import fresh_scenarios
from scenarios.pack import Pack
from twin.audit import risk
from twin.audit.cost import cost_findings, cost_split, foreseen, regret
from twin.audit.day import PlayedDay
from twin.audit.finding import Finding
from twin.audit.here_and_now import here_and_now
from twin.audit.metrics import metrics
from twin.audit.wait_and_see import wait_and_see
from twin.forks import side_by_side
from twin.results import tables
from twin.results.result import Result
from twin.results.schedule import Schedule


def assemble(played: PlayedDay, scheme: str, samples: int) -> Result:
    """Audit the day in full, with `samples` fresh scenarios for its risk."""
    case, day, trace, outlook = played.case, played.day, played.trace, played.day.outlook
    played.options.tell("replaying the planned scenarios, and planning with hindsight")

    def replays() -> Any:
        planned = played.plan.expected_cost or 0.0
        return played.expectation, cost_split(day, played.setpoints, planned, played.expectation, trace.cost)

    def what_if() -> Any:
        headroom_k = risk.cold_headroom_k(case, day, played.scheduler.without_solver())
        return *foreseen(case, day, played.options), headroom_k

    parts = side_by_side([what_if, replays], played.options.jobs)
    (best_trace, best_plan, headroom_k), (expectation, split) = parts
    best = metrics(best_trace) | {
        "regret": regret(trace, best_trace, played.problem),
        "time_limited": best_plan.status == "time-limit",
    }
    risk_audit, risk_findings, risk_rows = _risk(played, headroom_k, samples)
    findings = [
        played.verdict,
        *here_and_now(outlook, played.planned_kwh, trace, played.missed),
        *_replanning(played),
        *wait_and_see(outlook, expectation, trace),
        *cost_findings(split, best, trace),
        *risk_findings,
    ]
    audit = tables.audit_table(outlook, findings)
    schedule = Schedule(played.problem, played.plan, scheme, outlook.forecast_method, day.notes)
    summary = schedule.summary | {
        "release": version("tcsc-twin"),
        "dispatch": played.dispatch,
        "realized": metrics(trace),
        "expected": expectation.metrics,
        "audit": {
            "verdict": played.verdict.kind,
            "reason": played.verdict.message,
            "tolerances": case.audit.model_dump(),
            "cost_split": split,
            "hindsight": best,
            **risk_audit,
            "findings": _records(audit),
        },
        "case": case.model_dump(mode="json", by_alias=True, exclude_none=True),
    }
    packs = [visit.pack for visit in trace.visits] or [Pack()]
    return Result(
        summary,
        played.problem,
        schedule.table,
        tables.station_table(outlook, trace, expectation),
        tables.vehicles_table(outlook, played.plan, trace, expectation),
        tables.stays_table(outlook, played.planned_kwh, trace),
        tables.events_table(outlook, trace),
        audit,
        tables.limits_table(packs[0]),
        pd.DataFrame(risk_rows).astype(dict.fromkeys(metrics(trace), float)) if risk_rows else None,
    )


def _risk(
    played: PlayedDay, headroom_k: float | None, samples: int
) -> tuple[dict[str, Any], list[Finding], list[risk.Row]]:
    case, day = played.case, played.day
    dispatch = "open-loop" if played.dispatch == "open-loop" else "track"
    scheduler = played.scheduler.without_solver()
    findings, rows, by_source = [risk.headroom_finding(headroom_k, played.dispatch)], [], {}
    sources = {
        "samples": fresh_scenarios(case, samples) if samples else None,
        "weather file": day.alternatives,
    }
    for source, weather in sources.items():
        if weather is not None:
            replays = risk.replay_each(case, day, scheduler, source, weather, played.options)
            by_source[source.replace(" ", "_")] = figures = risk.risk_summary(replays) | {
                "dispatch": dispatch
            }
            findings += risk.risk_findings(source, figures)
            rows += replays
    return {"cold_headroom_k": headroom_k, "risk": by_source}, findings, rows


def _replanning(played: PlayedDay) -> list[Finding]:
    if played.dispatch != "replan":
        return []
    count = Counter(happening.event for happening in played.trace.happenings)
    cut, failed = count["replan at time limit"], count["replan fails"]
    message = f"The scheduler made {count['replan'] + cut} new plans"
    message += f"; the time limit cut {cut} of them short" if cut else ""
    message += f"; {failed} more solves failed, and the last plan stood" if failed else ""
    cause = "failed solve" if failed else "time limit" if cut else ""
    return [Finding("here-and-now", "replanning", message + ".", count["replan"] + cut, "plans", cause)]


def _records(audit: pd.DataFrame) -> list[dict[str, Any]]:
    def plain(value: Any) -> Any:
        if pd.isna(value) or value == "":
            return None
        return value.isoformat() if isinstance(value, pd.Timestamp) else value

    return [{key: plain(value) for key, value in row.items()} for row in audit.to_dict("records")]
