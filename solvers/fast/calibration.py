"""A vehicle that has a say stores a little more or less than the model's. Aim the model off by that much."""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.fleet import Flags
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.orders import Orders
from solvers.rehearsal import rehearse

CORRECTIONS = 3  # in a row
_SAFETY = 5e-4  # of the capacity: more than the rehearsal's slices can be off by
_LIKELY_SHARE = 0.3  # of the scenarios store less than the likely one


def aimed(
    layout: Layout, powers: Records, orders: Orders, likely: bool, only_up: bool = False
) -> tuple[Layout, Flags]:
    """Return the layout with corrected targets, and the vehicles whose target moved by more than a trifle.

    Each target is set by its worst scenario in air `margin_c` colder, or else by a `likely` one.
    """
    real, envelope = orders.real, layout.envelope
    modelled_kwh = np.zeros(real.size)
    modelled_kwh[layout.vehicles] = layout.stored_kwh(powers)
    stored_kwh, target_kwh = _stored_kwh(orders, powers, likely), np.minimum(real.wanted_kwh, real.room_kwh)
    # Where the model is exact, it needs no safety.
    safety_kwh = np.minimum(_SAFETY * real.column("capacity_kwh"), np.abs(modelled_kwh - stored_kwh))
    wanted_kwh = np.maximum(modelled_kwh + target_kwh + 2 * safety_kwh - stored_kwh, 0.0)
    surplus = (modelled_kwh > envelope.wanted_kwh + safety_kwh + 1e-4) & (
        stored_kwh >= target_kwh
    )  # by choice
    kept = real.firm | ~real.parked.any(axis=1) | surplus | (only_up & (wanted_kwh < envelope.wanted_kwh))
    moved = ~kept & (np.abs(wanted_kwh - envelope.wanted_kwh) > safety_kwh + 1e-5)
    wanted_kwh = np.where(moved, wanted_kwh, envelope.wanted_kwh)
    return Layout(
        replace(envelope, wanted_kwh=wanted_kwh, room_kwh=np.maximum(real.room_kwh, wanted_kwh))
    ), moved


def _stored_kwh(orders: Orders, powers: Records, likely: bool) -> Floats:
    plan, problem = orders.sent(powers), orders.real.problem
    if not likely:
        return rehearse(orders.real, plan, problem.margin_c, past_full=True).stored_kwh.min(axis=0)
    stored_kwh = rehearse(orders.real, plan, past_full=True).stored_kwh
    return np.quantile(stored_kwh, _LIKELY_SHARE, axis=0, weights=problem.probability, method="inverted_cdf")
