"""One row of the audit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from scenarios.world import Outlook, clock_time

LISTED_KWH = 0.005  # less would print as 0.00


@dataclass(frozen=True)
class Finding:
    """A fact about the day, as numbers and as a sentence."""

    section: str  # verdict, here-and-now, wait-and-see, cost or risk
    kind: str
    message: str
    size: float | None = None
    unit: str = ""
    cause: str = ""
    vehicle: str = ""
    start_h: float | None = None
    end_h: float | None = None
    limit: str = ""  # of a shortfall, with the parts of its `Cure`
    cure: str = ""
    cure_size: float | None = None
    cure_unit: str = ""


def runs(steps: Iterable[int]) -> Iterator[range]:
    """Group rising step numbers into runs of consecutive ones."""
    for _, group in groupby(enumerate(steps), key=lambda pair: pair[1] - pair[0]):
        members = [int(step) for _, step in group]
        yield range(members[0], members[-1] + 1)


def wall_clock(outlook: Outlook, *times_h: float) -> str:
    """Return a time, or a span, as people say it; with the weekday where the hour alone is ambiguous."""
    plain = outlook.steps * outlook.step_h <= 25 and times_h[-1] - times_h[0] < 24
    form = "%H:%M" if plain else "%a %H:%M"
    return "–".join(clock_time(outlook.start, time_h).strftime(form) for time_h in times_h)


def largest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -abs(finding.size or 0.0))
