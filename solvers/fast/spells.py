"""A stay's spells, and the modes that lie near to its present ones."""

from collections.abc import Iterator

import numpy as np

from solvers.fleet import Flags
from solvers.kernels.modes import read_modes
from solvers.kernels.records import FAR, Records, Stays
from solvers.kernels.serve import serve

ON_KW = 1e-3
_MOVES = ((-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1))  # of a spell's first and last step
_MOST_SPELLS, _FEW_STEPS = 4, 16


def spells(on: Flags) -> list[tuple[int, int]]:
    """Return the first step of each run of True, and the one after its last."""
    return [(begin, end) for begin, end in np.flatnonzero(np.diff(np.r_[0, on, 0])).reshape(-1, 2).tolist()]


def is_switched(stay: Stays) -> bool:
    """Tell whether a stay's plug is on or off by its mode, which an LP cannot change."""
    return bool(stay.packs["own"][0] or stay.cells["least_kw"].any())


def offered_kw(stay: Stays, powers: Records) -> np.ndarray:
    """Return the power that a stay's plug switches."""
    return powers["load_kw" if stay.packs["own"][0] else "charge_kw"]


def switched(stay: Stays, powers: Records, on: Flags) -> Records:
    """Return the modes in which a stay's plug is on in just these steps."""
    powers, was_kw = powers.copy(), offered_kw(stay, powers)
    if not stay.packs["own"][0]:
        powers["charge_kw"] = np.where(on, np.maximum(was_kw, stay.cells["least_kw"] + ON_KW), 0.0)
        modes = read_modes(stay, powers)
        modes["band"] *= on
        return modes
    packs = stay.packs.copy()
    packs["wanted_kwh"] = FAR
    load_kw = np.where(
        on, np.where(was_kw > ON_KW, np.maximum(was_kw, stay.cells["least_kw"]), was_kw.max()), 0.0
    )
    modes = read_modes(stay, serve(Stays(packs, stay.cells), np.full(len(on), FAR), load_kw))
    modes["band"] *= on
    return modes


def neighbours(stay: Stays, powers: Records, modes: Records, rng: np.random.Generator) -> Iterator[Records]:
    """Yield a stay's modes with one spell made longer or shorter, or shifted: of a band, or of the plug."""
    band, top, own = modes["band"], int(stay.packs["by_c"]["bands"][0]) - 1, stay.packs["own"][0]
    on = offered_kw(stay, powers) > ON_KW
    if len(band) <= _FEW_STEPS and not own:  # one step is then a spell worth having
        for step in np.flatnonzero(band != top):
            moved = modes.copy()
            moved["band"][step] = top
            yield moved
    kinds = [] if own else [*range(top, 1, -1), *([0] if top and not is_switched(stay) else [])]
    found: list[tuple[int | None, int, int]] = [
        (kind, *span) for kind in kinds for span in spells(band == kind)
    ]
    found += [(None, *span) for span in spells(on & is_switched(stay))]
    for chosen in rng.permutation(len(found))[:_MOST_SPELLS]:
        kind, begin, end = found[chosen]
        for early, late in _MOVES:
            if 0 <= begin + early <= end + late <= len(band):
                moved, now_on = modes.copy(), on.copy()
                if kind is None:
                    now_on[begin:end], now_on[begin + early : end + late] = False, True
                    yield switched(stay, powers, now_on)
                else:
                    moved["band"][begin:end], moved["band"][begin + early : end + late] = (
                        max(kind - 1, 1),
                        kind,
                    )
                    yield moved
