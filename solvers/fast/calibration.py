"""Where a vehicle has a say, it stores a little more or less than the model's. Aim the model off by that much."""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.fleet import Flags, Fleet
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.orders import orders_for
from solvers.rehearsal import rehearse

_SAFETY = 5e-4  # of the capacity: more than the rehearsal's slices can be off by
_LIKELY_SHARE = 0.3  # of the scenarios store less than the likely one


class Calibration:
    """Sets each target by its worst scenario in air `margin_c` colder, or else by a `likely` one."""

    def __init__(self, real: Fleet, likely: bool) -> None:
        self._real, self._likely = real, likely
        self._safety_kwh = _SAFETY * real.column("capacity_kwh")

    def aimed(self, layout: Layout, powers: Records) -> tuple[Layout, Flags]:
        """Return the layout with corrected targets, and the vehicles whose target moved by more than a trifle."""
        real, envelope = self._real, layout.envelope
        modelled_kwh = np.zeros(real.size)
        modelled_kwh[layout.vehicles] = layout.stored_kwh(powers)
        stored_kwh, target_kwh = self._stored_kwh(layout, powers), np.minimum(real.wanted_kwh, real.room_kwh)
        safety_kwh = np.minimum(
            self._safety_kwh, np.abs(modelled_kwh - stored_kwh)
        )  # none where the model is exact
        wanted_kwh = modelled_kwh + target_kwh + 2 * safety_kwh - stored_kwh
        # A full pack hides what more it was offered, and a plan that passes its target says nothing of that.
        hidden = (stored_kwh >= real.room_kwh - 1e-6) | (
            modelled_kwh > envelope.wanted_kwh + self._safety_kwh
        )
        hidden &= stored_kwh >= target_kwh - 1e-6
        wanted_kwh = np.where(real.firm | hidden | (target_kwh == 0), envelope.wanted_kwh, wanted_kwh.clip(0))
        moved = np.abs(wanted_kwh - envelope.wanted_kwh) > safety_kwh + 1e-5
        wanted_kwh = np.where(moved, wanted_kwh, envelope.wanted_kwh)
        return Layout(
            replace(envelope, wanted_kwh=wanted_kwh, room_kwh=np.maximum(real.room_kwh, wanted_kwh))
        ), moved

    def _stored_kwh(self, layout: Layout, powers: Records) -> Floats:
        plan, problem = orders_for(layout, powers, self._real), self._real.problem
        if not self._likely:
            return rehearse(self._real, plan, problem.margin_c).stored_kwh.min(axis=0)
        stored_kwh = rehearse(self._real, plan).stored_kwh
        return np.quantile(
            stored_kwh, _LIKELY_SHARE, axis=0, weights=problem.probability, method="inverted_cdf"
        )
