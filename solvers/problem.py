"""`Problem` and `Vehicle` under the names by which released programs and pickles find them."""

from scenarios.model.problem import Problem, Vehicle

__all__ = ["Problem", "Vehicle"]
