"""What a replayed day returns, and how it is saved and loaded."""

import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from scenarios.errors import InputError
from solvers.problem import Problem
from solvers.problem_file import read_problem
from twin.results.csv_file import read_table, write_table
from twin.results.folder import publish
from twin.results.schedule import SCHEDULE_FILES, VERSION, write_summary_and_problem
from twin.results.tables import STAY_TIMES

TABLES = ("plan", "station", "vehicles", "stays", "events", "audit", "limits", "risk")
RESULT_FILES = (*SCHEDULE_FILES, *(f"{name}.csv" for name in TABLES))
_TEXT = ("vehicle", "event", "detail", "section", "kind", "unit", "cause", "message", "source")
_TIMES = ("time", "end_time", *STAY_TIMES)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A day's summary and tables, as docs/results.md describes them. It holds no live model."""

    summary: dict[str, Any]
    problem: Problem
    plan: pd.DataFrame
    station: pd.DataFrame
    vehicles: pd.DataFrame
    stays: pd.DataFrame
    events: pd.DataFrame
    audit: pd.DataFrame
    limits: pd.DataFrame
    risk: pd.DataFrame | None = None

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result of {summary['scheme']}, {summary['dispatch']}, {summary['start'][:10]}: {summary['audit']['verdict']}>"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by name."""
        return {name: table for name in TABLES if (table := getattr(self, name)) is not None}

    def save(self, out: str | Path, *, report: bool = True) -> list[Path]:
        """Write the summary and tables, and the report with its figures, into `out`. Return the paths."""

        def write(folder: Path) -> None:
            write_summary_and_problem(folder, self.summary, self.problem)
            for name, table in self.tables.items():
                write_table(folder / f"{name}.csv", table)

        return publish(Path(out), write)


def read_summary(folder: Path) -> dict[str, Any]:
    """Return the summary.json of any results that this release can open."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(
            f"{folder} holds no summary.json. Give the folder that a command wrote its results to."
        )
    try:
        summary = dict(json.loads(path.read_bytes()))
        newer = summary["version"] > VERSION
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"{path} is not a summary that tcsc wrote ({error!r}). Run the case again."
        ) from None
    if newer:
        raise InputError(
            f"{path} has version {summary['version']}, and this release reads {VERSION}. Upgrade tcsc-twin."
        )
    return summary


def read_result(folder: Path, summary: dict[str, Any]) -> Result:
    if "audit" not in summary:
        raise InputError(
            f"{folder} holds a plan that was not replayed. Replay it: tcsc replay CASE --plan {folder / 'plan.csv'}"
        )
    name = "summary"
    try:
        zone = (
            ZoneInfo(summary["timezone"])
            if summary["timezone"]
            else datetime.fromisoformat(summary["start"]).tzinfo
        )
        tables = {}
        for name in TABLES:
            if name != "risk" or summary["audit"]["risk"]:
                tables[name] = read_table(folder / f"{name}.csv", _TEXT, _TIMES, zone)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{folder}: the {name} file is missing or was changed ({error}). Run the case again."
        ) from None
    return Result(summary, read_problem(folder / "problem.json"), **tables)
