"""What a run shows before its audit is done."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Preview:
    """Part of a `Result`: the verdict, `realized`, and the tables `station`, `vehicles` and `stays`."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    rough: bool  # of a briefly searched plan, which the run's own will replace
