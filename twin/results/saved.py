"""Open saved results, and draw them again."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from scenarios.model.problem_file import read_problem
from twin.results.days import day_folder, worst_nights
from twin.results.drawing import FORMATS, draw_report
from twin.results.folder import publish
from twin.results.result import Result, read_day_tables, read_saved
from twin.results.schedule import OUTLOOK
from twin.results.stored import as_written, read_summary
from twin.results.study import read_study

_OF_A_PLAN = ("plan", "stays", "outlook")


def load_result(
    folder: str | Path,
    *,
    day: str | date | None = None,
    scheme: str | None = None,
    dispatch: str | None = None,
) -> Result | pd.DataFrame:
    """Return what was saved in a folder: a day's `Result`, or a study's table with `attrs["summary"]`.

    `day` picks one day of a continuous season, and `scheme` and `dispatch` its run, where it has several.
    """
    folder = Path(folder)
    summary, tables = _read(folder)
    if day is not None:
        if "season" not in tables or not summary.get("continuous"):
            raise InputError(f"{folder} holds no continuous season, and only that saves its days. Omit day.")
        on = f"{day:%Y-%m-%d}" if isinstance(day, date) else str(day)
        return load_result(day_folder(folder, summary, tables["season"], on, scheme, dispatch))
    if scheme or dispatch:
        raise InputError("scheme and dispatch pick the run of a continuous season's day. Give day too.")
    if "study" not in summary:
        return Result(summary, read_problem(folder / "problem.json"), **tables)
    tables[summary["study"]].attrs["summary"] = summary
    return tables[summary["study"]]


def report(
    folder: str | Path, *, out: str | Path | None = None, formats: str | Iterable[str] = "png"
) -> list[Path]:
    """Draw report.html and its figures (png, svg or pdf) from saved results, there or in `out`.

    A plan that was not replayed has one figure, and no page.
    """
    formats = [formats] if isinstance(formats, str) else list(formats)
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"Unknown format {unknown[0]!r}. The formats are {', '.join(FORMATS)}.")
    summary, tables = _read(Path(folder), or_plan=Path(folder, OUTLOOK).is_file())

    def write(staging: Path) -> None:
        with as_written(Path(folder)):
            nights = worst_nights(Path(folder), summary, tables.get("season"))
            draw_report(staging, summary, tables, formats, nights)

    return publish(Path(out or folder), write, keep_others=True)


def _read(folder: Path, or_plan: bool = False) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    summary, zone = read_summary(folder, or_plan=or_plan)
    with as_written(folder):
        if not summary.keys() & {"study", "audit"}:
            return summary, {name: read_saved(folder / f"{name}.csv", zone) for name in _OF_A_PLAN}
        return summary, (read_study if "study" in summary else read_day_tables)(folder, summary, zone)
