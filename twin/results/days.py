"""The single days that a continuous season saves beside its own results."""

import logging
import math
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from twin.results.drawing import Night
from twin.results.result import read_day_tables
from twin.results.stored import as_written, read_summary

_NIGHTS_IN_FULL = 3


def day_folder(
    folder: Path,
    summary: dict[str, Any],
    season: pd.DataFrame,
    day: str,
    scheme: str | None = None,
    dispatch: str | None = None,
) -> Path:
    """Return where a day of one run is, having checked that it is still the season's."""
    runs = [
        run
        for run in summary["days"]
        if scheme in (None, run["scheme"]) and dispatch in (None, run["dispatch"])
    ]
    if len(runs) != 1:
        choices = "; ".join(
            f"scheme={run['scheme']!r}, dispatch={run['dispatch']!r}" for run in summary["days"]
        )
        raise InputError(f"{folder} has {'several runs' if runs else 'no such run'}. Give one of: {choices}.")
    (run,) = runs
    rows = season[
        (season[["date", "scheme", "dispatch"]] == [day, run["scheme"], run["dispatch"]]).all(axis=1)
    ]
    if rows.empty:
        raise InputError(
            f"{folder} has no day {day!r}. Give a date from {season['date'].min()} to {season['date'].max()}."
        )
    row, place = rows.iloc[0], Path(run["folder"]) / day
    if not row["verdict"]:
        raise InputError(f"{day} has no result in {folder}: {row['error']}")
    again = "Run the season again to restore it."
    if not (folder / place / "summary.json").is_file():
        raise InputError(f"The folder {place} is gone from the season's results. {again}")
    realized = read_summary(folder / place)[0].get("realized", {})
    if not all(
        math.isclose(realized.get(key, math.nan), row[key], abs_tol=1e-6) for key in ("cost", "stored_kwh")
    ):
        raise InputError(f"The folder {place} now holds a day of another run. {again}")
    return folder / place


def worst_nights(folder: Path, summary: dict[str, Any], season: pd.DataFrame | None) -> list[Night | str]:
    """Return the first of a continuous season's `worst_days` whole, or else why one cannot be read."""
    if season is None or not summary.get("continuous"):
        return []
    nights: list[Night | str] = []
    for row in summary["worst_days"][:_NIGHTS_IN_FULL]:
        try:
            place = day_folder(folder, summary, season, row["date"], row["scheme"], row["dispatch"])
            own, zone = read_summary(place)
            with as_written(place):
                nights.append((own, read_day_tables(place, own, zone)))
        except InputError as error:
            logging.getLogger("twin").warning("The report lacks the detail of %s. %s", row["date"], error)
            nights.append(str(error))
    return nights
