"""What the decomposition asks of a kind of vehicle."""

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from scenarios.model.cost_curves import Curves
from scenarios.model.fleet import Indices
from scenarios.model.shortfall import Hinges
from scenarios.world import Floats
from solvers.plan import Plan
from solvers.vehicle.jit import Records, record

# How far a plan's power in one step can go down and up, and what each kW of that changes.
MOVE = record(*(f"{way}_{what}" for way in ("down", "up") for what in ("kw", "mean_kw", "stored_kwh")))


class Candidate(NamedTuple):
    """One stay's plan, and what comes of it. The powers are by step of the stay."""

    booked_kw: Floats
    mean_kw: Floats  # the expected draw, over the whole step
    highest_kw: Floats  # that of the scenario which draws most
    stored_kwh: Floats  # [scenario]
    cost: float  # of being too cold, of a missed cabin, and of its starts
    commands: Any  # in its kind's own form


class Depth(IntEnum):
    """How hard a stay searches for its answer to a quote."""

    QUICK = 0
    EXACT = 1  # its answer is ready to be sent
    THOROUGH = 2


class Request(NamedTuple):
    """What a stay is asked to answer. The hinges count from the energy of its present plan."""

    stay: int
    present: Candidate
    quotes: Records
    at_kwh: Floats
    rise_per_kwh: Floats
    depth: Depth
    sweep: int


class Moves(NamedTuple):
    """A linear model of small changes to a plan."""

    steps: Records  # MOVE[step of the stay]
    spare_kwh: float  # offered beyond a full pack, and so free to take away
    room_kwh: float  # that the pack can still take
    kept_share: float = 1.0  # of a further kWh that is still there at departure, after the taper


class Pricing(Protocol):
    """A kind of vehicle. Stays are numbered as in the depot."""

    stays: Indices
    plug_kw: Floats  # [stay, step]: the most that each can book
    reserved_kw: Floats  # [stay, step]: booked whatever the plan, and no part of a candidate
    reserved_mean_kw: Floats  # [step]
    fits_jointly: bool  # it sets its powers itself in `fit`, and needs the master only for the site

    def idle(self, stay: int) -> Candidate:
        """Return a plan that charges nothing."""

    def given(self, stay: int, plan: Plan) -> Candidate:
        """Return a stay's part of a plan that was made for other weather, or by other means."""

    def reach(self, stay: int) -> tuple[Floats, float]:
        """Return about the most that a stay draws in each step, and the share of that which it stores."""

    def answer(self, request: Request) -> Candidate:
        """Return the cheapest plan that is found for a quote."""

    def moves(self, stay: int, present: Candidate) -> Moves:
        """Return the changes that the master may make to a plan."""

    def moved(self, stay: int, present: Candidate, change_kw: Floats) -> Candidate:
        """Return a plan with the master's changes."""

    def fit(
        self, stays: Indices, present: list[Candidate], curves: Curves, hinges: Hinges
    ) -> list[Candidate] | None:
        """Return the best powers of some plans together, for one cost of their load; None if none fit."""

    def write(self, stay: int, chosen: Candidate, plan: Plan) -> None:
        """Put a stay's commands into its row of a plan."""
