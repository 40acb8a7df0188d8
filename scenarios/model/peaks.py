"""A demand charge on the problem's steps: the demand that a draw is billed for, and its cost."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from scenarios.model.problem import Problem
from scenarios.site import DemandCharge
from scenarios.world import Floats

GUARD_KW = 0.01  # a plan keeps so far under a step at which the cost jumps
_ROUNDING_KW, _SOLVER_KW = 1e-9, 1e-4


class Peak:
    """A window's mean is `weights[window] @ draw + drawn_kw[window]`, and `day[window]` numbers its day."""

    def __init__(self, charge: DemandCharge, steps: int, step_h: float) -> None:
        self.charge, windows, tiers = charge, charge.windows, charge.tiers
        from_h, to_h = np.reshape([(one.from_h, one.to_h) for one in windows], (-1, 2)).T[:, :, None]
        starts_h = np.arange(steps) * step_h
        within_h = np.minimum(to_h, starts_h + step_h) - np.maximum(from_h, starts_h)
        self.weights = np.where(within_h > 1e-7, within_h, 0.0) / (to_h - from_h)
        self.counts = self.weights.any(axis=0)  # [step]
        self.drawn_kw = np.array([one.drawn_kwh / (one.to_h - one.from_h) for one in windows])
        days = sorted({*charge.reached_kw, *(one.day for one in windows)})
        self.day = np.array([days.index(one.day) for one in windows], dtype=int)
        self.reached_kw = np.array([charge.reached_kw.get(day, 0.0) for day in days])
        self.highest = max(min(charge.peaks, len(days)), 1)  # so many daily peaks make the mean
        jumps = [high.cost > low.cost_at(high.from_kw) * (1 + 1e-9) for low, high in pairwise(tiers)]
        tops_kw = [
            max(high.from_kw - GUARD_KW * jump, low.from_kw)
            for (low, high), jump in zip(pairwise(tiers), jumps, strict=True)
        ]
        self.tops_kw = np.array([*tops_kw, np.inf])  # of the tiers, for a plan

    def daily_kw(self, grid_kw: Floats) -> Floats:
        """Return each day's peak, `[..., day]`, for a draw `[..., step]`."""
        means_kw = grid_kw @ self.weights.T + self.drawn_kw
        peaks_kw = np.zeros((*means_kw.shape[:-1], len(self.reached_kw))) + self.reached_kw
        np.maximum.at(peaks_kw.T, self.day, means_kw.T)
        return peaks_kw

    def billed_kw(self, grid_kw: Floats) -> Floats:
        """Return the billed demand, for a draw `[..., step]`."""
        return np.sort(self.daily_kw(grid_kw))[..., -self.highest :].sum(axis=-1) / self.highest

    def cost(self, billed_kw: float) -> float:
        """Return what the meter's reading costs."""
        starts_kw = [tier.from_kw for tier in self.charge.tiers]
        return self.cost_in(int(np.searchsorted(starts_kw, billed_kw + _ROUNDING_KW, "right")) - 1, billed_kw)

    def planned_tier(self, billed_kw: float) -> int:
        """Return the tier that a plan pays for, which is the next one within `GUARD_KW` of a jump."""
        return int(np.searchsorted(self.tops_kw, billed_kw - _SOLVER_KW))

    def planned_cost(self, billed_kw: float) -> float:
        return self.cost_in(self.planned_tier(billed_kw), billed_kw)

    def cost_in(self, tier: int, billed_kw: float) -> float:
        charge, rate = self.charge, self.charge.tiers[tier]
        return charge.share * (rate.cost_at(billed_kw) - charge.paid)

    def levels_kw(self, daily_kw: Floats) -> Floats:
        """Return the mean that each window may reach at no more cost than these daily peaks have."""
        counted_kw = np.sort(daily_kw)[-self.highest :]
        billed_kw = float(counted_kw.mean())
        tier = self.planned_tier(billed_kw)
        free_kw = 0.0 if self.charge.tiers[tier].per_kw else max(self.tops_kw[tier] - billed_kw, 0.0)
        free_kw *= max(self.highest / len(set(self.day)), 1.0)
        return np.maximum(daily_kw, counted_kw[0])[self.day] + free_kw

    def cap_kw(self, grid_kw: Floats) -> Floats:
        """Return a draw by step, no lower than the given one, under which the charge is no higher."""
        if not self.counts.any():
            return np.full(len(grid_kw), np.inf)
        slack_kw = self.levels_kw(self.daily_kw(grid_kw)) - self.weights @ grid_kw - self.drawn_kw
        slack_kw = slack_kw.clip(0) / self.weights.sum(axis=1).clip(1e-12)
        return grid_kw + np.where(self.weights > 0, slack_kw[:, None], np.inf).min(axis=0)


@lru_cache(maxsize=4)
def peaks_of(problem: Problem) -> list[Peak]:
    """Return a problem's demand charges on its steps."""
    return [Peak(charge, problem.steps, problem.step_h) for charge in problem.demand]
