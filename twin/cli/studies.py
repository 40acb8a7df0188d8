"""The commands for many runs."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import twin
from twin.cli import options as o
from twin.cli import text
from twin.cli.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd

Schemes = Annotated[
    list[str] | None,
    typer.Option("--scheme", metavar="NAMES", help=f"One or more, with commas, or all: {o.SCHEME_NAMES}"),
]
Dispatches = Annotated[
    list[str] | None,
    typer.Option(
        "--dispatch", metavar="MODES", help="One or more, with commas, or all: open-loop, track, replan."
    ),
]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
First = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="With --to: a continuous season, not one day.")
]
Last = Annotated[str | None, typer.Option("--to", metavar="DATE", help="Its last day, which is included.")]


def compare(
    case: o.CasePath = None,
    out: o.Out = Path("results/compare"),
    schemes: Schemes = None,
    dispatches: Dispatches = None,
    solver: o.Solver = "highs",
    time_limit: o.TimeLimit = None,
    settings: o.Settings = None,
    jobs: o.Jobs = None,
    dask: Dask = None,
    report: o.Report = True,
    as_json: o.Json = False,
) -> None:
    """Put schemes and dispatch modes side by side on one day.

    By default: tcsc with every dispatch, and the three baselines. `--scheme all` adds the slow ones.
    """
    study = partial(twin.compare, o.load(case, settings), solver=solver, time_limit_s=time_limit)
    _run(study, schemes, dispatches, as_json, out=out, report=report, jobs=jobs, dask=dask)


def sweep(
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,C", help="A case key and its values. Several make a grid.")
    ],
    case: o.CasePath = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Replay this schedule at each point, as replay does.")
    ] = None,
    first: First = None,
    last: Last = None,
    out: o.Out = Path("results/sweep"),
    schemes: Schemes = None,
    dispatches: Dispatches = None,
    solver: o.Solver = "highs",
    time_limit: o.TimeLimit = None,
    settings: o.Settings = None,
    jobs: o.Jobs = None,
    dask: Dask = None,
    report: o.Report = True,
    as_json: o.Json = False,
) -> None:
    """Ask what if, over any case keys, with the same random draws at every point."""
    values: dict[str, list[str]] = {}
    for one in vary:
        for key, listed in o.pairs("--vary", [one]).items():
            values.setdefault(key, []).extend(_split(listed))
    study = partial(
        twin.sweep,
        o.load(case, settings),
        values,
        plan=plan,
        first=first,
        last=last,
        solver=solver,
        time_limit_s=time_limit,
    )
    _run(study, schemes, dispatches, as_json, out=out, report=report, jobs=jobs, dask=dask)


def season(
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="The first day, such as 2023-01-01.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="The last day, which is included.")],
    case: o.CasePath = None,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="One unbroken simulation, billed by the month.")
    ] = False,
    out: o.Out = Path("results/season"),
    schemes: Schemes = None,
    dispatches: Dispatches = None,
    solver: o.Solver = "highs",
    time_limit: o.TimeLimit = None,
    settings: o.Settings = None,
    jobs: o.Jobs = None,
    dask: Dask = None,
    report: o.Report = True,
    as_json: o.Json = False,
) -> None:
    """Run day after day of a winter.

    Without --continuous the days are independent, and a stay that spans two is cut at the window's edge.
    """
    study = partial(
        twin.season,
        o.load(case, settings),
        first,
        last,
        continuous=continuous,
        solver=solver,
        time_limit_s=time_limit,
    )
    _run(study, schemes, dispatches, as_json, out=out, report=report, jobs=jobs, dask=dask)


def _split(listed: str) -> list[str]:
    """Split at the commas that are in no list or table."""
    parts, depth = [""], 0
    for piece in re.split(r"([,\[\]{}])", listed):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def _run(
    study: Callable[..., "pd.DataFrame"],
    schemes: list[str] | None,
    dispatches: list[str] | None,
    as_json: bool,
    **how: Any,
) -> None:
    from twin.results.folder import written_files

    for key, names in (("scheme", schemes), ("dispatch", dispatches)):
        how |= {key: _split(",".join(names))} if names else {}
    with progress_bar() as count:
        summary = study(progress=count, **how).attrs["summary"]
    text.show(summary, as_json, text.study_text(summary), written_files(how["out"]))
    if summary["failed_runs"] == summary["runs"]:
        raise typer.Exit(1)
