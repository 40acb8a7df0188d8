"""`tcsc`, the default scheme: the model solved through its structure. docs/algorithm.md explains it."""

import solvers.fast.startup  # noqa: F401 - before anything imports Pyomo
from solvers.fast.scheme import solve_fast

__all__ = ["solve_fast"]
