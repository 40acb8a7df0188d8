"""Pyomo, imported so that the host program may still choose how it starts its processes."""

import multiprocessing

_chosen = multiprocessing.get_start_method(allow_none=True)

import pyomo.core as pyo  # noqa: E402 - it makes a lock, which settles the start method
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat  # noqa: E402

if _chosen is None:
    multiprocessing.set_start_method(None, force=True)

__all__ = ["LinearStandardFormCompiler", "StandardFormFormat", "pyo"]
