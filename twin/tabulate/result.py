"""An audited day as its `Result`."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from scenarios.world import Outlook, clock_time
from twin.audit.bill import DemandPeak
from twin.audit.day import Audit
from twin.audit.finding import wall_clock
from twin.audit.meters import Meters
from twin.results.result import Result
from twin.results.schedule import day_schedule
from twin.tabulate import tables
from twin.tabulate.measured import with_measured


def day_result(scheme: str, audit: Audit, continuous: bool = False, meters: Meters | None = None) -> Result:
    """`continuous` marks the day as one of a continuous season. `meters` are set against it."""
    played, expectation, risk, verdict = audit.played, audit.expectation, audit.risk, audit.findings[0]
    case, day, trace, outlook = played.case, played.day, played.trace, played.day.outlook
    findings = tables.audit_table(outlook, audit.findings)
    schedule = day_schedule(day, played.problem, played.plan, scheme, case.tariff.currency)
    summary = schedule.summary | {
        "release": version("tcsc-twin"),
        "dispatch": played.dispatch,
        **({"continuous": True} if continuous else {}),
        "realized": audit.realized,
        "expected": expectation.metrics,
        "audit": {
            "verdict": verdict.kind,
            "reason": verdict.message,
            "tolerances": case.audit.model_dump(),
            "cost_split": audit.cost_split,
            "demand": [_peak_record(outlook, peak) for peak in audit.peaks],
            "hindsight": audit.hindsight,
            "on_arrival": audit.on_arrival,
            "cold_headroom_k": risk.cold_headroom_k,
            "risk": risk.by_source,
            "findings": tables.records(findings),
        },
        "case": case.model_dump(mode="json", by_alias=True, exclude_none=True),
    }
    result = Result(
        summary,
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


def _peak_record(outlook: Outlook, peak: DemandPeak) -> dict[str, Any]:
    record = asdict(peak) | dict.fromkeys(("time", "end_time", "when"))
    if span_h := record.pop("span_h"):
        start, end = (clock_time(outlook.start, time_h).isoformat() for time_h in span_h)
        record.update(time=start, end_time=end, when=wall_clock(outlook, *span_h))
    return record
