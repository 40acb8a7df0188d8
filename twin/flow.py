"""A run from top to bottom. Single runs and studies both come through here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from scenarios.case import Case
from scenarios.day import build_day
from scenarios.world import Day, Ensemble
from solvers.plan import Plan, SolveOptions
from solvers.schemes import ROUGH_SCHEMES, Scheme
from twin.audit.cost import foreseen
from twin.audit.day import Audit, PlayedDay, audit, verdict_alone
from twin.audit.expectation import Expectation, expect
from twin.audit.missed import without_refusals
from twin.audit.site_alone import SiteAlone
from twin.dispatch.knowledge import declarations
from twin.dispatch.scheduler import DayAhead
from twin.given_plan import GivenPlan, lay_plan, noted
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
    glance: Callable[[Audit, bool], None] | None = None,
) -> list[_Tables]:
    """Build the day and plan it once; then simulate, audit and tabulate it with each dispatch.

    `given` is a plan to use in place of the scheme's. A study brings its `day`, with any plan laid on it,
    as its workers read no file. `samples` is as for `audit`. `glance` is shown the first dispatch's day
    before its audit, and whether the plan is a rough one that was made ahead of the real.
    """
    day = day or build_day(case)
    if given is not None and not isinstance(given, GivenPlan):
        day, given = lay_plan(case, day, given)
    options.tell("replaying the plan" if given else "planning")
    alone = None
    if glance and not given and scheme in ROUGH_SCHEMES:
        quick = "track" if dispatches[0] == "replan" else dispatches[0]
        rough = play(case, day, scheme, quick, replace(options, rough=True, certify=False))
        alone = SiteAlone(day.outlook, rough.problem, options.solver)
        glance(_glanced(rough, alone), True)
    first = play(case, day, scheme, dispatches[0], options, given and given.plan)
    if given and given.site and given.site.has_another_cap(first.plan.grid_cap_kw, day.outlook):
        day = noted(
            day, f"The cap in {given.site.name} is not used: this case's tariff and forecast give another."
        )
    others = [play(case, day, scheme, dispatch, options, first.plan) for dispatch in dispatches[1:]]
    # Each has the plan as its own scheme scored it.
    played = [replace(one, day=day, plan=first.plan, given=given and given.kind) for one in (first, *others)]
    alone = alone or SiteAlone(day.outlook, first.problem, options.solver)
    if glance:
        glance(_glanced(played[0], alone), False)
    return [tabulate(one) for one in judge(played, options, samples, alone)]


def judge(
    played: Sequence[PlayedDay], options: SolveOptions, samples: int | None, alone: SiteAlone | None = None
) -> list[Audit]:
    """Audit one plan for one day, as it fared under each dispatch."""
    first, outlook = played[0], played[0].day.outlook
    alone = alone or SiteAlone(outlook, first.problem, options.solver)
    expectation = expect(outlook, first.problem, first.plan, alone, first.given, options.tell)
    options.tell("planning with hindsight")
    hindsight = foreseen(first.case, first.day, options)
    return [
        audit(_promising(one, expectation), expectation, hindsight, alone, samples, options) for one in played
    ]


def _glanced(played: PlayedDay, alone: SiteAlone) -> Audit:
    """Judge a day with no hindsight, and with the middle scenario for all."""
    outlook, forecast = played.day.outlook, played.day.outlook.forecast
    middle = np.argsort(forecast.air_c.mean(axis=1))[[len(forecast.air_c) // 2]]
    load_kw = None if forecast.base_load_kw is None else forecast.base_load_kw[middle]
    one = Ensemble(np.ones(1), forecast.air_c[middle], forecast.pv_kw[middle], load_kw)
    expectation = expect(replace(outlook, forecast=one), played.problem, played.plan, alone, played.given)
    return verdict_alone(_promising(played, expectation), expectation, alone)


def _promising(played: PlayedDay, expectation: Expectation) -> PlayedDay:
    """Limits promise what the vehicles take of them, and no more."""
    if played.given != "limits":
        return played
    plan = replace(played.plan, expected_cost=expectation.metrics["cost"], stored_kwh=expectation.stored_kwh)
    return replace(played, plan=plan, trace=without_refusals(played.trace))


def play(
    case: Case, day: Day, scheme: Scheme, dispatch: str, options: SolveOptions, given: Plan | None = None
) -> PlayedDay:
    """Simulate the station from the evening before, when its scheduler plans, to the end of the day."""
    declared = declarations(day.outlook, day.reality)
    scheduler = DayAhead(case, day.outlook, declared, scheme, dispatch, options, given)
    trace = simulate(day.outlook, day.reality, scheduler)
    planned = scheduler.planned
    return PlayedDay(case, day, dispatch, planned.problem, planned.plan, trace, planned.without_solver())
