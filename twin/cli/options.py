"""The arguments and options that the commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.errors import InputError

if TYPE_CHECKING:
    from scenarios.case import Case


def _lowered(name: str | None) -> str | None:
    return name and name.lower()


CasePath = Annotated[
    str | None,
    typer.Argument(
        metavar="[CASE]", help="A case file, its folder, or an example's name. None: the bundled winter day."
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
SCHEME_NAMES = "tcsc, tcsc-central, tcsc-decent, smart-heat, instant-heat, no-heat."
Scheme = Annotated[str, typer.Option(metavar="NAME", callback=_lowered, help=SCHEME_NAMES)]
_MODES = "open-loop (as planned), track (feedback) or replan (solve again)."
Dispatch = Annotated[str, typer.Option(metavar="MODE", callback=_lowered, help=_MODES)]
SchemeOrCase = Annotated[
    str | None,
    typer.Option(metavar="NAME", callback=_lowered, help=f"{SCHEME_NAMES}  [default: run.scheme, or tcsc]"),
]
DispatchOrCase = Annotated[
    str | None,
    typer.Option(metavar="MODE", callback=_lowered, help=f"{_MODES}  [default: run.dispatch, or open-loop]"),
]
PlanFile = Annotated[
    Path | None,
    typer.Option(
        "--plan", metavar="FILE", help="The schedule: ours or its folder, another tool's, or OCPP profiles."
    ),
]
Solver = Annotated[str, typer.Option(metavar="NAME", callback=_lowered, help="highs or cbc.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop each solve then, with its best plan.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change any case key, such as weather.shift_c=-5."),
]
Json = Annotated[bool, typer.Option("--json", help="Print only the summary, as JSON.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Cores to use.  [default: all]")]
Samples = Annotated[int, typer.Option(metavar="N", help="Measure the risk on N fresh scenarios.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 3 where the audit fails.")]
Report = Annotated[bool, typer.Option("--report/--no-report", help="Draw report.html and its figures.")]


def pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    """Split each KEY=VALUE. The last value of a key counts."""
    found = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(
                f"{option} {text!r} is not KEY=VALUE. Write, for example, {option} weather.shift_c=-5"
            )
        found[key.strip()] = value.strip()
    return found


def load(case: str | None, settings: list[str] | None) -> "Case":
    from scenarios.case import load_case

    if case is None and Path("case.toml").exists():
        typer.echo("No CASE was named, so this is the bundled example. For ./case.toml, name it.", err=True)
    return load_case(case, pairs("--set", settings))
