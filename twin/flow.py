"""A run from top to bottom. Single runs and studies both come through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from scenarios.case import Case
from scenarios.day import build_day
from scenarios.readers.profiles import PROFILES, Profiles, profiles_in, read_profiles
from scenarios.readers.source import Source
from scenarios.world import Day
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme
from twin.audit.cost import foreseen
from twin.audit.day import Audit, PlayedDay, audit
from twin.audit.expectation import expect
from twin.audit.missed import Given, without_refusals
from twin.audit.site_alone import SiteAlone
from twin.dispatch.given.profiles import lay_profiles
from twin.dispatch.given.table import read_plan
from twin.dispatch.knowledge import declarations
from twin.dispatch.scheduler import DayAhead
from twin.results.result import Result
from twin.results.schedule import Schedule
from twin.results.site_plan import SitePlan
from twin.station.simulation import simulate

_Tables = TypeVar("_Tables")


@dataclass(frozen=True, eq=False)
class GivenPlan:
    """A plan from outside, laid on one day."""

    plan: Plan
    kind: Given = "setpoints"
    site: SitePlan | None = None  # the part for the site that was saved with it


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

    `given` is a plan to use in place of the scheme's. A study brings its `day`, with any plan laid on it,
    as its workers read no file. `samples` is as for `audit`.
    """
    day = day or build_day(case)
    if given is not None and not isinstance(given, GivenPlan):
        day, given = lay_plan(case, day, given)
    first = play(case, day, scheme, dispatches[0], options, given and given.plan)
    if given and given.site and given.site.has_another_cap(first.plan.grid_cap_kw):
        day = _noted(
            day, f"The cap in {given.site.name} is not used: this case's tariff and forecast give another."
        )
    others = [play(case, day, scheme, dispatch, options, first.plan) for dispatch in dispatches[1:]]
    # Each has the plan as its own scheme scored it.
    played = [replace(one, day=day, plan=first.plan, given=given and given.kind) for one in (first, *others)]
    return [tabulate(one) for one in judge(played, options, samples)]


def judge(played: Sequence[PlayedDay], options: SolveOptions, samples: int | None) -> list[Audit]:
    """Audit one plan for one day, as it fared under each dispatch."""
    first, outlook = played[0], played[0].day.outlook
    options.tell("replaying the planned scenarios, and planning with hindsight")
    alone = SiteAlone(outlook, first.problem, options.solver)
    expectation = expect(outlook, first.problem, first.plan, alone, first.given)
    if first.given == "limits":  # they promise what the vehicles take of them, and no more
        plan = replace(
            first.plan, expected_cost=expectation.metrics["cost"], stored_kwh=expectation.stored_kwh
        )
        played = [replace(one, plan=plan, trace=without_refusals(one.trace)) for one in played]
    hindsight = foreseen(first.case, first.day, options)
    return [audit(one, expectation, hindsight, alone, samples, options) for one in played]


def play(
    case: Case, day: Day, scheme: Scheme, dispatch: str, options: SolveOptions, given: Plan | None = None
) -> PlayedDay:
    """Simulate the station from the evening before, when its scheduler plans, to the end of the day."""
    declared = declarations(day.outlook, day.reality)
    scheduler = DayAhead(case, day.outlook, declared, scheme, dispatch, options, given)
    trace = simulate(day.outlook, day.reality, scheduler)
    planned = scheduler.planned
    return PlayedDay(case, day, dispatch, planned.problem, planned.plan, trace, planned.without_solver())


def lay_plan(case: Case, day: Day, source: Any) -> tuple[Day, GivenPlan]:
    """Return anything that `replay` takes as a plan for this day, and the day with the notes on it."""
    if isinstance(source, str | PathLike):
        inside = (path for name in ("plan.csv", PROFILES) if (path := Path(source, name)).is_file())
        source = next(inside, Path(source))
        source = read_profiles(source) or source
    elif isinstance(source, list):
        source = profiles_in(source, "The list of profiles")
    if isinstance(source, Profiles):
        (day, plan), site = lay_profiles(day, source), None
    else:
        day, plan, site = _with_setpoints(case, day, source)
    day, plan = _with_battery(day, plan, site)
    return day, GivenPlan(plan, "limits" if isinstance(source, Profiles) else "setpoints", site)


def _with_setpoints(case: Case, day: Day, given: Any) -> tuple[Day, Plan, SitePlan | None]:
    if isinstance(given, Plan):
        return day, given, None
    if isinstance(given, Schedule):
        (day, plan), known, table = read_plan(Source(), day, given.table), given.plan, given.site_table
        plan = replace(plan, status=known.status, solver=known.solver, heaters_off=known.heaters_off)
    elif isinstance(given, Result):
        (day, plan), table = read_plan(Source(), day, given.plan), given.site_plan
    elif isinstance(given, Path):
        return *read_plan(case.schedule, day, given), SitePlan.beside(given, case.schedule, day.outlook)
    else:
        return *read_plan(case.schedule, day, given), None
    return day, plan, None if table is None else SitePlan.of_table(table, day.outlook)


def _with_battery(day: Day, plan: Plan, site: SitePlan | None) -> tuple[Day, Plan]:
    """Give the plan its saved schedule for the battery, and note what the battery follows."""
    if site:
        day = replace(day, notes=(*day.notes, *site.rows.account.notes))
    if not day.outlook.battery:
        if site and "battery_kw" in site.rows.table:
            day = _noted(day, f"The case has no battery, so battery_kw in {site.name} is not used.")
    elif site and (battery_kw := site.battery_kw(day.outlook)) is not None:
        day = _noted(day, f"The battery's orders come from {site.name}.")
        plan = replace(plan, battery_kw=battery_kw)
    elif plan.battery_kw is None:
        day = _noted(
            day,
            "The given plan has no schedule for the battery, which is run at the least bill for that "
            "plan's load.",
        )
    return day, plan


def _noted(day: Day, note: str) -> Day:
    return replace(day, notes=(*day.notes, note))
