"""A fresh process spends most of a small run on imports. This shares them between two cores."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from scenarios.case import Case
from scenarios.day import build_day
from scenarios.world import Day
from twin.forks import side_by_side

_built: list[tuple[Case, Day]] = []


def head_start(case: Case, modules: Sequence[str], jobs: int) -> None:
    """Import modules here, while a fork loads pvlib and builds the day for the next `day_of`."""
    if jobs > 1:
        tasks: list[Any] = [lambda: [import_module(name) for name in modules], lambda: build_day(case)]
        _built[:] = [(case, side_by_side(tasks, jobs)[1])]


def day_of(case: Case) -> Day:
    return _built.pop()[1] if _built and _built[0][0] is case else build_day(case)
