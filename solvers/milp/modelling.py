"""Pyomo, imported so that the host program may still choose how it starts its processes."""

import multiprocessing
from collections.abc import Iterable, Iterator
from typing import Any

_chosen = multiprocessing.get_start_method(allow_none=True)

import pyomo.core as pyo  # noqa: E402 - it makes a lock, which settles the start method
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat  # noqa: E402

if _chosen is None:
    multiprocessing.set_start_method(None, force=True)

__all__ = ["LinearStandardFormCompiler", "Rows", "StandardFormFormat", "add_rows", "pyo"]
Rows = Iterator[Any]


def add_rows(block: pyo.Block, name: str, rows: Iterable[Any]) -> None:
    """Add a family of constraints, unless it has none."""
    if listed := [row for row in rows if row is not None]:
        block.add_component(name, pyo.Constraint(range(len(listed)), rule=dict(enumerate(listed))))
