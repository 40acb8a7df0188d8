"""Every power limit of a depot, as a row of one matrix over the stays.

A stay *books* the most power that its command lets it draw in a step. In every step, each row r holds

    Σ over stays of (per_kw[r, stay] × booked kW + per_plug[r, stay] × [it books any]) ≤ room[r, step]

Row 0 is the connection, whose room the site's battery adds to or takes from. A circuit or a phase is a row of
`per_kw`, and a limit on how many vehicles draw at once is a row of `per_plug`.
"""

from dataclasses import dataclass

import numpy as np

from scenarios.model.fleet import TOLERANCE
from scenarios.model.meter import supply_kw
from scenarios.model.problem import Problem
from scenarios.world import Floats

CONNECTION = 0


@dataclass(frozen=True, eq=False)
class Limits:
    """The matrices are `[row, stay]`, and `room` is `[row, step]` with the battery idle."""

    names: tuple[str, ...]
    per_kw: Floats
    per_plug: Floats
    room: Floats

    def with_row(self, name: str, room: Floats | float, per_kw: Floats, per_plug: Floats) -> "Limits":
        """Return these limits and one more."""
        return Limits(
            (*self.names, name),
            np.vstack([self.per_kw, per_kw]),
            np.vstack([self.per_plug, per_plug]),
            np.vstack([self.room, np.broadcast_to(room, self.room.shape[1])]),
        )

    def use(self, booked_kw: Floats) -> Floats:
        """Return what bookings `[stay, step]` take of each row, `[row, step]`."""
        return self.per_kw @ booked_kw + self.per_plug @ (booked_kw > TOLERANCE)

    def room_beside(self, problem: Problem, battery_kw: Floats | None) -> Floats:
        """Return the room `[row, step]` that a schedule of the battery leaves."""
        room = self.room.copy()
        room[CONNECTION] = supply_kw(problem, battery_kw)
        return room


def limits_of(problem: Problem) -> Limits:
    """Return a problem's limits. The connection's room is what every scenario's sun and building leave."""
    everyone = np.ones((1, len(problem.vehicles)))
    return Limits(("the connection",), everyone, 0 * everyone, supply_kw(problem)[None])
