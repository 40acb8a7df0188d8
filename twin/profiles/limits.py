"""Each connector's limit through the day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats, Outlook
from twin.dispatch.given.least import Flags
from twin.profiles.connectors import Connector, Rating

Integers = NDArray[np.int64]

_NOISE_KW = 1e-6
_WORTH_A_PERIOD_KWH = 0.02


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays are `[connector, slot]`. Slots are the steps, cut where a stay or a request for heat ends."""

    edges_s: Integers  # of the slots, from the day's start
    top_kw: Floats  # [slot]: the most for all connectors together
    price_per_kwh: Floats  # [slot]
    stay: Integers  # the one that is plugged in, or else the next or the last
    hours: Floats  # for which it is
    power_kw: Floats
    heats: Flags  # preconditioning is requested
    step_kw: Floats
    least_kw: Floats
    most_kw: Floats

    def period_starts(self, connector: int) -> Integers:
        """Return the slots that differ from the one before."""
        power_kw, on = self.power_kw[connector], self.power_kw[connector] > 0
        says = np.stack([power_kw.round(6), self.heats[connector] & on, self.step_kw[connector] * on])
        return np.flatnonzero(np.diff(says, prepend=-1).any(axis=0))

    def periods(self, connector: int) -> list[slice]:
        return [slice(*pair) for pair in pairwise([*self.period_starts(connector), len(self.top_kw)])]


def by_connector(
    outlook: Outlook,
    connectors: Sequence[Connector],
    ratings: Sequence[Rating],
    power_kw: Floats,
    until_h: Floats,
    top_kw: Floats,
) -> Limits:
    """Lay the stays' powers, `[stay, step]`, on their connectors. Each has its first and last step whole.

    `until_h` is when each step's request to precondition ends.
    """
    spans_s = np.reshape([(stay.arrival_h, stay.departure_h) for stay in outlook.booked], (-1, 2)) * 3600
    steps_s = (np.arange(outlook.steps + 1) * outlook.step_h * 3600).round()
    lasting = [[row for row in one.rows if np.ptp(spans_s[row])] or [one.rows[0]] for one in connectors]
    leaves_s = [spans_s[rows[:-1], 1].round() for rows in lasting]
    until_s = (until_h * 3600).round()
    edges_s = np.unique(np.concatenate([steps_s, *leaves_s, until_s[np.isfinite(until_s)]])).astype(int)
    step = np.searchsorted(steps_s, edges_s[:-1], side="right") - 1
    stay = np.empty((len(connectors), len(step)), dtype=int)
    for index, rows in enumerate(lasting):
        stay[index] = np.array(rows)[np.searchsorted(leaves_s[index], edges_s[:-1], side="right")]
    plugged_s = np.minimum(edges_s[1:], spans_s[stay, 1]) - np.maximum(edges_s[:-1], spans_s[stay, 0])
    return Limits(
        edges_s,
        top_kw[step],
        outlook.price_per_kwh[step],
        stay,
        plugged_s.clip(0) / 3600,
        power_kw[stay, step],
        edges_s[:-1] < until_s[stay, step],
        np.array([one.step_kw for one in ratings])[stay],
        np.array([one.least_kw for one in ratings])[stay],
        np.array([one.pack.max_power_kw for one in outlook.booked])[stay],
    )


def rounded(limits: Limits, max_periods: Sequence[int]) -> Limits:
    """Round every limit down, and then as many up as keep each stay's energy and fit under the top."""
    down = replace(limits, power_kw=np.floor((limits.power_kw + _NOISE_KW) / limits.step_kw) * limits.step_kw)
    power_kw, room_kw = down.power_kw.copy(), limits.top_kw - down.power_kw.sum(axis=0)
    lost_kwh = (limits.power_kw - power_kw).clip(0) * limits.hours
    gain_kwh = (np.minimum(power_kw + limits.step_kw, limits.most_kw) - power_kw).clip(0) * limits.hours
    for index, cap in enumerate(max_periods):
        periods, owed_kwh = down.periods(index), dict.fromkeys(limits.stay[index], 0.0)
        spare = cap - len(periods)
        for period in periods:
            stay, step_kw = limits.stay[index, period.start], limits.step_kw[index, period]
            if not power_kw[index, period.start] or lost_kwh[index, period].sum() < _NOISE_KW:
                continue
            owed_kwh[stay] += lost_kwh[index, period].sum()
            fits = np.logical_and.accumulate(room_kw[period] >= step_kw - _NOISE_KW)
            gains_kwh = np.append(0.0, gain_kwh[index, period][fits].cumsum())  # by the slots rounded up
            splits = ~np.isin(np.arange(len(gains_kwh)), (0, len(fits)))
            misses_kwh = np.abs(gains_kwh - owed_kwh[stay]) + np.where(
                splits, _WORTH_A_PERIOD_KWH if spare > 0 else np.inf, 0
            )
            count = int(misses_kwh.argmin())
            raised = slice(period.start, period.start + count)
            power_kw[index, raised] += step_kw[:count]
            room_kw[raised] -= step_kw[:count]
            owed_kwh[stay] -= gains_kwh[count]
            spare -= splits[count]
    return replace(limits, power_kw=power_kw)
