"""The temperatures that the twin's heat balance gives a pack, along logged air and powers."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded

from scenarios.pack import Pack
from scenarios.world import Floats
from twin.fitting.spans import POWERS, steps_h
from twin.station.flow import relaxed_h
from twin.station.physics import warming_k_per_h


class Course:
    """Spans as arrays. The balance is linear, so one banded solve steps all their rows."""

    def __init__(self, spans: pd.DataFrame) -> None:
        self.spans = spans
        self.span, self.measured_c = spans["span"].to_numpy(), spans["pack_c"].to_numpy()
        self._goes_on = steps_h(spans) > 0
        self._steps_h, self._step = np.unique(steps_h(spans).round(7), return_inverse=True)
        self._now = spans[["air_c", *POWERS]].to_numpy()
        self._change = np.roll(self._now, -1, axis=0) - self._now

    @cached_property
    def first(self) -> np.ndarray:
        """Whether a row starts its span."""
        return np.append(True, ~self._goes_on[:-1])

    def parts(self, pack: Pack, early: float = 0.0, warmer_k: float = 0.0) -> tuple[Floats, Floats]:
        """Return the temperature had each span begun at 0 °C, and the share that is left of its start.

        A logged power took effect `early`, as a share of the step before its row.
        """
        decay_per_h = -warming_k_per_h(pack, 1.0, 0.0, 0.0, 0.0)
        rates = [warming_k_per_h(pack, 0.0, air, charge, heat) for air, charge, heat in np.eye(3).tolist()]
        inputs = self._now + self._change * [0.5, early, early] + [warmer_k, 0.0, 0.0]
        lasting_h = np.array([relaxed_h(decay_per_h, step_h) for step_h in self._steps_h.tolist()])[
            self._step
        ]
        bands = np.array([np.ones(len(inputs)), (decay_per_h * lasting_h - 1) * self._goes_on])
        gains = np.column_stack([np.roll(inputs @ rates * lasting_h, 1), self.first])
        forced_c, left = solve_banded((1, 0), bands, gains, check_finite=False).T
        return forced_c, left

    @property
    def start_c(self) -> Floats:
        """The first reading of each row's span."""
        return self.measured_c[self.first][self.span]

    def predicted_c(self, pack: Pack, early: float = 0.0) -> Floats:
        """Return the open-loop prediction: it is given each span's first reading, and no other."""
        forced_c, left = self.parts(pack, early)
        return forced_c + left * self.start_c
