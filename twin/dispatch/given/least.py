"""A charger offers nothing, or its least power or more. Smaller powers become bursts of the same energy."""

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats

Flags = NDArray[np.bool_]

ROUNDING_KW = 1e-4  # a solver's noise


def none_or_least(
    power_kw: Floats,
    hours: Floats,
    least_kw: Floats,
    most_kw: Floats,
    top_kw: Floats,
    prompt: Flags | None = None,
) -> Floats:
    """Return powers `[vehicle, step]` with none between zero and the least, and sums within `top_kw`.

    What a step gains or loses is settled in the next steps that have power, and the rest in earlier ones.
    A burst comes when half of it is due or, in the steps that are `prompt`, when any is.
    """
    slight = ((power_kw > 0) & (power_kw < least_kw[:, None] - ROUNDING_KW)).any(axis=1)
    if not slight.any():
        return power_kw
    room_kw = top_kw - power_kw[~slight].sum(axis=0)
    new_kw, used = power_kw[slight], power_kw[slight] > 0
    owed_kwh, steps = np.zeros(len(new_kw)), np.flatnonzero(used.any(axis=0))
    for step in (*steps, *steps[::-1]):
        rows = np.flatnonzero(used[:, step])
        at = np.flatnonzero(slight)[rows]
        was_kw, span_h = new_kw[rows, step], hours[at, step]
        due_kw = was_kw + owed_kwh[rows] / span_h
        bursts = (
            due_kw > (least_kw[at] / 2 if prompt is None else least_kw[at] / 2 * ~prompt[at, step]) + 1e-9
        )
        new_kw[rows, step] = _shared_kw(was_kw, due_kw, bursts, least_kw[at], most_kw[at], room_kw[step])
        owed_kwh[rows] += (was_kw - new_kw[rows, step]) * span_h
    power_kw = power_kw.copy()
    power_kw[slight] = new_kw
    return power_kw


def _shared_kw(
    was_kw: Floats, due_kw: Floats, bursts: Flags, least_kw: Floats, most_kw: Floats, room_kw: float
) -> Floats:
    """Those that had their least power keep it. The room that is left goes to whoever is furthest behind."""
    had = was_kw >= least_kw - ROUNDING_KW
    power_kw = np.where(had, np.minimum(was_kw, np.maximum(due_kw, least_kw)), 0.0)
    wanted_kw = np.clip(due_kw, least_kw, most_kw) * (had | bursts)
    spare_kw = room_kw - power_kw.sum()
    for row in np.argsort(power_kw - due_kw, kind="stable"):
        more_kw = min(wanted_kw[row] - power_kw[row], spare_kw)
        if more_kw > 1e-9 and (had[row] or more_kw >= least_kw[row] - 1e-9):
            power_kw[row] += more_kw
            spare_kw -= more_kw
    return power_kw
