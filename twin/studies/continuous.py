"""`tcsc season --continuous`: a winter for each scheme and dispatch, gathered into one study."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd

from scenarios.errors import InputError
from scenarios.winter.legs import Winter
from solvers.schemes import Scheme
from twin.arguments import scheme_name
from twin.results.study import study_files
from twin.studies.job import Row
from twin.studies.months import months_of
from twin.studies.study import Counter, Gathered, Study, checked_folder, concluded
from twin.studies.winter import WinterJob, in_order, winter_jobs
from twin.studies.workers import run_jobs

DAYS = "days"  # the folder of the single days' results
_DAYS_FOR_A_WORKER = 6  # fewer do not repay its start


def run_season(
    study: Study, winter: Winter, out: str | Path | None, report: bool, dask: str | None, tell: Counter | None
) -> pd.DataFrame:
    """Return a row for each day and run, with the summary in its `attrs`."""
    folder = checked_folder(out, study_files(study.kind, report, continuous=True))
    runs, tell = study.single_runs, tell or (lambda done, total: None)
    names = [{"scheme": scheme_name(scheme), "dispatch": dispatch} for scheme, dispatch in runs]
    jobs, places = winter_jobs(study, winter, folder, dask), _places(runs)
    if folder:
        jobs = [
            replace(job, returns_results=True) if dask else replace(job, days=folder / place)
            for job, place in zip(jobs, places, strict=True)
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


def _places(runs: Sequence[tuple[Scheme, str]]) -> list[str]:
    """Return the folder of each run's days. A function's name may not be unique, or fit for a path."""
    if len(runs) == 1:
        return [DAYS]
    if all(isinstance(scheme, str) for scheme, _ in runs):
        return [f"{DAYS}/{scheme}-{dispatch}" for scheme, dispatch in runs]
    return [f"{DAYS}/{number}-{dispatch}" for number, (_, dispatch) in enumerate(runs, 1)]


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
