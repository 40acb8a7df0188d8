"""What a replayed day returns, and how it is saved and loaded."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.model.problem import Problem
from twin.csv_file import read_table, write_table
from twin.results.drawing import draw_figure, draw_report
from twin.results.folder import publish
from twin.results.rows import STATED_KINDS, TIMES
from twin.results.schedule import SCHEDULE_FILES, SITE_PLAN, write_summary_and_problem

_MEASURED = ("measured_errors", "measured_spans", "measured_power")
TABLES = (
    "plan",
    "station",
    "vehicles",
    "stays",
    "events",
    "audit",
    "limits",
    "risk",
    "site_plan",
    *_MEASURED,
)
RESULT_FILES = (*SCHEDULE_FILES, *(f"{name}.csv" for name in TABLES))
STAY_TIMES = ("booked_arrival", "booked_departure", "arrival", "plug_in", "departure")
_TEXT = (
    *("vehicle", "event", "detail", "section", "kind", "unit", "cause", "message", "source"),
    *("limit", "cure", "cure_unit", "heater", "charge_point", "scope"),
)
_TIMES = tuple({*TIMES, *STAY_TIMES, "end_time", "here_already_at", "still_here_at"})


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A day's summary and tables, as docs/reference/results.md describes them. It holds no live model."""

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
    site_plan: pd.DataFrame | None = None
    measured_errors: pd.DataFrame | None = None
    measured_spans: pd.DataFrame | None = None
    measured_power: pd.DataFrame | None = None

    def __repr__(self) -> str:
        summary = self.summary
        day = f"{summary['scheme']}, {summary['dispatch']}, {summary['start'][:10]}"
        return f"<Result of {day}: {summary['audit']['verdict']}>"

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
            if report:
                draw_report(folder, self.summary, self.tables)

        return publish(Path(out), write)

    def plot(self, figure: str = "station", ax: Any = None, **options: Any) -> Any:
        """Draw a figure by name, as docs/reference/results.md lists them, and return its matplotlib Axes."""
        return draw_figure(figure, self.summary, self.tables, ax, **options)


def read_day_tables(folder: Path, summary: dict[str, Any], zone: tzinfo) -> dict[str, pd.DataFrame]:
    optional = {"risk": summary["audit"]["risk"], "site_plan": (folder / SITE_PLAN).exists()}
    optional |= dict.fromkeys(_MEASURED, "measured" in summary)
    names = [name for name in TABLES if optional.get(name, True)]
    return {name: read_saved(folder / f"{name}.csv", zone) for name in names}


def read_saved(path: Path, zone: tzinfo) -> pd.DataFrame:
    """Read a table of a day or of a plan."""
    table = read_table(path, _TEXT, _TIMES, zone)
    if "charge_point" in table:
        table["charge_point"] = table["charge_point"].mask(table["charge_point"] == "")
    return table.astype({name: kind for name, kind in STATED_KINDS.items() if name in table})
