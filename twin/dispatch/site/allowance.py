"""What the station may still draw without raising a demand charge."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.model.peaks import Peak, peaks_of
from scenarios.model.problem import Problem
from scenarios.world import Floats

NO_CAP_KW = 1e9  # finite, so that it can be averaged


class Allowed(NamedTuple):
    """The mean draw of this step and of each later one, were every peak to rise by some kW."""

    later_kw: Floats
    now_kw: list[tuple[float, float]]  # for each window that this step touches: the draw, and its gain per kW
    window_steps: int  # until those windows have closed
    jump_kw: float  # the peak, where any rise costs a whole step of the tariff; else 0

    def this_step_kw(self, rise_kw: float) -> float:
        return min((kw + gain * rise_kw for kw, gain in self.now_kw), default=NO_CAP_KW)

    def by_step_kw(self, rise_kw: float) -> Floats:
        return np.concatenate([[self.this_step_kw(rise_kw)], self.later_kw + rise_kw])


class Allowance:
    """Holds each charge to its planned peak, or to a higher one that the meter has recorded anyway."""

    def __init__(self, problem: Problem, cap_kw: Floats | None) -> None:
        self._steps = problem.steps
        self._charges = [
            _Charge(peak, np.minimum(cap_kw, NO_CAP_KW))
            for peak in peaks_of(problem)
            if cap_kw is not None and peak.counts.any()
        ]
        self.price_per_kw = sum(charge.price_per_kw for charge in self._charges) or math.inf

    def after(self, grid_kw: Floats, least_kw: Floats) -> Allowed:
        """`grid_kw` is the draw of the plan's steps that are over; `least_kw` is unavoidable in the rest."""
        step, now_kw, window_steps, jump_kw = len(grid_kw), [], 1, 0.0
        drawn_kw, later_kw = np.zeros(self._steps), np.full(self._steps - step - 1, NO_CAP_KW)
        drawn_kw[:step] = grid_kw
        for charge in self._charges:
            peak, level_kw = charge.peak, charge.levels_kw(drawn_kw)
            cap_kw = charge.caps_kw(level_kw)[step + 1 :]
            for window in np.flatnonzero(peak.weights[:, step]):
                weights = peak.weights[window]
                now, later = weights[step], weights[step + 1 :]
                cap_kw = np.where(later > 0, np.maximum(cap_kw, least_kw[1:]), cap_kw)
                left_kw = level_kw[window] - peak.drawn_kw[window] - weights @ drawn_kw - later @ cap_kw
                now_kw.append((float(left_kw / now), float((1 - later.sum()) / now)))
                window_steps = max(window_steps, 1 + int(np.count_nonzero(later)))
                jump_kw = max(jump_kw, float(level_kw[window]) * charge.stepped)
            later_kw = np.minimum(later_kw, cap_kw)
        return Allowed(later_kw, now_kw, window_steps, jump_kw)


class _Charge:
    def __init__(self, peak: Peak, cap_kw: Floats) -> None:
        self.peak, self._cap_kw = peak, cap_kw
        self.stepped = not any(tier.per_kw for tier in peak.charge.tiers)
        dearest_per_kw = max(tier.per_kw for tier in peak.charge.tiers) * peak.charge.share / peak.highest
        self.price_per_kw = math.inf if self.stepped else dearest_per_kw  # of a higher peak today
        self._means_kw = peak.weights @ cap_kw + peak.drawn_kw
        self._planned_kw = peak.daily_kw(cap_kw)
        self._window = peak.weights.argmax(axis=0)  # [step]
        self._to_come = peak.weights.sum(axis=1).clip(1e-12)  # of each window, as the plan starts

    def levels_kw(self, drawn_kw: Floats) -> Floats:
        """Return the mean that each window may reach at no cost."""
        daily_kw = np.maximum(self.peak.daily_kw(drawn_kw), self._planned_kw)
        return np.nan_to_num(self.peak.levels_kw(daily_kw), posinf=NO_CAP_KW)

    def caps_kw(self, level_kw: Floats) -> Floats:
        """Return the plan's cap by step, raised evenly within each window to its level."""
        more_kw = (level_kw - self._means_kw) / self._to_come
        return np.where(self.peak.counts, self._cap_kw + more_kw[self._window], NO_CAP_KW)
