"""Counts and dates, as pages and figures write them."""

from collections.abc import Iterable
from datetime import datetime


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def stay_noun(names: Iterable[str]) -> str:
    """Return "stay" if a vehicle comes more than once (`a`, `a#2`), or else "vehicle"."""
    known = set(names)
    return "stay" if any(f"{name}#2" in known for name in known) else "vehicle"


def long_date(iso: str) -> str:
    day = datetime.fromisoformat(iso)
    return f"{day:%A} {day.day} {day:%B %Y}"


def first_few(lines: list[str], most: int, file: str) -> list[str]:
    """Return `most` lines, and then say where the others are."""
    return lines[:most] + [f"And {len(lines) - most:,} more in {file}."] * (len(lines) > most)


def is_warning(note: str) -> bool:
    """A study puts the day or the run in front."""
    return "Warning:" in note
