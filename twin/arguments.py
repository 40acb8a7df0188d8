"""The arguments that the public functions share, checked."""

import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.errors import InputError
from solvers.plan import SolveOptions
from solvers.schemes import Scheme, check_choices
from twin.parallel import core_count

if TYPE_CHECKING:
    from scenarios.case import Case

Progress = Callable[[str], None]


def is_problem_file(source: object) -> bool:
    return isinstance(source, str | Path) and Path(source).suffix.lower() == ".json"


def as_case(case: "Case | str | Path | None") -> "Case":
    """Return the case on its date. What should stop a user before a long solve is logged now."""
    from scenarios.case import Case, load_case
    from scenarios.day import dated
    from scenarios.weather.place import foreign_weather

    if not isinstance(case, Case | str | PathLike | None):
        raise InputError(f"A case is a Case, a path or an example's name, not a {type(case).__name__}.")
    case = dated(case if isinstance(case, Case) else load_case(case))
    if foreign := foreign_weather(case):
        logging.getLogger("twin").warning("Warning: %s", foreign)
    return case


def scheme_name(scheme: Scheme) -> str:
    return scheme if isinstance(scheme, str) else getattr(scheme, "__name__", type(scheme).__name__)


def solve_options(
    scheme: Scheme, solver: str, time_limit_s: float | None, jobs: int | None, progress: Progress | None
) -> SolveOptions:
    """Return checked options, so that a wrong name is refused before any file is read."""
    options = SolveOptions(
        solver, time_limit_s, jobs=core_count() if jobs is None else jobs, progress=progress
    )
    check_choices(scheme, options)
    return options
