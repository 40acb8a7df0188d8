"""When a price or a charge holds: a table by month, weekday and minute, and its names in words."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.world import Mask

DAY_MINUTES = 24 * 60
SHAPE = (12, 7, DAY_MINUTES)  # from January, Monday and midnight


@dataclass(frozen=True)
class Cycle:
    """The days of the week, or the months."""

    names: tuple[str, ...]
    words: dict[str, str]  # for several at once
    numbered: bool
    examples: str
    norwegian: tuple[str, ...] = ()  # none begins as another day does in English

    def mask(self, given: Any) -> Mask:
        """Read a name, a range that may wrap, or several of these in a list or between commas."""
        listed = given if isinstance(given, list | tuple) else ["all" if given is None else given]
        text = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", ",".join(map(str, listed)).casefold())
        chosen = np.zeros(len(self.names), bool)
        for part in re.findall(r"[^\s,;]+", text) or [""]:
            ends = [self._place(name) for name in self.words.get(part, part).split("-", 1)]
            chosen[(ends[0] + np.arange((ends[-1] - ends[0]) % len(chosen) + 1)) % len(chosen)] = True
        return chosen

    def text(self, chosen: Mask) -> str:
        """Return the shortest spelling, such as `nov-mar`."""
        short = [name[:3] for name in self.names]
        return ",".join(
            short[first] if length == 1 else f"{short[first]}-{short[(first + length - 1) % len(short)]}"
            for first, length in _runs(chosen)
        )

    def spelled(self, given: Any) -> str:
        return self.text(self.mask(given))

    def _place(self, word: str) -> int:
        for place, name in (*enumerate(self.names), *enumerate(self.norwegian)):
            by_number = self.numbered and word.lstrip("0") == str(place + 1)
            if by_number or (len(word) >= 3 and name.startswith(word)):
                return place
        raise ValueError(f"{word[:20]!r} is not known: write {self.examples}")


DAYS = Cycle(
    ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
    {"all": "mon-sun", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
    | {"hverdager": "mon-fri", "helg": "sat-sun"},
    numbered=False,  # weeks start on Sunday or Monday, at 0 or 1
    examples='days by name, such as "mon-fri" or "sat,sun"',
    norwegian=("mandag", "tirsdag", "onsdag", "torsdag", "fredag", "lørdag", "søndag"),
)
MONTHS = Cycle(
    ("january", "february", "march", "april", "may", "june")
    + ("july", "august", "september", "october", "november", "december"),
    {"all": "jan-dec"},
    numbered=True,
    examples='months such as "nov-mar" or [11, 12, 1]',
)


def when_text(holds: Mask) -> str:
    """Return a table in words, such as `07:00 to 19:00, mon-fri, nov-mar`."""
    parts = []
    for months, week in _alike(holds):
        for days, day in _alike(week):
            hours = " and ".join(
                f"{_clock(first)} to {_clock((first + length - 1) % DAY_MINUTES + 1)}"
                for first, length in _runs(day)
            )
            named = [cycle.text(some) for cycle, some in ((DAYS, days), (MONTHS, months)) if not some.all()]
            parts.append(", ".join(["all day" if day.all() else hours, *named]))
    return "; ".join(parts)


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def _alike(table: Mask) -> Iterable[tuple[Mask, Mask]]:
    """Yield each distinct row that holds anything, after a mask of where it stands."""
    for row in {row.tobytes(): row for row in table if row.any()}.values():
        yield np.array([np.array_equal(row, other) for other in table]), row


def _runs(chosen: Mask) -> Sequence[tuple[int, int]]:
    """Return the first place and the length of each run, round the circle."""
    if chosen.all():
        return [(0, len(chosen))]
    firsts = np.flatnonzero(chosen & ~np.roll(chosen, 1)).tolist()
    return [(first, int(np.roll(chosen, -first).argmin())) for first in firsts]
