"""`tcsc season --continuous`: a winter for each scheme and dispatch, gathered into one study."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from scenarios.errors import InputError
from scenarios.winter.legs import Winter
from twin.arguments import scheme_name
from twin.results.folder import check_writable
from twin.results.study import study_files
from twin.studies.job import Row
from twin.studies.journal import Journal
from twin.studies.months import months_of
from twin.studies.study import Counter, Gathered, Study, concluded
from twin.studies.winter import WinterJob
from twin.studies.workers import run_jobs

DAYS = "days"  # the folder of the single days' results
_DAYS_FOR_A_WORKER = 6  # fewer do not repay its start


def run_season(
    study: Study, winter: Winter, out: str | Path | None, report: bool, dask: str | None, tell: Counter | None
) -> pd.DataFrame:
    """Return a row for each day and run, with the summary in its `attrs`."""
    folder, tell = None if out is None else Path(out), tell or (lambda done, total: None)
    if folder:
        check_writable(folder, study_files(study.kind, report, continuous=True))
    runs = [(scheme, dispatch) for scheme, dispatches in study.runs for dispatch in dispatches]
    names = [{"scheme": scheme_name(scheme), "dispatch": dispatch} for scheme, dispatch in runs]
    places = (
        [DAYS]
        if len(runs) == 1
        else [f"{DAYS}/{number}-{one['dispatch']}" for number, one in enumerate(names, 1)]
    )
    if len(runs) > 1 and all(isinstance(scheme, str) for scheme, _ in runs):
        places = [f"{DAYS}/{scheme}-{dispatch}" for scheme, dispatch in runs]
    legs, options = list(winter) if dask else winter, replace(study.options, jobs=1)
    here = None if dask else folder  # a cluster's workers have none of this disk
    jobs = [
        WinterJob(
            legs, scheme, (dispatch,), options, Journal(here), here and here / place, bool(dask and folder)
        )
        for (scheme, dispatch), place in zip(runs, places, strict=True)
    ]
    by_run: list[list[Row]] = [[] for _ in runs]
    tell(0, len(runs) * len(winter))
    with closing(_rows(jobs, study.options.jobs, len(winter), dask)) as rows:
        for done, (number, row) in enumerate(rows, 1):
            if (result := row.pop("result", None)) and folder:
                result.save(folder / places[number] / row["date"], report=False)
            by_run[number].append({"date": str(winter.first)} | names[number] | row)
            tell(done, len(runs) * len(winter))
    by_run = [in_order(rows) for rows in by_run]
    if not any("notes" in row for rows in by_run for row in rows):
        raise InputError(by_run[0][0]["error"])

    months = [named | month for named, rows in zip(names, by_run, strict=True) for month in months_of(rows)]
    kept = [named | {"folder": place} for named, place in zip(names, places, strict=True)] if folder else []
    gathered = Gathered(
        sorted((row for rows in by_run for row in rows), key=lambda row: row["date"]),
        sum(row.pop("reused", False) for rows in by_run for row in rows),
        winter.zone,
        {"continuous": True, "months": months, "days": kept},
    )
    tables = {"months": _months_table(months)} if months else {}
    return concluded(replace(study, notes=tuple(winter.notes)), tables, gathered, folder, report)


def in_order(rows: Sequence[Row]) -> list[Row]:
    """Return one run's rows by date. What a day hands on is `cut_kwh` where no day follows to take it."""
    rows = sorted(rows, key=lambda row: row["date"])
    for row, later in pairwise([*rows, {}]):
        if "carried_kwh" in row:
            row["cut_kwh"] = row["carried_kwh"] * ("carried_kwh" not in later)
            row["wanted_kwh"] -= row["cut_kwh"]
    return rows


def _rows(
    jobs: Sequence[WinterJob], cores: int, days: int, dask: str | None
) -> Generator[tuple[int, Row], None, None]:
    """Several winters run side by side. One alone has its audits done beside it."""
    if not dask and (len(jobs) == 1 or cores == 1):
        for number, job in enumerate(jobs):
            yield from ((number, row) for row in job.rows(min(cores, days // _DAYS_FOR_A_WORKER + 1)))
        return
    with closing(run_jobs(iter(enumerate(jobs)), min(cores, len(jobs)), dask)) as finished:
        yield from ((number, row) for number, _, rows in finished for row in rows)


def _months_table(months: list[Row]) -> pd.DataFrame:
    """A month's charges are in the summary. Here they come to their cost and the highest billed demand."""
    return pd.DataFrame(
        {key: value for key, value in month.items() if key != "demand"}
        | {"billed_kw": max((charge["billed_kw"] for charge in month["demand"]), default=float("nan"))}
        for month in months
    )
