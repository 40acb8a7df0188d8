"""An audited day as its `Result`, and a glance at one as its `Preview`."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from scenarios.world import Outlook, clock_time
from twin.audit.bill import DemandPeak
from twin.audit.day import Audit, PlayedDay
from twin.audit.finding import wall_clock
from twin.audit.meters import Meters
from twin.results.preview import Preview
from twin.results.result import Result
from twin.results.schedule import Schedule, day_schedule
from twin.tabulate import tables
from twin.tabulate.measured import with_measured

# A glance replays one scenario, and leaves these out.
_BANDS_KW = ["planned_grid_low_kw", "planned_grid_high_kw"]
_BANDS_C = ["planned_pack_low_c", "planned_pack_high_c"]
_OF_A_GLANCE = ("verdict", "reason", "tolerances", "demand", "findings", "cost_split")


def day_result(scheme: str, audit: Audit, continuous: bool = False, meters: Meters | None = None) -> Result:
    """`continuous` marks the day as one of a continuous season. `meters` are set against it."""
    played, expectation, risk = audit.played, audit.expectation, audit.risk
    trace, outlook = played.trace, played.day.outlook
    findings = tables.audit_table(outlook, audit.findings)
    schedule = _schedule(scheme, played)
    result = Result(
        _summary(schedule, audit, findings, continuous),
        played.problem,
        schedule.table,
        tables.station_table(outlook, played.plan, trace, expectation),
        tables.vehicles_table(outlook, played.plan, trace, expectation),
        tables.stays_table(outlook, played.planned_kwh, trace),
        tables.events_table(outlook, trace),
        findings,
        tables.limits_table(trace),
        pd.DataFrame(risk.rows).astype(dict.fromkeys(audit.realized, float)) if risk.rows else None,
        schedule.site_table,
    )
    return with_measured(result, played, meters) if meters else result


def day_preview(scheme: str, glance: Audit, rough: bool) -> Preview:
    played, outlook = glance.played, glance.played.day.outlook
    summary = _summary(_schedule(scheme, played), glance, tables.audit_table(outlook, glance.findings))
    del summary["expected"]
    summary["audit"] = {key: summary["audit"][key] for key in _OF_A_GLANCE}
    day = outlook, played.plan, played.trace, glance.expectation
    shown = {
        "station": tables.station_table(*day).drop(columns=_BANDS_KW),
        "vehicles": tables.vehicles_table(*day).drop(columns=_BANDS_C),
        "stays": tables.stays_table(outlook, played.planned_kwh, played.trace),
    }
    return Preview(summary, shown, rough)


def _schedule(scheme: str, played: PlayedDay) -> Schedule:
    return day_schedule(played.day, played.problem, played.plan, scheme, played.case.tariff.currency)


def _summary(
    schedule: Schedule, audit: Audit, findings: pd.DataFrame, continuous: bool = False
) -> dict[str, Any]:
    played, risk, verdict = audit.played, audit.risk, audit.findings[0]
    return schedule.summary | {
        "release": version("tcsc-twin"),
        "dispatch": played.dispatch,
        **({"continuous": True} if continuous else {}),
        "realized": audit.realized,
        "expected": audit.expectation.metrics,
        "audit": {
            "verdict": verdict.kind,
            "reason": verdict.message,
            "tolerances": played.case.audit.model_dump(),
            "cost_split": audit.cost_split,
            "demand": [_peak_record(played.day.outlook, peak) for peak in audit.peaks],
            "hindsight": audit.hindsight,
            "on_arrival": audit.on_arrival,
            "cold_headroom_k": risk.cold_headroom_k,
            "risk": risk.by_source,
            "findings": tables.records(findings),
        },
        "case": played.case.model_dump(mode="json", by_alias=True, exclude_none=True),
    }


def _peak_record(outlook: Outlook, peak: DemandPeak) -> dict[str, Any]:
    record = asdict(peak) | dict.fromkeys(("time", "end_time", "when"))
    if span_h := record.pop("span_h"):
        start, end = (clock_time(outlook.start, time_h).isoformat() for time_h in span_h)
        record.update(time=start, end_time=end, when=wall_clock(outlook, *span_h))
    return record
