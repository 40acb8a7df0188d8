"""The modes that lie next to a stay's present ones, for a local search."""

from collections.abc import Iterator

import numpy as np

from scenarios.model.fleet import Flags
from solvers.vehicle.direct.records import Stays
from solvers.vehicle.jit import Records

_MOVES = ((-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1))  # of a run's first and last step
_MOST_RUNS, _FEW_STEPS = 4, 16


def _runs(on: Flags) -> list[tuple[int, int]]:
    """Return the first step of each run of True, and the one after its last."""
    return [(begin, end) for begin, end in np.flatnonzero(np.diff(np.r_[0, on, 0])).reshape(-1, 2).tolist()]


def neighbours(stay: Stays, modes: Records, rng: np.random.Generator) -> Iterator[Records]:
    """Yield a stay's modes with one run of a band made longer or shorter, or shifted."""
    band, top = modes["band"], int(stay.packs["by_c"]["bands"][0]) - 1
    if len(band) <= _FEW_STEPS:  # one step is then a run worth having
        for step in np.flatnonzero(band != top):
            moved = modes.copy()
            moved["band"][step] = top
            yield moved
    found = [
        (kind, *span) for kind in [*range(top, 1, -1), *([0] if top else [])] for span in _runs(band == kind)
    ]
    for chosen in rng.permutation(len(found))[:_MOST_RUNS]:
        kind, begin, end = found[chosen]
        for early, late in _MOVES:
            if 0 <= begin + early <= end + late <= len(band):
                moved = modes.copy()
                moved["band"][begin:end] = max(kind - 1, 1)
                moved["band"][begin + early : end + late] = kind
                yield moved
