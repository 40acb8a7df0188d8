"""The three studies, from Python. Each returns a DataFrame with a row a run, and `attrs["summary"]`."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.case import Case
from scenarios.case.case import parse_value
from scenarios.case.values import parse_date
from scenarios.day import set_up
from scenarios.errors import InputError
from scenarios.tariff.demand import demand_rules
from scenarios.winter.legs import Winter
from scenarios.winter.roster import date_changes, dates_from
from solvers.plan import SolveOptions
from solvers.schemes import SCHEMES, Scheme
from twin.arguments import as_case, solve_options
from twin.dispatch.scheduler import DISPATCHES, check_dispatch
from twin.studies.continuous import run_season
from twin.studies.study import Counter, Study, run_study
from twin.studies.swept_winters import sweep_winters

MOST_POINTS = 10_000
_QUICK_SCHEMES = ("tcsc", "smart-heat", "instant-heat", "no-heat")
_Runs = list[tuple[Scheme, tuple[str, ...]]]


def compare(
    case: Case | str | Path | None = None,
    *,
    scheme: Scheme | Iterable[Scheme] | None = None,
    dispatch: str | Iterable[str] | None = None,
    solver: str = "highs",
    time_limit_s: float | None = None,
    out: str | Path | None = None,
    report: bool = True,
    jobs: int | None = None,
    dask: str | None = None,
    progress: Counter | None = None,
) -> pd.DataFrame:
    """Run one day with each scheme and each dispatch. Either may be one, a list, or "all".

    With neither given, it runs `tcsc` with every dispatch, and the three baselines open-loop.
    With `out`, the results are written there, and an interrupted study resumes from there.
    `jobs` counts local processes; `dask` is a scheduler's address. `progress(done, total)` counts runs.
    """
    runs, options = _runs(scheme or _QUICK_SCHEMES, dispatch or "open-loop", solver, time_limit_s, jobs)
    if scheme is None and dispatch is None:
        runs[0] = ("tcsc", DISPATCHES)
    return run_study(Study("compare", as_case(case), [({}, {})], runs, options), out, report, dask, progress)


def sweep(
    case: Case | str | Path | None,
    vary: Mapping[str, Iterable[Any]],
    *,
    plan: Any = None,
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    scheme: Scheme | Iterable[Scheme] = "tcsc",
    dispatch: str | Iterable[str] = "open-loop",
    solver: str = "highs",
    time_limit_s: float | None = None,
    out: str | Path | None = None,
    report: bool = True,
    jobs: int | None = None,
    dask: str | None = None,
    progress: Counter | None = None,
) -> pd.DataFrame:
    """Run every combination of the values in `vary`, by dotted key, with the same random draws at each.

    With `first` and `last`, each run is a continuous season, and its row has that season's totals.
    With `plan`, which is as for `replay`, that one schedule is replayed at each point, and none is made.
    The rest is as for `compare`.
    """
    runs, options = _runs(scheme, dispatch, solver, time_limit_s, jobs)
    case, days = as_case(case), span(first, last)
    if days and "day.date" in vary:
        raise InputError("--vary day.date has no effect with --from and --to, which set the dates. Drop one.")
    if plan is not None and days:
        raise InputError("--plan is one day's schedule, and --from and --to ask for a season. Drop one.")
    if plan is not None and len(runs) > 1:
        raise InputError("With --plan, a scheme serves only to replan. Give one --scheme, or none.")
    values = {key: _listed(given) for key, given in vary.items()}
    count = math.prod(map(len, values.values()))
    if not values or not count:
        raise InputError("A sweep needs a key and its values, such as --vary weather.shift_c=-10,-5,0")
    _check_count(count, "points", "Vary fewer values, or split the sweep.")
    points = []
    for combination in product(*values.values()):
        changes = dict(zip(values, combination, strict=True))
        case.with_values(changes)  # a wrong key or value is refused before any run
        points.append(({key: _label(parse_value(key, value)) for key, value in changes.items()}, changes))
    study = Study("sweep", case, points, runs, options, plan=plan)
    if days:
        return sweep_winters(study, days, out, report, dask, progress)
    return run_study(study, out, report, dask, progress)


def season(
    case: Case | str | Path | None,
    first: dt.date | str,
    last: dt.date | str,
    *,
    continuous: bool = False,
    scheme: Scheme | Iterable[Scheme] = "tcsc",
    dispatch: str | Iterable[str] = "open-loop",
    solver: str = "highs",
    time_limit_s: float | None = None,
    out: str | Path | None = None,
    report: bool = True,
    jobs: int | None = None,
    dask: str | None = None,
    progress: Counter | None = None,
) -> pd.DataFrame:
    """Run each day from `first` to `last`, both included. The rest is as for `compare`.

    With `continuous` it is one unbroken simulation, billed by the month, and `out` also gets each day's
    `Result`, in days/DATE. Without it the days are independent: a stay that spans two is cut at the window's
    edge, and each day asks for its share of the energy.
    `fleet.date`, `tariff.date` and `site.load.date` go with `first`, and move on day by day.
    """
    runs, options = _runs(scheme, dispatch, solver, time_limit_s, jobs)
    case, (first, last) = as_case(case), dates(first, last)
    if continuous:
        study = Study("season", case, [({"date": ""}, {})], runs, options)
        return run_season(study, Winter(case, first, last), out, report, dask, progress)
    if case.day.hours > 24:
        raise InputError(
            f"day.hours = {case.day.hours:g} makes a season's days overlap, and count stays twice. Use 24 "
            "or less, or --continuous."
        )
    set_up(case.with_values({"day.date": first}), [])  # an unreadable file is refused once, not every day
    case, notes = _billed_by_the_day(case)
    points = [({"date": str(on)}, date_changes(case, first, on)) for on in dates_from(first, last)]
    return run_study(Study("season", case, points, runs, options, notes), out, report, dask, progress)


def _billed_by_the_day(case: Case) -> tuple[Case, tuple[str, ...]]:
    """Take `so_far_kw` out: days that know nothing of each other would each pay for the same rise."""
    tariff = case.tariff
    if not demand_rules(tariff):
        return case, ()
    given = {f"tariff.demand.{at}.so_far_kw": one.so_far_kw for at, one in enumerate(tariff.demand or ())}
    unset = {
        key: None for key, kw in (given | {"tariff.so_far_kw": tariff.so_far_kw}).items() if kw is not None
    }
    note = (
        "Each day bears one day's share of a demand charge, on its own peak. A real month is billed on its "
        "highest peaks, and so may cost far more than the sum of its days."
    )
    if not unset:
        return case, (note,)
    return case.with_values(unset), (
        note,
        "so_far_kw is not used in a season: each day would pay for the same rise.",
    )


def _listed(given: Any, every: tuple[str, ...] = ()) -> list[Any]:
    values = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    return list(every) if every and values == ["all"] else values


def _runs(
    scheme: Any, dispatch: Any, solver: str, time_limit_s: float | None, jobs: int | None
) -> tuple[_Runs, SolveOptions]:
    schemes, dispatches = (
        dict.fromkeys(_listed(scheme, SCHEMES)),
        tuple(dict.fromkeys(_listed(dispatch, DISPATCHES))),
    )
    if not schemes or not dispatches:
        raise InputError("A study needs a scheme and a dispatch, and one of the lists is empty.")
    for one in dispatches:
        check_dispatch(one)
    options = [solve_options(one, solver, time_limit_s, jobs, None) for one in schemes]
    return [(one, dispatches) for one in schemes], options[0]


def _label(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else "default" if value is None else str(value)


def span(first: dt.date | str | None, last: dt.date | str | None) -> tuple[dt.date, dt.date] | None:
    """Return a season's first and last day, or None where neither is given."""
    if first is None and last is None:
        return None
    if first is None or last is None:
        raise InputError("--from and --to go together. Give both for a season, or neither for one day.")
    return dates(first, last)


def dates(first: dt.date | str, last: dt.date | str) -> tuple[dt.date, dt.date]:
    """Return a season's first and last day."""
    first, last = _date("--from", first), _date("--to", last)
    if last < first:
        raise InputError(f"The season ends on {last}, before it starts on {first}. Check the years.")
    _check_count((last - first).days + 1, "days", "Check the years, or split the season.")
    return first, last


def _date(option: str, value: dt.date | str) -> dt.date:
    try:
        return parse_date(value.date() if isinstance(value, dt.datetime) else value)
    except ValueError as error:
        raise InputError(f"{option} {value}: {error}.") from None


def _check_count(count: int, noun: str, fix: str) -> None:
    if count > MOST_POINTS:
        raise InputError(f"This study has {count:,} {noun}, over the limit of {MOST_POINTS:,}. {fix}")
