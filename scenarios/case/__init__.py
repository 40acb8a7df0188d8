"""The case: its keys, and how it is read."""

from scenarios.case.case import Case
from scenarios.case.load import load_case

__all__ = ["Case", "load_case"]
