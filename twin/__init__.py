"""A digital twin of a solar-powered EV charging station in a cold climate.

These names are the public API. Each is imported on first use, so that `tcsc --help` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twin.neighbours import check_neighbours as _check_neighbours

if TYPE_CHECKING:
    from scenarios.case import Case as Case
    from scenarios.case import load_case as load_case
    from scenarios.errors import InputError as InputError
    from scenarios.model.problem import Problem as Problem
    from solvers.plan import Plan as Plan
    from twin.api import check as check
    from twin.api import init as init
    from twin.api import plan as plan
    from twin.api import replay as replay
    from twin.api import run as run
    from twin.api import save_case as save_case
    from twin.fitting.api import fit as fit
    from twin.profiles.api import export as export
    from twin.results.preview import Preview as Preview
    from twin.results.result import Result as Result
    from twin.results.saved import load_result as load_result
    from twin.results.saved import report as report
    from twin.results.schedule import Schedule as Schedule
    from twin.studies.api import compare as compare
    from twin.studies.api import season as season
    from twin.studies.api import sweep as sweep
    from twin.studies.size.api import size as size
    from twin.web.api import serve as serve

_HOMES = {
    "scenarios.case": ("Case", "load_case"),
    "scenarios.errors": ("InputError",),
    "solvers.plan": ("Plan",),
    "scenarios.model.problem": ("Problem",),
    "twin.api": ("check", "init", "plan", "replay", "run", "save_case"),
    "twin.fitting.api": ("fit",),
    "twin.profiles.api": ("export",),
    "twin.results.preview": ("Preview",),
    "twin.results.result": ("Result",),
    "twin.results.saved": ("load_result", "report"),
    "twin.studies.api": ("compare", "season", "sweep"),
    "twin.studies.size.api": ("size",),
    "twin.results.schedule": ("Schedule",),
    "twin.web.api": ("serve",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            _check_neighbours()
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'twin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
