"""What a scheme returns, and the options that it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from scenarios.world import Floats

Status = Literal["optimal", "feasible", "time-limit"]


@dataclass(frozen=True, eq=False)
class Plan:
    """Here-and-now setpoints, as arrays `[vehicle, step]` in the order of the problem's vehicles.

    Where `heat_setpoint_c` is a number, a thermostat runs the heater and `heat_kw` is only its expected draw.
    A scheme of your own need give only the two powers.
    """

    charge_kw: Floats
    heat_kw: Floats
    heat_setpoint_c: Floats | None = None  # NaN where the heater follows `heat_kw`
    status: Status | None = "feasible"  # None: a user's plan that breaks a limit in some scenario
    objective: float | None = None
    expected_cost: float | None = None
    lower_bound: float | None = None
    solver: str | None = None
    seconds: float | None = None
    stored_kwh: Floats | None = None  # [vehicle]: what each pack is expected to store
    heaters_off: bool = False  # the scheme never heats, and so feedback may not
    battery_kw: Floats | None = None  # [step], positive while it charges; None: `solve` chooses it
    grid_cap_kw: Floats | None = None  # [step]: the draw that keeps every planned peak; inf where none counts
    peak_kw: tuple[float, ...] = ()  # for each demand charge, the billed demand that holds in every scenario

    @property
    def gap(self) -> float | None:
        """(objective - bound) / |objective|, or None where that is undefined."""
        if self.objective is None or self.lower_bound is None:
            return None
        distance = max(self.objective - self.lower_bound, 0.0)
        if distance < 1e-9:
            return 0.0
        return distance / abs(self.objective) if abs(self.objective) > 1e-9 else None


@dataclass(frozen=True)
class SolveOptions:
    """How hard a scheme works, and on what."""

    solver: str = "highs"  # or "cbc"
    time_limit_s: float | None = None
    gap: float = 1e-4  # `optimal` means proven to this relative gap
    jobs: int = 1  # processes or threads that one solve may use; the plan does not depend on it
    certify: bool = True  # False: nobody will read the bound, so a scheme may skip it
    rough: bool = False  # for a first look: a scheme may search briefly, and skip the Pyomo model
    start: Plan | None = None  # a hint, such as the last plan when replanning; it may be infeasible
    progress: Callable[[str], None] | None = None  # told in a few words what a long solve is doing

    def tell(self, doing: str) -> None:
        """Report progress, if anyone listens."""
        if self.progress:
            self.progress(doing)
