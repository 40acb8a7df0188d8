"""The limit that leaves vehicles short, as a headline names it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scenarios.case import Case
from scenarios.model.problem import Problem
from scenarios.words import agreeing, named
from scenarios.world import Day, Outlook
from solvers.plan import Plan
from twin.audit.cure import Cure, cures, on_arrival
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.station.simulation import simulate
from twin.station.site import building_kw, supply

_OF_A_VEHICLE = {
    "plug": "the plug's power",
    "cold": "the cold",
    "heater": "the pack's heater",
    "setpoint": "the heater's setpoint",
    "hot": "the pack's heat",
    "taper": "what the pack accepts",
    "time": "the time at the plug",
}


def limit_words(day: Day, cured: Mapping[str, Cure]) -> dict[str, str]:
    """Return, by stay, the limit that its cure moves. It is "" where no limit binds."""
    limit_kw = day.outlook.grid_limit_kw
    grid = f"the grid connection of {limit_kw:g} kW"
    grid += " with its cut" * bool((supply(day.outlook, day.reality)[1] < limit_kw).any())
    words = _OF_A_VEHICLE | {"grid": grid, "none": ""}
    return {
        name: "the number of chargers" if cure.unit == "chargers" else words[cure.limit]
        for name, cure in cured.items()
    }


def limit_sentence(limits: Mapping[str, str]) -> str:
    """Return one sentence on these stays' limits, the commonest first; or "" for no stay."""
    names = defaultdict(list)
    for name, limit in limits.items():
        names[limit].append(name)
    if len(names) == 1:
        (limit,) = names
        return f"The limit is {limit}." if limit else "No limit of the site or the vehicles binds."
    binding = sorted(filter(None, names), key=lambda limit: -len(names[limit]))
    parts = " and ".join(f"{limit} ({named(names[limit], 3)})" for limit in binding)
    return parts and f"The {agreeing(len(binding), 'limit is', 'limits are')} {parts}."


def planned_limit(case: Case, outlook: Outlook, problem: Problem, plan: Plan) -> str:
    """Return the sentence on the vehicles that a plan leaves short, before its day has come.

    A plan must hold in every scenario, so this is judged on the coldest air, the least sun and the highest
    building load of each step.
    """
    assert plan.stored_kwh is not None
    tolerance_kwh = case.audit.unmet_kwh
    stored = zip(problem.vehicles, plan.stored_kwh, strict=True)
    if not (short := [one.id for one, kwh in stored if one.wanted_kwh - kwh > tolerance_kwh]):
        return ""
    days, forecast = as_forecast(outlook), outlook.forecast
    worst = replace(
        days[0],
        air_c=forecast.air_c.min(axis=0) - problem.margin_c,
        pv_kw=forecast.pv_kw.min(axis=0),
        base_load_kw=np.max([building_kw(one) for one in days], axis=0),
    )
    day, trace = Day(outlook, worst), simulate(outlook, worst, OpenLoop(problem, plan))
    cured = cures(day, trace, tolerance_kwh, {"charging on arrival": on_arrival(day)}, sized=False)
    return limit_sentence(limit_words(day, {name: cured[name] for name in short if name in cured}))
