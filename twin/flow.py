"""A run from top to bottom. Single runs and studies both come through here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from scenarios.case import Case
from scenarios.day import build_day
from scenarios.world import Day
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme
from twin.audit.cost import foreseen
from twin.audit.day import Audit, PlayedDay, audit
from twin.audit.expectation import expect
from twin.dispatch.given_plan import read_plan
from twin.dispatch.knowledge import declarations
from twin.dispatch.open_loop import OpenLoop
from twin.dispatch.scheduler import DayAhead
from twin.results.schedule import Schedule
from twin.station.simulation import simulate

_Tables = TypeVar("_Tables")


def run_day(
    case: Case,
    scheme: Scheme,
    dispatches: Sequence[str],
    options: SolveOptions,
    tabulate: Callable[[Audit], _Tables],
    *,
    day: Day | None = None,
    given: Any = None,
    samples: int | None = None,
) -> list[_Tables]:
    """Build the day and plan it once; then simulate, audit and tabulate it with each dispatch.

    A study brings its `day`, as its workers read no file. `given` is a plan to use in place of the
    scheme's. `samples` is as for `audit`.
    """
    day, plan = _with_given(case, day or build_day(case), given)
    first = play(case, day, scheme, dispatches[0], options, plan)
    others = [play(case, day, scheme, dispatch, options, first.plan) for dispatch in dispatches[1:]]
    options.tell("replaying the planned scenarios, and planning with hindsight")
    expectation = expect(day.outlook, OpenLoop(first.problem, first.plan))
    hindsight = foreseen(case, day, options)
    played = [first, *(replace(other, plan=first.plan) for other in others)]  # as scored by its own scheme
    return [tabulate(audit(one, expectation, hindsight, samples, options)) for one in played]


def play(
    case: Case, day: Day, scheme: Scheme, dispatch: str, options: SolveOptions, given: Plan | None = None
) -> PlayedDay:
    """Simulate the station from the evening before, when its scheduler plans, to the end of the day."""
    declared = declarations(day.outlook, day.reality)
    scheduler = DayAhead(case, day.outlook, declared, scheme, dispatch, options, given)
    trace = simulate(day.outlook, day.reality, scheduler)
    return PlayedDay(
        case, day, dispatch, scheduler.problem, scheduler.plan, trace, scheduler.without_solver()
    )


def _with_given(case: Case, day: Day, given: Any) -> tuple[Day, Plan | None]:
    if given is None or isinstance(given, Plan):
        return day, given
    if not isinstance(given, Schedule):
        return read_plan(case, day, given)
    day, plan = read_plan(case, day, given.table)
    known = given.plan
    return day, replace(plan, status=known.status, solver=known.solver, heaters_off=known.heaters_off)
