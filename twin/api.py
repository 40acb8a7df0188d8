"""One day from Python. Each command is a call of one of these.

Heavy libraries are imported where they are first needed, so planning a bare problem loads no pandas.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios import examples
from scenarios.errors import InputError
from scenarios.model.problem import Problem
from scenarios.model.problem_file import read_problem
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme, solve
from twin.arguments import Progress, as_case, is_problem_file, scheme_name, solve_options
from twin.results.folder import write_new
from twin.results.plan_notes import plan_notes
from twin.results.planned import Prospect
from twin.results.schedule import Schedule, day_schedule

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.case import Case
    from twin.results.preview import Preview
    from twin.results.result import Result

MOST_SAMPLES = 100_000
_PLANNED_AFRESH = (
    "No plan was given, so the day was planned afresh. Give the one that the chargers ran as --plan."
)


def init(folder: str | Path, example: str = examples.DEFAULT) -> list[Path]:
    """Write an example's commented case and its files into a folder, and return their paths."""
    from scenarios.examples.copy import example_files

    return write_new(Path(folder), example_files(example))


def save_case(case: "Case | str | Path | None", folder: str | Path) -> list[Path]:
    """Write a case as case.toml into a folder, with a copy of every file that it names. Return the paths."""
    from twin.case_folder import case_files

    return write_new(Path(folder), case_files(as_case(case)))


def check(case: "Case | str | Path | None" = None, plan: Any = None) -> dict[str, Any]:
    """Return how each of a case's files was read, and a `plan`'s, and what the day takes from them.

    The keys are `case`, `files`, `day`, `bill`, `notes` and `error`: why readable files make no day, or None.
    """
    from scenarios.account import account

    case = as_case(case)
    if (plan := case.run.plan_file if plan is None else plan) is None:
        return account(case)
    from twin.given_plan import plan_account

    return plan_account(case, plan)


def plan(
    case: "Case | Problem | str | Path | None" = None,
    *,
    scheme: Scheme = "tcsc",
    samples: int | None = 0,
    solver: str = "highs",
    time_limit_s: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Schedule:
    """Plan a case's day, or a bare problem (a `Problem` or a .json file).

    With `samples`, a case's plan is replayed on so many fresh scenarios of its forecast, for the ready times,
    the peak and the chance that all are served. None is 100, or fewer where a replay is much work.
    """
    options = solve_options(scheme, solver, time_limit_s, jobs, progress)
    _check_samples(0 if samples is None else samples)
    if is_problem_file(case):
        case = read_problem(Path(str(case)))
    if isinstance(case, Problem):
        if samples:
            raise InputError("A bare problem has no forecast to draw samples from. Plan its case for those.")
        made, name = solve(case, scheme, options), scheme_name(scheme)
        return Schedule(case, made, name, notes=tuple(plan_notes(case, made, name)))
    from scenarios.day import build_day
    from twin.audit.binding import planned_limit
    from twin.dispatch.returns import plan_day

    case = as_case(case)
    day = build_day(case)
    problem, made = plan_day(
        case, day.outlook, lambda one, hint: solve(one, scheme, replace(options, start=hint))
    )
    schedule = day_schedule(day, problem, made, scheme_name(scheme), case.tariff.currency)
    schedule = replace(schedule, limit=planned_limit(case, day.outlook, problem, made))
    if samples == 0:
        return schedule
    from twin.audit.prospect import look_ahead
    from twin.dispatch.open_loop import OpenLoop

    prospect = Prospect(*look_ahead(case, day.outlook, OpenLoop(problem, made), samples, options))
    return replace(schedule, prospect=prospect)


def run(
    case: "Case | str | Path | None" = None,
    *,
    scheme: Scheme | None = None,
    dispatch: str | None = None,
    samples: int = 0,
    solver: str = "highs",
    time_limit_s: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    preview: "Callable[[Preview], None] | None" = None,
) -> "Result":
    """Plan a day the evening before, replay it on what really came, and audit it.

    `case` is a `Case`, a case file or its folder, or an example's name; None is the bundled winter day.
    `scheme` is a name, or your own function from `Problem` to `Plan`. It and `dispatch` default to the case's
    `[run]` table, and else to "tcsc" and "open-loop". `samples` is the number of fresh scenarios on which to
    measure the risk. `time_limit_s` applies to each solve. `preview` is shown the day once or twice before
    the audit is done. To end a run early, raise from it or from `progress`.
    """
    case = as_case(case)
    given, scheme = (case.run.plan_file, case.run.scheme or "tcsc") if scheme is None else (None, scheme)
    options = solve_options(scheme, solver, time_limit_s, jobs, progress)
    dispatch = (case.run.dispatch or "open-loop") if dispatch is None else dispatch
    return _run(case, given, scheme, dispatch, samples, options, preview=preview)


def replay(
    case: "Case | str | Path | None",
    plan: "Schedule | Result | Plan | pd.DataFrame | str | Path | None" = None,
    *,
    measured: "pd.DataFrame | str | Path | None" = None,
    scheme: Scheme = "tcsc",
    dispatch: str = "open-loop",
    samples: int = 0,
    solver: str = "highs",
    time_limit_s: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> "Result":
    """Audit a given schedule, ours or another tool's, on a case's realized day.

    A `Schedule`, a `Result`, a saved folder or its plan.csv brings the battery's schedule with it.
    `measured` is the real power of the site's meter or the chargers, to set the twin's against. With it,
    `plan` may be left out: `scheme` then plans the day, as it does where `dispatch="replan"` solves again.
    The rest is as for `run`.
    """
    options = solve_options(scheme, solver, time_limit_s, jobs, progress)
    case = as_case(case)
    measured = case.measured.file if measured is None else measured
    if plan is None and measured is None:
        raise InputError("replay needs a plan: give --plan. To make one and replay it, use run.")
    return _run(case, plan, scheme, dispatch, samples, options, measured)


def _check_samples(samples: int) -> None:
    if not isinstance(samples, Integral) or not 0 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples is {samples!r}: give a whole number from 0 to {MOST_SAMPLES:,}.")


def _run(
    case: "Case",
    given: Any,
    scheme: Scheme,
    dispatch: str,
    samples: int,
    options: SolveOptions,
    measured: Any = None,
    preview: "Callable[[Preview], None] | None" = None,
) -> "Result":
    from scenarios.day import build_day
    from twin.audit.day import Audit
    from twin.audit.meters import read_meters
    from twin.dispatch.scheduler import check_dispatch
    from twin.flow import run_day
    from twin.tabulate.result import day_preview, day_result

    check_dispatch(dispatch)
    _check_samples(samples)
    name = scheme_name(scheme) if given is None else given.scheme if isinstance(given, Schedule) else "given"
    day = build_day(case)
    if given is None and measured is not None:
        day = replace(day, notes=(*day.notes, _PLANNED_AFRESH))
    tabulate = partial(
        day_result, name, meters=None if measured is None else read_meters(case, day, measured)
    )

    def glance(audit: Audit, rough: bool) -> None:
        assert preview
        preview(day_preview(name, audit, rough))

    return run_day(
        case,
        scheme,
        [dispatch],
        options,
        tabulate,
        day=day,
        given=given,
        samples=samples,
        glance=glance if preview else None,
    )[0]
