"""Our packages have common names, so a file beside the user's script can stand in the way of one."""

import logging
from functools import cache
from importlib.util import find_spec
from pathlib import Path


def in_the_way(package: str) -> str | None:
    """Return what to tell the user, if importing `package` would not give ours."""
    spec, ours = find_spec(package), Path(__file__).parents[1] / package / "__init__.py"
    if spec is None or (spec.origin and Path(spec.origin).resolve() == ours.resolve()):
        return None
    theirs = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return f"{theirs} hides tcsc-twin's own package {package!r}. Rename it, or move it to another folder."


@cache
def check_neighbours() -> None:
    """Refuse to go on without our own packages. Only drawing needs `plots`, so that one is a warning."""
    for package in ("scenarios", "solvers"):
        if message := in_the_way(package):
            raise ImportError(message)
    if message := in_the_way("plots"):
        logging.getLogger("twin").warning("No figure or report can be drawn: %s", message)
