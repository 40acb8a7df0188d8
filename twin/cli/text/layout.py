"""Lines and tables, as they are printed."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

from scenarios.words import counted

Summary = dict[str, Any]
MOST_ROWS = 60


class Row(str):
    """A table's line, which is never wrapped."""


def show(summary: Summary, as_json: bool, lines: Iterable[str], paths: list[Path]) -> None:
    """Print the summary alone as JSON, or else the lines, wrapped, and where the files are."""
    from twin.results.schedule import summary_json

    if as_json:
        typer.echo(summary_json(summary))
        return
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    for line in lines:
        plain = "".join(sign if sign.isprintable() else " " for sign in line)  # a name is no escape code
        if not isinstance(line, Row):
            indent = " " * (len(plain) - len(plain.lstrip()) + 2)
            plain = textwrap.fill(
                plain, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
            )
        typer.secho(plain, fg={"PASS:": "green", "FAIL:": "red"}.get(plain[:5]))
    if paths:
        typer.echo(f"\n{written_text(paths)}")


def written_text(paths: list[Path]) -> str:
    page = next((path for path in paths if path.name in ("report.html", "plan.png")), None)
    return f"Wrote {counted(len(paths), 'file')} in {paths[0].parent}" + (f". Open {page}" if page else "")


def aligned(columns: list[list[str]], figures: list[list[str]]) -> Iterator[str]:
    """Yield the rows of a table: columns of text on the left, and of figures on the right."""
    padded = [[one.ljust(max(map(len, column))) for one in column] for column in columns]
    padded += [[one.rjust(max(map(len, column))) for one in column] for column in figures]
    yield from (Row("  " + "  ".join(cells)) for cells in zip(*padded, strict=True))


def notes_text(notes: list[str]) -> Iterator[str]:
    if notes:
        yield "Notes"
        yield from (f"  {note}" for note in notes)
