"""The time axis: it runs in real time, and is labelled by the local clock."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_TICK_MINUTES = (5, 15, 30, 60, 120, 180, 240, 360, 720, 1440)
_MINUTES_A_DAY = 1440


def days(times: pd.Series) -> Floats:
    """Return days since 1970, which is how matplotlib counts dates. A missing time is NaN."""
    stamps = pd.to_datetime(times, utc=True, format="ISO8601", cache=False).to_numpy("datetime64[us]")
    return (stamps - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def spans(on: NDArray[np.bool_]) -> tuple[NDArray[np.intp], ...]:
    """Return each run of True along the last axis: its other indices, its start, and its end."""
    change = np.diff(on.astype(np.int8), prepend=0, append=0)
    return (*np.nonzero(change == 1), np.nonzero(change == -1)[-1])


@dataclass(frozen=True)
class Clock:
    """The edges of a day's steps, and its zone."""

    edges: Floats
    zone: tzinfo | None

    @classmethod
    def of(cls, times: pd.Series, until: float = np.nan) -> "Clock":
        """Read a `time` column. A lone step does not tell its length: it ends at `until`, or has one tick."""
        starts = np.unique(days(times))
        step = starts[1] - starts[0] if len(starts) > 1 else np.fmax(until - starts[0], 0.5 / _MINUTES_A_DAY)
        return cls(np.append(starts, starts[-1] + step), pd.Timestamp(times.iloc[0]).tzinfo)

    @property
    def label(self) -> str:
        start = self._local(self.edges[0])
        return f"Local time, from {start.day} {start:%b %Y}"

    def ticks(self, most: int = 8) -> tuple[list[float], list[str]]:
        """Return places and labels at round clock times, with the weekday on a long day."""
        start, end = self._local(self.edges[0]), self._local(self.edges[-1])
        minutes = (end - start).total_seconds() / 60
        every = next((every for every in _TICK_MINUTES if minutes / every < most), _MINUTES_A_DAY)
        marks = pd.date_range(start.tz_convert("UTC").ceil("5min"), end.tz_convert("UTC"), freq="5min")
        marks = marks.tz_convert(start.tzinfo)
        marks = marks[(marks.hour * 60 + marks.minute) % every == 0]
        shown: list[pd.Timestamp] = []
        for mark in list(marks) or [start]:
            # The hour that comes twice would put two labels on one spot.
            if not shown or (mark - shown[-1]).total_seconds() >= every * 30:
                shown.append(mark)
        long = minutes > 25 * 60
        labels = [f"{mark:%a}" if long and mark.hour == 0 else f"{mark:%H:%M}" for mark in shown]
        return [mark.timestamp() / 86400 for mark in shown], labels

    def _local(self, day: float) -> pd.Timestamp:
        return pd.Timestamp(round(day * 86400), unit="s", tz="UTC").tz_convert(self.zone or "UTC")
