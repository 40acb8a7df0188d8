"""Generalised least squares of a pack's heat balance, and the covariance of its figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.optimize import least_squares
from scipy.special import softmax, stdtrit

from scenarios.pack import Pack
from scenarios.vehicles.intervals import CONFIDENCE, DEVIATIONS
from scenarios.world import Floats
from twin.fitting.course import Course
from twin.fitting.noise import Blocks, Noise, laws
from twin.fitting.spans import IDLE_KW, POWERS, burst_share

LOSS, CAPACITY = "loss_kw_per_k", "heat_capacity_kwh_per_k"
EFFICIENCY, FRACTION = "heater_efficiency", "pack_heat_fraction"
METERED = "metered"  # the heater's true energy, over that which the rows give

_EARLY = "early"  # see `Course.parts`: loggers differ, so this is fitted too
_FURTHEST = math.log(100)  # from the starting vehicle
_RIDGE_K = 1e-3  # holds a figure at its start, where the log says nothing of it
_FINEST_K = 0.02  # no block's mean is known better
_NUDGE = 1e-5
_DISAGREE = 4.0  # a ratio of variances that chance seldom gives
# Assumptions: the standard deviation of a figure that matters to the log, and that it cannot tell.
_UNTOLD = {LOSS: 0.5, CAPACITY: 0.5, EFFICIENCY: 0.06, FRACTION: 0.35}
_BURSTS = 0.5  # that of `METERED`, were each of the heater's spells one row long
_BURSTS_MISFIT_K = 0.5  # and less under this misfit, as the rows then do give the energy
_OFFSET_K = 0.3  # that of a lasting difference between the two sensors
_DRIFT = 2.0  # a slow drift, over the misfit that a fit leaves of it


@dataclass(frozen=True, eq=False)
class Estimate:
    """`covariance` is that of the logarithms of `keys`. FRACTION may be 0, and is taken as it is."""

    pack: Pack  # not validated: a share may lie past 0 or 1
    early: float
    keys: tuple[str, ...]
    covariance: Floats

    def deviation(self, weights: Mapping[str, float]) -> float:
        """Return the standard deviation of a weighted sum of the keys."""
        along = np.array([weights.get(key, 0.0) for key in self.keys])
        return math.sqrt(max(along @ self.covariance @ along, 0.0))

    def given(self, key: str) -> "Estimate":
        """Return the estimate, were one key known."""
        if not self.deviation({key: 1}):
            return self
        shared = self.covariance[place := self.keys.index(key)]
        return replace(self, covariance=self.covariance - np.outer(shared, shared) / shared[place])


class Balance:
    """The fit of some keys to some spans."""

    def __init__(self, spans: pd.DataFrame, start: Pack, free: Sequence[str], untold: Sequence[str] = ()):
        """`untold` keys stay as they start, and their doubt widens that of the `free`."""
        self._course, self._start = Course(spans), start
        self._blocks = Blocks(self._course)
        powered = bool((spans[POWERS].max() > IDLE_KW).any())
        self._free = (*free, *[_EARLY] * powered)
        self._keys = (*self._free, *untold, METERED)
        self._noise = self._white = Noise.of(self._blocks)
        self._moves = np.zeros(len(self._keys))  # from the start
        self.spare = len(self._blocks) - self._course.span[-1] - 1 - len(self._free)  # degrees of freedom

    def solve(self) -> tuple[Pack, float]:
        """Fit as if errors were white, and again under the law that they then seem to follow."""
        self._descend()
        if self.spare > 2:
            self._noise = self._under_each_law()[0]
            self._descend()
        return self._at(self._moves)

    def estimate(self) -> Estimate:
        pack, early = self.solve()
        count = len(self._free)
        covariance = self._under_each_law()[1]
        errors, left = self._linear()
        white = self._noise.whitened(errors, left)[0]
        slopes, inverse = white[:, 1 : count + 1], _inverse(white[:, 1 : count + 1])

        def by_span(column: Floats) -> Floats:
            """How far each span's part of an error moves the figures."""
            return self._blocks.by_span(slopes * column[:, None]) @ inverse

        covariance = _widened(covariance, by_span(white[:, 0]))
        covariance += self._from_steps(errors[:, 1 : count + 1], left)
        # The pack smooths the air's drift, so no misfit shows it. It is judged by the misfit's lasting part.
        per_k, lasting_k = by_span(white[:, -1]), self._lasting_misfit_k(errors[:, 0], left)
        air_doubt_k = np.hypot(self._air_rounding_k(), _DRIFT * lasting_k)
        by_air = np.vstack([per_k * air_doubt_k[:, None], per_k.sum(axis=0) * _OFFSET_K])
        covariance += by_air.T @ by_air
        ran_off = np.abs(self._moves[:count]) > 0.99 * _FURTHEST  # to a bound, so the log does not hold it
        covariance += np.diag(ran_off * _FURTHEST**2)
        bursts = _BURSTS * burst_share(self._course.spans) * min(lasting_k / _BURSTS_MISFIT_K, 1.0)
        doubts = np.diag([*(_UNTOLD[key] for key in self._keys[count:-1]), bursts])
        by_untold = np.vstack([-inverse @ slopes.T @ white[:, count + 1 : -1] @ doubts, doubts])
        covariance = np.pad(covariance, (0, len(doubts))) + by_untold @ by_untold.T
        return Estimate(pack, early, self._keys, covariance)

    def _at(self, moves: Floats) -> tuple[Pack, float]:
        moved = dict(zip(self._keys, moves.tolist(), strict=True))
        early = moved.pop(_EARLY, 0.0) + 0.5
        moved[EFFICIENCY] = moved.get(EFFICIENCY, 0.0) + moved.pop(METERED)
        figures = {key: getattr(self._start, key) * math.exp(move) for key, move in moved.items()}
        if FRACTION in moved:
            figures[FRACTION] = self._start.pack_heat_fraction + moved[FRACTION]
        return self._start.model_copy(update=figures), early

    def _errors(self, moves: Floats, warmer_k: float = 0.0) -> tuple[Floats, Floats]:
        forced_c, left = self._course.parts(*self._at(moves), warmer_k)
        return self._blocks.mean(forced_c - self._course.measured_c), self._blocks.mean(left)

    def _descend(self) -> None:
        count = len(self._free)

        def misfit(moves: Floats) -> Floats:
            white = self._noise.whitened(*self._errors(np.append(moves, self._moves[count:])))[0]
            return np.append(white[:, 0], _RIDGE_K * moves)

        most = np.array([1.0 if key == _EARLY else _FURTHEST for key in self._free])
        found = least_squares(misfit, self._moves[:count], bounds=(-most, most), ftol=1e-6, max_nfev=60)
        self._moves[:count] = found.x

    def _start_c(self, errors: Floats, left: Floats) -> Floats:
        """Return the starting temperature that suits each block's span best."""
        sums = self._blocks.by_span(np.column_stack([errors * left, left**2]))
        return -(sums[:, 0] / sums[:, 1])[self._blocks.span]

    def _linear(self) -> tuple[Floats, Floats]:
        """Return the errors, their slopes by each key and by the air, and the share left of each start."""
        errors, left = self._errors(self._moves)
        start_c = self._start_c(errors, left)
        nudged = [self._errors(self._moves + nudge) for nudge in _NUDGE * np.eye(len(self._keys))]
        nudged.append(self._errors(self._moves, _NUDGE))
        slopes = [(other - errors + start_c * (share - left)) / _NUDGE for other, share in nudged]
        return np.column_stack([errors, *slopes]), left

    def _under_each_law(self) -> tuple[Noise, Floats]:
        """Return the likeliest law, and the figures' covariance with each law weighed by its likelihood."""
        errors, left = self._linear()
        likelihoods, covariances = [], []
        pack = self._at(self._moves)[0]
        every = laws(self._blocks, pack.heat_capacity_kwh_per_k / pack.loss_kw_per_k)
        for law in every:
            white, cost = law.whitened(errors[:, : len(self._free) + 1], left)
            inverse = _inverse(white[:, 1:])
            shift = inverse @ white[:, 1:].T @ white[:, 0]
            squares = ((white[:, 0] - white[:, 1:] @ shift) ** 2).sum() + self.spare * _least_variance(law)
            likelihoods.append(-(cost - np.linalg.slogdet(inverse)[1] + self.spare * math.log(squares)) / 2)
            covariances.append(inverse * squares / max(self.spare - 2, 1) + np.outer(shift, shift))
        likelihoods[0] += math.log(len(every) - 1)  # white is as likely as all the others together
        return every[int(np.argmax(likelihoods))], np.tensordot(softmax(likelihoods), covariances, 1)

    def _from_steps(self, slopes: Floats, left: Floats) -> Floats:
        """A sensor that stays on one step repeats one rounding error, which leaves no trace in the misfit."""
        readings = self._course.spans["pack_c"].dropna()
        fresh = np.count_nonzero(readings.diff()) + self._course.span[-1]
        repeats = max(len(self._blocks) / fresh - 1, 0.0)
        return _inverse(self._white.whitened(slopes, left)[0]) * repeats * _resolution(readings) ** 2 / 12

    def _lasting_misfit_k(self, errors: Floats, left: Floats) -> float:
        """Return the part of the misfit that a block shares with the next."""
        misfit_k = errors + left * self._start_c(errors, left)
        return math.sqrt(max(float(np.mean(misfit_k[1:] * misfit_k[:-1])), 0.0))

    def _air_rounding_k(self) -> Floats:
        """Return the rounding error of each span's mean air. It evens out as the air crosses steps."""
        spans = self._course.spans
        step_k = min(_resolution(spans["air_c"]), _resolution(spans["pack_c"].dropna()))
        crossings = np.bincount(spans["span"], spans.groupby("span")["air_c"].diff() != 0)
        return step_k / math.sqrt(12) / crossings


def _resolution(readings: pd.Series) -> float:
    """Return the least step between a sensor's readings, and at most 1."""
    return float(np.diff(np.unique(readings.round(4))).min(initial=1.0))


def _least_variance(law: Noise) -> float:
    return float(_FINEST_K**2 / np.mean(law.root[0] ** 2))


def _inverse(slopes: Floats) -> Floats:
    return np.linalg.inv(slopes.T @ slopes + _RIDGE_K**2 * np.eye(slopes.shape[1])).astype(float)


def _widened(covariance: Floats, pulls: Floats) -> Floats:
    """Widen a covariance in each direction in which the spans, with their `pulls`, disagree by more."""
    if len(pulls) < 2:
        return covariance
    ratios, directions = eigh(pulls.T @ pulls * len(pulls) / (len(pulls) - 1), covariance)
    # The misfit within the spans says something too, so even two of them count as three degrees of freedom.
    few = (stdtrit(max(len(pulls) - 1, 3), (1 + CONFIDENCE) / 2) / DEVIATIONS) ** 2
    back = covariance @ directions
    return back * np.where(ratios > _DISAGREE, ratios * few, np.maximum(ratios, 1.0)) @ back.T
