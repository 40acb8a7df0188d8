"""Whether what the vehicles still need fits under the peak.

By the end of each step, a vehicle must have drawn what it cannot draw later. The sum of that is held against
all the room until then. It looks past least powers and second thaws, so it errs towards too small a rise.
"""

from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from twin.dispatch.site.allowance import Allowed
from twin.dispatch.site.needs import Needs

_GUARD = 0.5  # of each surprise so far: so much more is drawn early, where the cap has room for it
_LIMIT_TRUST = 0.9  # a rise that would need more of the connection than this is not spread out
_WORTH_A_JUMP = 0.05  # of the peak: a smaller rise waits, where it costs a whole step and may not be needed
_ROUNDING_KWH = 1e-3
_HALVINGS = 16


class Store(NamedTuple):
    """The battery, as its meter sees it."""

    kwh: float = 0.0
    power_kw: float = 0.0
    round_trip: float = 1.0
    refill_kwh: Floats | float = 0.0  # what the plan will have added by the end of each step


class Ahead(NamedTuple):
    """The arrays are for the rest of this step, and each later one."""

    needs: Needs
    allowed: Allowed
    hours: Floats
    limit_kw: Floats
    others_kw: Floats  # the building less PV
    surprise_kw: Floats  # how much of that is over the forecast
    spike_kw: float  # how much more it is now, which is not expected to last
    step_h: float
    step_kwh: float  # drawn in this step so far

    def room_kw(self, rise_kw: float, trust: float = 1.0) -> Floats:
        """Return what cap and connection leave for vehicles and battery.

        Beyond what the plan draws, only the part `trust` of the connection is counted on in later steps.
        """
        cap_kw = self.allowed.by_step_kw(rise_kw)
        planned_kw = self.needs.planned_kwh.sum(axis=0) / self.hours + self.others_kw - self.surprise_kw
        top_kw = np.clip(planned_kw, trust * self.limit_kw, self.limit_kw)
        cap_kw[0], top_kw[0] = (cap_kw[0] * self.step_h - self.step_kwh) / self.hours[0], self.limit_kw[0]
        return np.minimum(cap_kw, top_kw) - self.others_kw

    def rise_kw(self, store: Store) -> float:
        """Return the least rise of the peak that meets every firm target, the battery giving all it can."""
        firm = np.flatnonzero(self.needs.firm)
        due_kwh = _due_kwh(self.needs.kwh[firm], self.needs.most_kwh[firm])
        most_kwh, first = self.needs.most_kwh[firm].sum(axis=0), self.allowed.window_steps - 1
        battery_kwh = store.power_kw * self.hours

        def short_kwh(rise_kw: float) -> Floats:
            room_kwh = self.room_kw(rise_kw, _LIMIT_TRUST) * self.hours
            by_energy = np.minimum(room_kwh, most_kwh + store.round_trip * battery_kwh).cumsum() + store.kwh
            by_power = np.clip(room_kwh + battery_kwh, 0.0, most_kwh).cumsum()
            return (due_kwh - np.minimum(by_energy, by_power))[first:]

        low_kw, high_kw = 0.0, float(self.limit_kw.max())
        top_kw = self.room_kw(high_kw, _LIMIT_TRUST)
        top_kw[1:] -= self.spike_kw
        alone_kwh, helped_kwh = (
            np.clip(top_kw * self.hours + kwh, 0.0, most_kwh).cumsum() for kwh in (0.0, battery_kwh)
        )
        top_kwh = np.minimum(alone_kwh + store.kwh + store.refill_kwh, helped_kwh)
        if (due_kwh - top_kwh).max() > _ROUNDING_KWH:  # the connection itself may be too small
            return high_kw
        if (at_cap_kwh := short_kwh(0.0)).max() <= _ROUNDING_KWH:
            return 0.0
        bearable_kwh = np.maximum(short_kwh(high_kw), 0.0) + _ROUNDING_KWH  # no rise mends that
        if (at_cap_kwh <= bearable_kwh).all():
            return 0.0
        for _ in range(_HALVINGS):
            middle_kw = (low_kw + high_kw) / 2
            fits = (short_kwh(middle_kw) <= bearable_kwh).all()
            low_kw, high_kw = (low_kw, middle_kw) if fits else (middle_kw, high_kw)
        return high_kw if high_kw > _WORTH_A_JUMP * self.allowed.jump_kw else 0.0

    def pace_kw(self, room_kw: Floats, price_per_kwh: Floats, price_per_kw: float) -> tuple[float, float]:
        """Return what the vehicles should draw now, lest later room run out; and the steady help they need.

        Nothing is due where energy is so much dearer now that a higher peak would cost less.
        """
        needs = self.needs
        behind_kwh = np.maximum(needs.kwh - needs.planned_kwh.sum(axis=1), 0.0)
        guarded_kwh = np.minimum(needs.kwh + _GUARD * behind_kwh, needs.most_kwh.sum(axis=1))
        room_kwh = (room_kw - _GUARD * self.surprise_kw) * self.hours
        room_kwh = np.clip(room_kwh, 0.0, needs.most_kwh.sum(axis=0))
        short_kwh = _due_kwh(guarded_kwh, needs.most_kwh) - room_kwh.cumsum() - _ROUNDING_KWH
        due_kw = (short_kwh.max() + room_kwh[0]) / self.hours[0]
        later = slice(1, int(short_kwh.argmax()) + 1)
        planned_h = self.hours[later] * (needs.planned_kwh.sum(axis=0)[later] > 0.5 * room_kwh[later])
        if planned_h @ (price_per_kwh[0] - price_per_kwh[later]) > price_per_kw:
            due_kw = 0.0
        return float(due_kw), max(float((short_kwh / self.hours.cumsum()).max()), 0.0)


def _due_kwh(need_kwh: Floats, most_kwh: Floats) -> Floats:
    """Return what must have been drawn by the end of each step."""
    later_kwh = most_kwh.sum(axis=1, keepdims=True) - most_kwh.cumsum(axis=1)
    return np.maximum(need_kwh[:, None] - later_kwh, 0.0).sum(axis=0)
