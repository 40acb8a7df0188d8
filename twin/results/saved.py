"""Open saved results, and draw them again."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.source import parse_zone
from scenarios.readers.text import read_text
from solvers.problem_file import read_problem
from twin.results.drawing import FORMATS, draw_report
from twin.results.folder import publish
from twin.results.result import Result, read_day_tables
from twin.results.schedule import VERSION
from twin.results.study import read_study


def load_result(folder: str | Path) -> Result | pd.DataFrame:
    """Return what was saved in a folder: a day's `Result`, or a study's table with `attrs["summary"]`."""
    folder = Path(folder)
    summary, tables = _read(folder)
    if "study" not in summary:
        return Result(summary, read_problem(folder / "problem.json"), **tables)
    tables[summary["study"]].attrs["summary"] = summary
    return tables[summary["study"]]


def report(
    folder: str | Path, *, out: str | Path | None = None, formats: str | Iterable[str] = "png"
) -> list[Path]:
    """Draw report.html and its figures (png, svg or pdf) from saved results, there or in `out`."""
    formats = [formats] if isinstance(formats, str) else list(formats)
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"Unknown format {unknown[0]!r}. The formats are {', '.join(FORMATS)}.")
    summary, tables = _read(Path(folder))

    def write(staging: Path) -> None:
        with _as_written(Path(folder)):
            draw_report(staging, summary, tables, formats)

    return publish(Path(out or folder), write, keep_others=True)


def _read(folder: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(
            f"{folder} holds no summary.json. Give the folder that a command wrote its results to."
        )
    with _as_written(folder):
        summary = dict(json.loads(read_text(path)))
        if summary["version"] > VERSION:
            raise InputError(
                f"{path} has version {summary['version']}, and this release reads {VERSION}. Upgrade "
                "tcsc-twin."
            )
        if "study" not in summary and "audit" not in summary:
            raise InputError(
                f"{folder} holds a plan that was not replayed. Replay it: tcsc replay CASE --plan "
                f"{folder / 'plan.csv'}"
            )
        name = summary["timezone"]
        zone = parse_zone(name) if name else datetime.fromisoformat(summary["start"]).tzinfo
        assert zone is not None
        return summary, (read_study if "study" in summary else read_day_tables)(folder, summary, zone)


@contextmanager
def _as_written(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: the results are not as tcsc wrote them ({type(error).__name__}: {error}). Restore "
            "the file that is missing or was changed, or run the case again."
        ) from error
