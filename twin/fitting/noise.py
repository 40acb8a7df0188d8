"""Errors that last: white noise, beside a part that fades with time."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cholesky_banded, solve_banded

from scenarios.world import Floats
from twin.fitting.course import Course
from twin.fitting.spans import steps_h

_FEWEST_BLOCKS, _MOST_BLOCKS = 48, 2000
_BLOCK_H = 0.25
_FADES_H = (0.25, 0.6, 1.5, 4.0)  # a sensor's errors
# The variance of the part that fades, over that of a block's white noise.
_STRENGTHS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)


class Blocks:
    """Readings are compared as means over some minutes, in which a sensor's steps and flicker even out."""

    def __init__(self, course: Course) -> None:
        self._read = np.isfinite(course.measured_c)
        total_h, time_h = steps_h(course.spans).sum(), course.spans["time_h"].to_numpy()
        width_h = max(min(_BLOCK_H, total_h / _FEWEST_BLOCKS), total_h / _MOST_BLOCKS)
        since_h = time_h - time_h[course.first][course.span]
        place = np.where(course.spans["stop"], since_h > 0, (since_h + 1e-6) // width_h)[self._read]
        span = course.span[self._read]
        begins = np.append(True, (np.diff(span) != 0) | (np.diff(place) != 0))
        self._block, self.span = np.cumsum(begins) - 1, span[begins]
        self.readings = np.bincount(self._block)
        self.time_h = self.mean(since_h)
        # The energy that may be misplaced, as a heater switches at some instant between two rows.
        doubt = (np.diff(course.spans["heat_kw"], append=0) * steps_h(course.spans)) ** 2
        self.switching = np.diff(self.mean(np.cumsum(doubt) - doubt), prepend=0).clip(0)

    def __len__(self) -> int:
        return len(self.span)

    def mean(self, values: Floats) -> Floats:
        return np.bincount(self._block, values[self._read]) / self.readings

    def by_span(self, values: Floats) -> Floats:
        """Sum the rows of an array over each span."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.span, prepend=-1)))


@dataclass(frozen=True, eq=False)
class Noise:
    """A law of the blocks' errors. Less what each keeps of the last, their covariance is tridiagonal."""

    blocks: Blocks
    kept: Floats
    root: Floats  # that covariance's Cholesky factor, as bands

    @classmethod
    def of(
        cls, blocks: Blocks, strength: float = 0.0, fades_h: float = 1.0, shocks: Floats | None = None
    ) -> "Noise":
        follows = np.diff(blocks.span, prepend=-1) == 0
        kept = follows * np.exp(-np.abs(np.diff(blocks.time_h, prepend=0)) / fades_h)
        white = blocks.readings.mean() / blocks.readings
        diagonal = (
            strength * (1 - kept**2 if shocks is None else shocks) + white + kept**2 * np.roll(white, 1)
        )
        return cls(blocks, kept, cholesky_banded([diagonal, -np.roll(kept, -1) * white], lower=True))

    def whitened(self, errors: Floats, left: Floats) -> tuple[Floats, float]:
        """Return columns of errors as independent ones, less all that the spans' unknown starts explain.

        `left` is the share of its start in each block. Also return the log-determinant that this costs.
        """
        both = np.column_stack([left, errors])
        both = solve_banded((1, 0), self.root, both - self.kept[:, None] * np.roll(both, 1, axis=0))
        sums = self.blocks.by_span(both[:, :1] * both)
        explained = both[:, :1] * (sums[:, 1:] / sums[:, :1])[self.blocks.span]
        return both[:, 1:] - explained, 2 * np.log(self.root[0]).sum() + np.log(sums[:, 0]).sum()


def laws(blocks: Blocks, time_constant_h: float) -> list[Noise]:
    """Return white noise, and then the other laws. Heat that was not logged fades with the time constant."""
    kinds: list[tuple] = [(), *product(_STRENGTHS, (*_FADES_H, time_constant_h))]
    if blocks.switching.any():
        kinds += product(_STRENGTHS, [time_constant_h], [blocks.switching / blocks.switching.max()])
    return [Noise.of(blocks, *kind) for kind in kinds]
