"""The command that sizes a key, and what it prints."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import twin
from scenarios.words import counted
from twin.cli import options as o
from twin.cli import text
from twin.cli.progress import progress_bar
from twin.cli.studies import Dask, First, Last

_FIGURES = {
    "failed_days": ("failed days", "{}"),
    "unmet_kwh": ("unmet kWh", "{:.1f}"),
    "cost": ("cost", "{:z.2f}"),
    "peak_grid_kw": ("peak kW", "{:.1f}"),
}


def size(
    key: Annotated[
        str, typer.Option("--key", metavar="KEY", help="Any number of the case, such as site.grid_limit_kw.")
    ],
    between: Annotated[str, typer.Option(metavar="A,B", help="The range to search.")],
    case: o.CasePath = None,
    first: First = None,
    last: Last = None,
    fail_days: Annotated[int, typer.Option(metavar="N", help="How many days may fail.")] = 0,
    resolution: Annotated[
        float | None, typer.Option(metavar="STEP", help="Search this finely.  [default: 1% or finer]")
    ] = None,
    out: o.Out = Path("results/size"),
    scheme: o.Scheme = "tcsc",
    dispatch: o.Dispatch = "open-loop",
    solver: o.Solver = "highs",
    time_limit: o.TimeLimit = None,
    settings: o.Settings = None,
    jobs: o.Jobs = None,
    dask: Dask = None,
    report: o.Report = True,
    as_json: o.Json = False,
) -> None:
    """Find the smallest value of a key that passes the audit.

    It also says which night decides, what charging on arrival needs, and what the cold adds.
    """
    from twin.results.folder import written_files

    with progress_bar() as count:
        summary = twin.size(
            o.load(case, settings),
            key,
            between,
            first=first,
            last=last,
            fail_days=fail_days,
            resolution=resolution,
            scheme=scheme,
            dispatch=dispatch,
            solver=solver,
            time_limit_s=time_limit,
            out=out,
            report=report,
            jobs=jobs,
            dask=dask,
            progress=count,
        ).attrs["summary"]
    text.show(summary, as_json, _text(summary), written_files(out))
    if not any(row["days"] for row in _planned(summary)):
        raise typer.Exit(1)


def _planned(summary: text.Summary) -> list[text.Summary]:
    return [row for row in summary["rows"] if row["variant"] == "planned"]


def _text(summary: text.Summary) -> Iterator[str]:
    resumed = f", {summary['reused_runs']} of them reused" if summary["reused_runs"] else ""
    yield from (f"{counted(summary['runs'], 'trial')}{resumed}. Those of the case as planned:", "")
    heads = (text.priced(head, key, summary) for key, (head, _) in _FIGURES.items())
    lines = [[summary["key"], "verdict", *heads]]
    for row in _planned(summary):
        verdict = "pass" if row["passed"] else "fail" if row["days"] else "no result"
        figures = (form.format(row[key]) if row["days"] else "-" for key, (_, form) in _FIGURES.items())
        lines.append([f"{row['value']:.12g}", verdict, *figures])
    yield from text.aligned([], [list(column) for column in zip(*lines, strict=True)])
    yield from ("", *summary["headline"])
    yield from text.notes_text(summary["notes"])
