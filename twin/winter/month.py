"""What the scheduler expects of a month's peak, from the days that it has planned so far."""

from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from scenarios.model.fleet import Fleet
from scenarios.model.problem import Problem
from scenarios.site import DemandCharge
from scenarios.winter.legs import Leg
from scenarios.world import Floats
from solvers.month import Trade, likely_peak_kw, trade
from solvers.plan import Plan
from twin.dispatch.booking import day_ahead_problem

_REMEMBERED_DAYS = 14


class Months:
    """Each charge's recent days stand for those still to come."""

    def __init__(self) -> None:
        self._trades: dict[str, deque[Trade]] = defaultdict(lambda: deque(maxlen=_REMEMBERED_DAYS))

    def anticipated(self, leg: Leg) -> Leg:
        """Return a day on which the scheduler takes the month's likely peak as reached already."""
        charges = []
        for charge in leg.ahead.demand:
            rule, _, days = leg.months[charge.name]
            trades = list(self._trades[rule])
            if days and not trades:  # it has only today's bookings to go by
                problem = day_ahead_problem(leg.case, leg.ahead)
                trades = _trades(
                    leg, rule, problem, Fleet(problem).wanted_kwh, np.zeros(len(problem.vehicles))
                )
            charges.append(at_least(charge, likely_peak_kw(charge, trades, days)))
        return replace(leg, ahead=replace(leg.ahead, demand=tuple(charges)))

    def learn(self, leg: Leg, problem: Problem, plan: Plan) -> None:
        assert plan.stored_kwh is not None
        heat_kwh = (plan.heat_kw * Fleet(problem).share).sum(axis=1) * problem.step_h
        for rule in {month.rule for month in leg.months.values() if month.later_days}:
            self._trades[rule] += _trades(leg, rule, problem, plan.stored_kwh, heat_kwh)


def at_least(charge: DemandCharge, billed_kw: float) -> DemandCharge:
    """Return a charge as if other days had lifted the mean of its highest peaks to a demand."""
    first, total_kw = min([0, *charge.reached_kw]) - 1, charge.peaks * billed_kw
    real_kw = sorted(charge.reached_kw.values(), reverse=True) + [0.0] * charge.peaks
    for kept in range(charge.peaks):  # of the real peaks, which lie above the assumed ones
        if (level_kw := (total_kw - sum(real_kw[:kept])) / (charge.peaks - kept)) > real_kw[kept]:
            assumed_kw = {first - day: level_kw for day in range(charge.peaks - kept)}
            return charge.model_copy(update={"reached_kw": charge.reached_kw | assumed_kw})
    return charge


def _trades(leg: Leg, rule: str, problem: Problem, stored_kwh: Floats, heat_kwh: Floats) -> list[Trade]:
    """A stay counts on the day that it begins. A day on which none does tells nothing of those with some."""
    energy_kwh = stored_kwh / Fleet(problem).column("charge_efficiency") + heat_kwh
    new = [not stay.here_already for stay in leg.ahead.booked]
    if not any(new) and (new or not problem.battery):
        return []
    windows = [
        window for one in problem.demand if leg.months[one.name].rule == rule for window in one.windows
    ]
    if not (found := trade(problem, energy_kwh, windows)):
        return []
    share = energy_kwh[new].sum() / energy_kwh.sum() if energy_kwh.any() else 1.0
    return [found._replace(cost=share * found.cost)]
