"""The season's one SimPy simulation, whose scheduler wakes as each day starts, and plans ahead."""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from scenarios.errors import in_one_line
from scenarios.model.problem import Problem
from scenarios.winter.legs import Gap, Leg
from scenarios.world import Day
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme, solve
from twin.audit.day import PlayedDay
from twin.dispatch.knowledge import declarations
from twin.dispatch.on_arrival import OnArrival, battery_on_arrival
from twin.dispatch.returns import plan_day
from twin.dispatch.scheduler import Planned
from twin.station.clock import Phase, SeasonClock, on_clock
from twin.station.signals import Scheduler
from twin.station.simulation import open_day
from twin.station.site import Process
from twin.station.trace import Trace
from twin.winter.carry import Carried
from twin.winter.month import Months, at_least
from twin.winter.today import day_of, milestones, outlook_of, plan_of, problem_of, within

Solve = Callable[[Problem, Scheme, SolveOptions], Plan]
FALLBACK = "instant-heat"  # it needs no solver for the vehicles
_logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Lived:
    """One day of the season, once it is over."""

    leg: Leg  # with its stays whole
    day: Day
    trace: Trace
    played: PlayedDay | None  # None: there was no plan
    failure: str = ""  # of the scheme, for which another stood in


def live(
    legs: Iterable[Leg | Gap],
    scheme: Scheme | None,
    dispatch: str,
    options: SolveOptions,
    solve: Solve = solve,
) -> Iterator[Lived | Gap]:
    """Yield each day as it ends. With no scheme, every vehicle charges on arrival."""
    clock, ended = SeasonClock(0.0), deque[Lived | Gap]()
    clock.process(_Scheduler(scheme, dispatch, options, solve).wake_daily(clock, legs, ended.append))
    while clock.peek() < math.inf:
        clock.step()
        while ended:
            yield ended.popleft()


class _Scheduler:
    def __init__(self, scheme: Scheme | None, dispatch: str, options: SolveOptions, solve: Solve) -> None:
        self._scheme, self._dispatch, self._options, self._solve = scheme, dispatch, options, solve
        self._carried, self._months = Carried(), Months()

    def wake_daily(
        self, clock: SeasonClock, legs: Iterable[Leg | Gap], end: Callable[[Lived | Gap], None]
    ) -> Process:
        for leg in legs:
            if isinstance(leg, Gap):
                self._carried.skip()
                yield clock.at(24.0, Phase.CLOSE)
                end(leg)
            else:
                leg = self._carried.into(leg)
                day, scheduler, record = self._planned(leg) if self._scheme else self._unplanned(leg)
                recorded = open_day(clock, day.outlook, day.reality, scheduler)
                yield clock.at(on_clock(day.outlook.steps * day.outlook.step_h), Phase.CLOSE)
                trace = recorded()
                self._carried.take(day, trace)
                end(record(trace))
            yield clock.next_day()

    def _unplanned(self, leg: Leg) -> tuple[Day, Scheduler, Callable[[Trace], Lived]]:
        day = day_of(leg.day, {}, None)
        battery_kw = battery_on_arrival(
            outlook_of(leg.ahead, day.outlook, leg.ahead.demand), self._options.solver
        )
        scheduler = OnArrival(declarations(day.outlook, day.reality), battery_kw)
        return day, scheduler, lambda trace: Lived(leg, day, trace, None)

    def _planned(self, leg: Leg) -> tuple[Day, Scheduler, Callable[[Trace], Lived]]:
        assert self._scheme
        leg, scheme, failure = self._months.anticipated(leg), self._scheme, ""
        try:
            problem, plan = self._plan_ahead(leg, scheme)
        except Exception as error:  # whatever a scheme raises, the depot must go on
            _logger.debug("planning failed", exc_info=True)
            scheme, failure = FALLBACK, f"{in_one_line(error)} ({FALLBACK} planned this day instead)"
            problem, plan = self._plan_ahead(leg, scheme)
        self._months.learn(leg, problem, plan)

        targets, end_soc = milestones(problem, plan, leg.day.outlook)
        day, demand = day_of(leg.day, targets, end_soc), leg.ahead.demand
        if problem.steps > day.outlook.steps:  # today may draw as much as a later hour of the plan will
            demand = tuple(map(at_least, demand, plan.peak_kw))
        known = outlook_of(leg.ahead, day.outlook, demand)
        declared = {
            name: replace(stay, target_soc=targets.get(name, stay.target_soc))
            for name, stay in declarations(known, day.reality).items()
        }
        guide, real = (problem_of(problem, outlook, targets) for outlook in (known, day.outlook))
        orders = plan_of(plan, guide)

        def again(problem: Problem, hint: Plan) -> Plan:
            return self._solve(problem, scheme, replace(self._options, start=hint, certify=False))

        scheduler = Planned(leg.case, known, guide, orders, declared, self._dispatch, again)

        def record(trace: Trace) -> Lived:
            scored = replace(plan_of(plan, real), grid_cap_kw=orders.grid_cap_kw)
            played = PlayedDay(leg.case, day, self._dispatch, real, scored, trace, scheduler.without_solver())
            return Lived(leg, day, trace, played, failure)

        return day, scheduler, record

    def _plan_ahead(self, leg: Leg, scheme: Scheme) -> tuple[Problem, Plan]:
        """A bound says something of a day only where the plan ends with it."""
        ahead = replace(leg.ahead, booked=within(leg.ahead.booked, leg.ahead.steps * leg.ahead.step_h))
        options = replace(
            self._options, certify=self._options.certify and ahead.steps == leg.day.outlook.steps
        )
        return plan_day(
            leg.case, ahead, lambda one, hint: self._solve(one, scheme, replace(options, start=hint))
        )
