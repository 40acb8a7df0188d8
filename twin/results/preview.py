"""What a run shows before its audit is done."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from twin.results.result import Result

_OF_THE_AUDIT = (
    "verdict",
    "reason",
    "tolerances",
    "demand",
    "findings",
    "cost_split",
)  # the last two are bare
_OF_THE_SCENARIOS = [
    "planned_grid_low_kw",
    "planned_grid_high_kw",
    "planned_pack_low_c",
    "planned_pack_high_c",
]


@dataclass(frozen=True, eq=False, repr=False)
class Preview:
    """Part of a `Result`: the verdict, `realized`, and the tables `station`, `vehicles` and `stays`."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    rough: bool  # of a briefly searched plan, which the run's own will replace

    @classmethod
    def of(cls, glanced: Result, rough: bool) -> "Preview":
        """Keep what does not rest on the replays that a glance leaves out."""
        summary = {key: value for key, value in glanced.summary.items() if key != "expected"}
        summary["audit"] = {key: summary["audit"][key] for key in _OF_THE_AUDIT}
        tables = {
            name: glanced.tables[name].drop(columns=_OF_THE_SCENARIOS, errors="ignore")
            for name in ("station", "vehicles", "stays")
        }
        return cls(summary, tables, rough)
