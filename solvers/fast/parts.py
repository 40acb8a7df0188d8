"""A large fleet in like parts, each on its share of the station: an LP's time grows faster than its size."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from solvers.fleet import Flags
from solvers.kernels.records import Records
from solvers.milp.backends import side_by_side
from solvers.milp.program import Effort

STAYS_IN_A_PART = 130
_Result = TypeVar("_Result")


def is_large(packs: Records) -> bool:
    return len(packs) > STAYS_IN_A_PART


def parts_of(packs: Records) -> list[Flags]:
    """Return the stays of each part, which are dealt out in order of the energy that they want."""
    count, numbers = -(-len(packs) // STAYS_IN_A_PART), np.empty(len(packs), int)
    numbers[np.argsort(packs["wanted_kwh"], kind="stable")] = np.arange(len(packs)) % count
    return [numbers == number for number in range(count)]


def for_each(
    work: Callable[[Flags], _Result], parts: list[Flags], doing: str, effort: Effort
) -> list[_Result]:
    """Work on the parts side by side, and tell how far that is."""
    results: list[_Result] = []
    for first in range(0, len(parts), effort.jobs):
        effort.tell(f"{doing}, for part {first + 1} of the fleet's {len(parts)}")
        results += side_by_side(work, parts[first : first + effort.jobs], effort.jobs, effort)
    return results
