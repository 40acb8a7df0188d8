"""The command for the what-if page."""

from typing import Annotated

import typer

import twin
from twin.cli import options as o


def serve(
    case: o.CasePath = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="Listen there.  [default: 8750, or any that is free]")
    ] = None,
    settings: o.Settings = None,
    open_browser: Annotated[bool, typer.Option("--open/--no-open", help="Open it in a browser.")] = True,
) -> None:
    """Ask "what if" in a browser, on this computer alone."""

    def ready(address: str) -> None:
        typer.echo(f"The page is at {address} Stop it with Ctrl-C.")

    twin.serve(o.load(case, settings), port=port, open_browser=open_browser, ready=ready)
