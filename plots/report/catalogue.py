"""Which figures each kind of result has, the tables that each takes, and how to read it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

Summary = Mapping[str, Any]
Tables = Mapping[str, "pd.DataFrame"]
Night = tuple[Summary, Tables]  # a day of a continuous season
NIGHT_FIGURES = ("station", "weather", "fleet")
PAGE = "report.html"


class Entry(NamedTuple):
    tables: tuple[str, ...]
    caption: str | None = None  # None for a figure that the report never draws
    options: Mapping[str, Any] = {}


FIGURES = {
    "day": {
        "station": Entry(
            ("station",),
            "The hatched band is the grid draw that the plan allowed for, over all its scenarios.",
        ),
        "weather": Entry(
            ("station",),
            "The shaded range is all that the planner expected. Colder air than that can derate a pack.",
        ),
        "fleet": Entry(("vehicles", "stays"), ""),
        "energy": Entry(("station", "stays"), ""),
        "cost": Entry(
            ("audit",),
            "Reality replaces the plan's assumptions one at a time, from the top. A lower bill is no saving "
            "where energy went unmet.",
        ),
        "risk": Entry(("risk",), "Each mark is the same plan, replayed in other weather."),
        "measured": Entry(
            ("measured_power", "measured_spans"), "The line is what was measured, and the area is the twin."
        ),
        "vehicle": Entry(("vehicles", "stays")),  # the page sketches every vehicle itself
        "limits": Entry(("limits",)),
    },
    "plan": {"plan": Entry(("plan", "stays", "outlook"), "")},
    "compare": {
        "compare": Entry(("compare",), ""),
        "schemes": Entry(
            ("compare", "stations", "details"), "The same day and the same scales in every row."
        ),
    },
    "sweep": {"sweep": Entry(("sweep",), "Every point has the same random draws, so only the keys differ.")},
    "size": {"size": Entry(("size",), "A dashed line is an answer. Charging less is no saving.")},
    "season": {
        "season": Entry(
            ("season",), "Each day is planned the evening before, and replayed on its real weather."
        ),
        "slopes": Entry(("season",), "A mark for each day. The lines are least-squares fits."),
    },
    "winter": {
        "winter": Entry(
            ("season", "months"),
            "A day's peak is its highest step. The meter may average over longer, or count only some hours. "
            "Marks go by the season's days and billed demand by calendar months, so a peak after midnight "
            "on a month's last night is billed in the next.",
        ),
        "slopes": Entry(
            ("season",),
            "A mark for each day. The lines are least-squares fits to the days on which vehicles arrive. "
            "Demand charges are the month's, and are left out.",
            {"metrics": ("unmet_kwh", "energy_cost", "overhead_rate")},
        ),
    },
}


def kind_of(summary: Summary) -> str:
    kind = summary.get("study", "plan" if "planned" in summary and "audit" not in summary else "day")
    return "winter" if kind == "season" and summary.get("continuous") else kind


def available(summary: Summary, tables: Tables) -> dict[str, Entry]:
    """Return the figures whose tables the result has."""
    figures = FIGURES[kind_of(summary)]
    return {name: entry for name, entry in figures.items() if all(table in tables for table in entry.tables)}
