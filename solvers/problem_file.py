"""The reader and writer of `problem.json`, under the names by which released programs find them."""

from scenarios.model.problem_file import problem_json, read_problem

__all__ = ["problem_json", "read_problem"]
