"""A saved plan's part for the site, read back: the battery's schedule, and the cap on the grid draw."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.text import read_text
from scenarios.world import Floats, Outlook, clock_time
from twin.results.schedule import SITE_PLAN

_WAY_OUT = "or replay the vehicles' plan without it, and the battery is scheduled afresh"


@dataclass(frozen=True, eq=False)
class SitePlan:
    """The table of site_plan.csv, and what a message calls it."""

    name: str
    table: pd.DataFrame

    @classmethod
    def beside(cls, plan_file: Path) -> "SitePlan | None":
        """Read the one that was saved with a plan.csv. A schedule of another name has none."""
        path = plan_file.with_name(SITE_PLAN) if plan_file.name == "plan.csv" else None
        if path is None or not path.is_file():
            return None
        try:
            table = pd.read_csv(io.StringIO(read_text(path)), dtype=str, keep_default_na=False)
        except (pd.errors.ParserError, pd.errors.EmptyDataError):
            table = pd.DataFrame()
        if "time" not in table or table.filter(["battery_kw", "grid_cap_kw"]).empty:
            raise InputError(
                f"{path} is not as tcsc wrote it: rows of time, and battery_kw or grid_cap_kw, with commas "
                f"between. Restore it, {_WAY_OUT}."
            )
        return cls(str(path), table)

    def battery_kw(self, outlook: Outlook) -> Floats | None:
        """Return the schedule by step. Like the vehicles', it may have been made for another date."""
        if "battery_kw" not in self.table:
            return None
        self._check_steps(outlook)
        power_kw = self._numbers("battery_kw")
        for row in np.flatnonzero(~np.isfinite(power_kw)):
            raise InputError(
                f"{self.name}, row {row + 2}: battery_kw is {self.table['battery_kw'].iloc[row]!r}. Give a "
                "number of kW, positive while it charges."
            )
        return power_kw

    def has_another_cap(self, cap_kw: Floats | None) -> bool:
        if "grid_cap_kw" not in self.table:
            return False
        saved_kw = np.nan_to_num(self._numbers("grid_cap_kw"), nan=np.inf)
        return cap_kw is None or len(cap_kw) != len(saved_kw) or not np.allclose(saved_kw, cap_kw, atol=0.005)

    def _numbers(self, column: str) -> Floats:
        return pd.to_numeric(self.table[column], errors="coerce").to_numpy(dtype=float)

    def _check_steps(self, outlook: Outlook) -> None:
        times = pd.to_datetime(self.table["time"], utc=True, format="ISO8601", errors="coerce")
        even = (abs(times.diff()[1:] / pd.Timedelta(hours=1) - outlook.step_h) < 1 / 3600).all()
        fits = len(times) == outlook.steps and even and times.notna().all()
        if not fits or times.iloc[0].tz_convert(outlook.start.tzinfo).time() != outlook.start.time():
            end = clock_time(outlook.start, outlook.steps * outlook.step_h)
            raise InputError(
                f"{self.name} has {len(times)} rows from {self.table['time'].iloc[0]}, which are not the "
                f"case's {outlook.steps} steps from {outlook.start:%H:%M} to {end:%H:%M}, in ISO 8601 with "
                f"their offset. Set day.start, day.hours and day.step_minutes to the plan's, {_WAY_OUT}."
            )
