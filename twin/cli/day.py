"""The commands for one day. Each imports the API only when it runs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import twin
from scenarios.errors import InputError
from twin.cli import options as o
from twin.cli import text
from twin.cli.progress import status_line

if TYPE_CHECKING:
    from scenarios.case import Case
    from twin.results.result import Result


def run(
    case: o.CasePath = None,
    out: o.Out = Path("results/run"),
    scheme: o.SchemeOrCase = None,
    dispatch: o.DispatchOrCase = None,
    solver: o.Solver = "highs",
    time_limit: o.TimeLimit = None,
    settings: o.Settings = None,
    samples: o.Samples = 0,
    strict: o.Strict = False,
    jobs: o.Jobs = None,
    report: o.Report = True,
    as_json: o.Json = False,
) -> None:
    """Plan a day, replay it on the real weather, audit it and draw it."""
    play = partial(twin.run, scheme=scheme, dispatch=dispatch, samples=samples, solver=solver)
    _audit(partial(play, time_limit_s=time_limit), o.load(case, settings), jobs, out, report, as_json, strict)


def replay(
    case: o.CasePath = None,
    plan: o.PlanFile = None,
    measured: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The site meter's or the chargers' real power, to compare with."),
    ] = None,
    out: o.Out = Path("results/replay"),
    dispatch: o.Dispatch = "open-loop",
    samples: o.Samples = 0,
    strict: o.Strict = False,
    settings: o.Settings = None,
    scheme: o.Scheme = "tcsc",
    solver: o.Solver = "highs",
    time_limit: o.TimeLimit = None,
    jobs: o.Jobs = None,
    report: o.Report = True,
    as_json: o.Json = False,
) -> None:
    """Validate any schedule against a case's real weather and sessions, and the twin against a meter."""
    play = partial(
        twin.replay,
        plan=plan,
        measured=measured,
        scheme=scheme,
        dispatch=dispatch,
        samples=samples,
        solver=solver,
    )
    _audit(partial(play, time_limit_s=time_limit), o.load(case, settings), jobs, out, report, as_json, strict)


def _audit(
    play: Callable[..., "Result"],
    case: "Case",
    jobs: int | None,
    out: Path,
    report: bool,
    as_json: bool,
    strict: bool,
) -> None:
    from twin.results.drawing import report_files
    from twin.results.folder import check_writable
    from twin.results.result import RESULT_FILES

    check_writable(out, RESULT_FILES + (report_files("day") if report else ()))
    with status_line() as say:
        result = play(case, jobs=jobs, progress=say)
        say("writing the results")
        paths = result.save(out, report=report)
    text.show(result.summary, as_json, text.day_text(result), paths)
    if strict and result.summary["audit"]["verdict"] == "fail":
        raise typer.Exit(3)


def plan(
    case: Annotated[
        str | None,
        typer.Argument(metavar="[CASE|PROBLEM.json]", help="A case, as for run, or a bare problem."),
    ] = None,
    out: o.Out = Path("results/plan"),
    scheme: o.Scheme = "tcsc",
    solver: o.Solver = "highs",
    time_limit: o.TimeLimit = None,
    settings: o.Settings = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replay a case's plan on N fresh scenarios.  [default: up to 100]"),
    ] = None,
    jobs: o.Jobs = None,
    report: Annotated[
        bool | None, typer.Option("--report/--no-report", help="Draw plan.png.  [default: for a case]")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Plan a day on its forecast, say how likely the plan is to hold, and draw it."""
    from twin.arguments import is_problem_file
    from twin.results.folder import check_writable
    from twin.results.schedule import OUTLOOK, SCHEDULE_FILES

    bare = is_problem_file(case)
    if bare and settings:
        raise InputError(
            f"--set changes a case's keys, and {case} is a bare problem. Edit the file, or plan its case."
        )
    report = not bare if report is None else report
    check_writable(out, (*SCHEDULE_FILES, OUTLOOK))
    if report:
        from twin.results.drawing import report_files

        check_writable(out, report_files("plan"))
    with status_line() as say:
        schedule = twin.plan(
            case if bare else o.load(case, settings),
            scheme=scheme,
            samples=samples,
            solver=solver,
            time_limit_s=time_limit,
            jobs=jobs,
            progress=say,
        )
        paths = schedule.save(out, report=report)
    text.show(schedule.summary, as_json, text.plan_text(schedule), paths)


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The saved results of a day, a plan or a study.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw there, and not beside them.")] = None,
    formats: Annotated[
        str, typer.Option("--format", metavar="NAMES", help="Of the figures: png, svg, pdf, with commas.")
    ] = "png",
) -> None:
    """Draw the report and its figures again, from saved results."""
    paths = twin.report(folder, out=out, formats=[name.strip() for name in formats.lower().split(",")])
    typer.echo(text.written_text(paths))


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")],
    example: Annotated[str | None, typer.Option(metavar="NAME", help="The example to start from.")] = None,
) -> None:
    """Write a commented case and its files, to edit."""
    paths = twin.init(folder) if example is None else twin.init(folder, example)
    names, command = ", ".join(path.name for path in paths), "plan" if example == "tomorrow" else "run"
    typer.echo(f"Wrote {names} in {folder}. Edit them, then: tcsc {command} {folder}")


def check(
    case: o.CasePath = None, plan: o.PlanFile = None, settings: o.Settings = None, as_json: o.Json = False
) -> None:
    """Say how each of a case's files was read, and solve nothing."""
    account = twin.check(o.load(case, settings), plan)
    text.show(account, as_json, text.check_text(account), [])
    if account["error"]:
        raise InputError(account["error"])
