"""`twin.size`."""

import datetime as dt
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path

import pandas as pd

from scenarios.case import Case
from scenarios.errors import InputError
from solvers.schemes import Scheme
from twin.arguments import as_case, solve_options
from twin.dispatch.scheduler import check_dispatch
from twin.results.study import save_study, study_files
from twin.studies.api import span
from twin.studies.journal import Journal
from twin.studies.size.answer import LABELS, answer, trial_rows
from twin.studies.size.question import Question
from twin.studies.size.scale import scale_of
from twin.studies.size.searches import Searches
from twin.studies.size.words import in_words
from twin.studies.study import Counter, checked_folder, summary_of


def size(
    case: Case | str | Path | None,
    key: str,
    between: Iterable[float] | str,
    *,
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    fail_days: int = 0,
    resolution: float | None = None,
    scheme: Scheme = "tcsc",
    dispatch: str = "open-loop",
    solver: str = "highs",
    time_limit_s: float | None = None,
    out: str | Path | None = None,
    report: bool = True,
    jobs: int | None = None,
    dask: str | None = None,
    progress: Counter | None = None,
) -> pd.DataFrame:
    """Find the smallest value of a dotted key, `between` two, at which the case's day passes the audit.

    With `first` and `last` it is a continuous season, of which `fail_days` may fail. It returns a row for
    each trial. The answer is `attrs["summary"]["value"]`: None where the top of the range fails.
    The rest is as for `compare`, but for one scheme and one dispatch.
    """
    options = solve_options(scheme, solver, time_limit_s, jobs, None)
    check_dispatch(dispatch)
    if not isinstance(fail_days, Integral) or fail_days < 0:
        raise InputError(f"--fail-days {fail_days}: give a whole number of days, 0 or more.")
    case = as_case(case)
    scale = scale_of(case, key, between, resolution)
    question = Question(case, scale, span(first, last), int(fail_days), scheme, dispatch, options)
    for end in (scale.low, scale.high):
        question.setting(end)  # an unreadable file, or a value that no pack takes, is refused once
    folder = checked_folder(out, study_files("size", report))

    searches = Searches(question, Journal(folder), dask, progress)
    searches.run()
    rows, facts = trial_rows(question, searches.outcomes), answer(question, searches.outcomes)
    table = pd.DataFrame(rows).astype(dict.fromkeys(("unmet_kwh", "cost", "peak_grid_kw"), float))
    zone, notes = question.setting(scale.high if facts["value"] is None else facts["value"])
    own = {
        "varied": LABELS,
        "tables": ["size"],
        "runs": len(rows),
        "failed_runs": sum(not row["days"] for row in rows),
        "reused_runs": searches.reused,
        **in_words(facts, rows, case.tariff.currency),
        **facts,
        "rows": rows,
    }
    summary = summary_of("size", case, options, zone, own, notes)
    if folder:
        save_study(folder, summary, {"size": table}, report)
    table.attrs["summary"] = summary
    return table
