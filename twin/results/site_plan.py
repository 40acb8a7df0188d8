"""A saved plan's part for the site, read back: the battery's schedule, and the cap on the grid draw."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.results import Schedule as Rows
from scenarios.readers.schedule import read_site_schedule
from scenarios.readers.source import Source
from scenarios.words import agreeing, counted
from scenarios.world import Floats, Outlook, clock_time
from twin.csv_file import write_table
from twin.dispatch.given.timing import steps_of
from twin.results.schedule import SITE_PLAN

_OF_SAVED_FILES = {"timezone", "date_order", "encoding", "decimal", "missing"}


def keys_for_saved(keys: Source) -> Source:
    """Return those keys of [schedule] that our own files can need, once a spreadsheet has saved them."""
    return Source(**keys.model_dump(include=_OF_SAVED_FILES, exclude_none=True))


@dataclass(frozen=True, eq=False)
class SitePlan:
    """The rows of site_plan.csv, and what a note calls it."""

    name: str
    rows: Rows

    @classmethod
    def beside(cls, plan_file: Path, keys: Source, outlook: Outlook) -> "SitePlan | None":
        """Read the one that was saved with a plan.csv. A schedule of another name has none."""
        path = plan_file.with_name(SITE_PLAN) if plan_file.name == "plan.csv" else None
        if path is None or not path.is_file():
            return None
        return cls(str(path), _read(keys_for_saved(keys).model_copy(update={"file": path}), outlook))

    @classmethod
    def of_table(cls, table: pd.DataFrame, outlook: Outlook) -> "SitePlan":
        with TemporaryDirectory() as folder:  # through the same reader, so a table meets the same checks
            path = Path(folder, SITE_PLAN)
            write_table(path, table)
            return cls("the plan's table for the site", _read(Source(file=path), outlook))

    def battery_kw(self, outlook: Outlook) -> Floats | None:
        """Return the schedule by step. Like the vehicles', it may have been made for another date."""
        return self._by_step("battery_kw", outlook)

    def grid_cap_kw(self, outlook: Outlook) -> Floats | None:
        """Return the cap by step: infinite where none counts."""
        cap_kw = self._by_step("grid_cap_kw", outlook)
        return None if cap_kw is None else np.where(np.isnan(cap_kw), np.inf, cap_kw)

    def _by_step(self, column: str, outlook: Outlook) -> Floats | None:
        table = self.rows.table
        if column not in table:
            return None
        steps = steps_of(outlook, self.rows, []).to_numpy()
        if sorted(steps) != list(range(outlook.steps)):
            end = clock_time(outlook.start, outlook.steps * outlook.step_h)
            lacking = np.setdiff1d(np.arange(outlook.steps), steps)
            raise InputError(
                f"{self.name} has {counted(len(table), 'row')}, which {agreeing(len(table), 'is', 'are')} "
                f"not one for each of the case's {counted(outlook.steps, 'step')} "
                f"from {outlook.start:%H:%M} to {end:%H:%M}"
                f"{f': step {lacking[0]} has none' if len(lacking) else ''}. Mend its rows, or set day.hours "
                "to the plan's. Without this file, the battery is scheduled afresh."
            )
        return table[column].to_numpy(dtype=float)[steps.argsort()]

    def has_another_cap(self, cap_kw: Floats | None, outlook: Outlook) -> bool:
        try:
            saved_kw = self.grid_cap_kw(outlook)
        except InputError:  # it is for other steps
            return True
        return saved_kw is not None and (cap_kw is None or not np.allclose(saved_kw, cap_kw, atol=0.005))


def _read(source: Source, outlook: Outlook) -> Rows:
    assert outlook.start.tzinfo is not None
    return read_site_schedule(source, outlook.start.tzinfo)
