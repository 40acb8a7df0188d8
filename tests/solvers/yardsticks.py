"""What the twin makes of a plan, or of charging on arrival, by the planner's own measure."""

from typing import NamedTuple

import numpy as np

from scenarios.model.depot import Depot
from tests.solvers.problems import outlook_of, replayed
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.on_arrival import OnArrival
from twin.station.simulation import simulate

SERVED_KWH = 0.5  # the audit's default


class Outcome(NamedTuple):
    cost: float
    unmet_kwh: float
    ranking: float  # the cost, and each shortfall at its place in the order of who goes short
    all_served: bool


def outcome(problem, trace):
    depot = Depot.of(problem)
    stored_kwh = {visit.stay.vehicle: visit.stored_kwh for visit in trace.visits}
    stored_kwh = np.array([stored_kwh[car.id] for car in problem.vehicles])
    shortfall = depot.shortfall.cost(np.arange(len(stored_kwh)), stored_kwh).sum()
    unmet_kwh = np.maximum(depot.fleet.wanted_kwh - stored_kwh, 0.0)
    return Outcome(trace.cost, unmet_kwh.sum(), trace.cost + shortfall, unmet_kwh.max() <= SERVED_KWH)


def of_plan(problem, plan):
    """The outcome in a problem's first scenario."""
    return outcome(problem, replayed(problem, plan)[0])


def on_arrival(problem):
    outlook = outlook_of(problem)
    scheduler = OnArrival({stay.vehicle: stay for stay in outlook.booked})
    return outcome(problem, simulate(outlook, next(iter(as_forecast(outlook))), scheduler))
