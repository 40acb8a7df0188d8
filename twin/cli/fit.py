"""The command that fits a pack to a vehicle's logs, and what it prints."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import twin
from twin.cli import options as o
from twin.cli import text


def fit(
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...", help="Tables of time, pack_c and air_c, and any of charge_kw, heat_kw and soc."
        ),
    ],
    pack: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The library vehicle or pack file to start from.  [default: nmc-car]"
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A pack key that you know, such as capacity_kwh=58, or how to read the logs: "
            "log.columns.pack_c=HEADER, log.units.pack_c=F, log.where.HEADER=VALUE.",
        ),
    ] = None,
    out: o.Out = Path("results/fit"),
    report: Annotated[bool, typer.Option("--report/--no-report", help="Draw fit.png.")] = True,
    as_json: o.Json = False,
) -> None:
    """Fit a pack to a vehicle's logs, and write it as pack.toml.

    It says which figures the logs determine, and how well it predicts the readings that it did not fit.
    """
    from twin.results.folder import written_files

    summary = twin.fit(logs, pack=pack, values=o.pairs("--set", settings), out=out, report=report).summary
    text.show(summary, as_json, _text(summary, out), written_files(out))


def _text(summary: text.Summary, out: Path) -> Iterator[str]:
    yield from (*summary["headline"], "")
    for key, figure in summary["figures"].items():
        status = figure["status"] + f", {figure['basis']}" * bool(figure["basis"])
        yield f"  {key}{_value(figure['value'], figure['interval'])}: {status}"
    yield from ("  Every other key is kept.", "")
    yield from text.notes_text(summary["notes"])
    yield f"To use it, set fleet.pack to {(out / 'pack.toml').as_posix()}"


def _value(value: Any, interval: list[float] | None) -> str:
    if isinstance(value, list) or value is None:  # a curve
        return f" (±{interval[1] - 1:.0%})" if interval else ""
    shown = value if isinstance(value, str) else f"{value:.4g}"
    return f" = {shown}" + (f" ({interval[0]:.4g} to {interval[1]:.4g})" if interval else "")
