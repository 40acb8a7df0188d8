"""`tcsc`, the default scheme: the model solved through its structure. docs/algorithm.md explains it."""

from solvers.fast.scheme import solve_fast

__all__ = ["solve_fast"]
