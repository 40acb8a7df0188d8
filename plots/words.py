"""Counts and dates, as pages and figures write them."""

from datetime import datetime


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def long_date(iso: str) -> str:
    day = datetime.fromisoformat(iso)
    return f"{day:%A} {day.day} {day:%B %Y}"


def first_few(lines: list[str], most: int, file: str) -> list[str]:
    """Return `most` lines, and then say where the others are."""
    return lines[:most] + [f"And {len(lines) - most:,} more in {file}."] * (len(lines) > most)
