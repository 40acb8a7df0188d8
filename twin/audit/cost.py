"""Why the bill differs from the plan's, and what hindsight would have paid."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from scenarios.case import Case
from scenarios.model.problem import Problem, Vehicle
from scenarios.words import money
from scenarios.world import Day, Ensemble, Faults, Floats, Outlook, Reality, step_at
from solvers.plan import Plan, SolveOptions
from solvers.schemes import solve
from twin.audit.expectation import Expectation
from twin.audit.finding import Finding
from twin.audit.metrics import Metrics
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.dispatch.returns import plan_day
from twin.station.meter import bill, netted
from twin.station.simulation import simulate
from twin.station.site import building_kw, supply
from twin.station.trace import Trace

PARTS = {
    "schedule": "setpoints that the twin alters even on the planned scenarios",
    "sun": "the real sun",
    "building": "the building's real load",
    "temperature": "the real temperature",
    "fleet": "the vehicles that really came",
    "equipment": "faults, snow and the real packs",
    "dispatch": "feedback",
}


def cost_split(
    day: Day, setpoints: OpenLoop, planned: float, expectation: Expectation, realized: float
) -> dict[str, float]:
    """Return realized minus planned cost, in parts that sum to it.

    Reality replaces the plan's assumptions one at a time, in the order of `PARTS`. The building is a part
    only where there is one.
    """
    outlook, reality = day.outlook, day.reality
    stages = {
        "temperature": replace(reality, stays=outlook.booked, faults=Faults()),
        "fleet": replace(reality, faults=Faults()),
        "equipment": reality,
    }
    costs = {
        "schedule": expectation.metrics["cost"] or 0.0,
        "sun": _expected_cost(outlook, setpoints, expectation, pv_kw=reality.pv_kw),
    }
    if reality.base_load_kw is not None:
        real = {"pv_kw": reality.pv_kw, "base_load_kw": reality.base_load_kw}
        costs["building"] = _expected_cost(outlook, setpoints, expectation, **real)
    costs |= {part: simulate(outlook, stage, setpoints).cost for part, stage in stages.items()}
    costs["dispatch"] = realized
    steps = pairwise([planned, *costs.values()])
    return {part: after - before for part, (before, after) in zip(costs, steps, strict=True)}


def _expected_cost(outlook: Outlook, setpoints: OpenLoop, expectation: Expectation, **real: Any) -> float:
    """Return the mean bill of the planned days, with the real sun or building in place of their own."""
    costs = []
    for day, load_kw, ample_kw in zip(
        as_forecast(outlook), expectation.load_kw, expectation.ample_kw, strict=True
    ):
        changed = replace(day, **real)
        was_kw, now_kw = (outlook.grid_limit_kw + one.pv_kw - building_kw(one) for one in (day, changed))
        acts = ample_kw - building_kw(day) > np.minimum(was_kw, now_kw)
        # Sun and building change the vehicles' load only through the protection.
        if (acts & ((was_kw != now_kw) | bool(outlook.battery))).any():
            costs.append(simulate(outlook, changed, setpoints).cost)
        else:
            costs.append(_cost_of_load(outlook, setpoints, changed, building_kw(changed) + load_kw))
    return float(outlook.forecast.probability @ costs)


def _cost_of_load(outlook: Outlook, setpoints: OpenLoop, day: Reality, load_kw: Floats) -> float:
    """Bill a load that the protection spares. To a battery, vehicles are the same as a building."""
    if outlook.battery:
        return simulate(outlook, replace(day, stays=(), base_load_kw=load_kw), setpoints).cost
    return bill(outlook, *netted(outlook, load_kw, *supply(outlook, day))).cost


def foreseen(case: Case, day: Day, options: SolveOptions) -> tuple[Trace, Plan]:
    """Plan the day knowing all that came, and replay that plan.

    The model has no heater that stops midway, so this takes the better of two plans: one in which such a
    heater never works, and one that is done with its vehicle before it fails.
    """
    outlook, reality, faults = day.outlook, day.reality, day.reality.faults
    unheated, hurried = [], []
    for stay in reality.stays:
        stay = replace(stay, pack=faults.packs.get(stay.vehicle, stay.pack))
        fails_h = faults.heater_fails_h.get(stay.vehicle, np.inf)
        unheated.append(
            replace(stay, pack=stay.pack.without_heater()) if fails_h < stay.departure_h else stay
        )
        hurried.append(stay if stay.arrival_h < fails_h else unheated[-1])
    pv_kw, limit_kw = supply(outlook, reality)
    load_kw = None if reality.base_load_kw is None else reality.base_load_kw[None]
    known = replace(outlook, forecast=Ensemble(np.ones(1), reality.air_c[None], pv_kw[None], load_kw))

    def solve_known(problem: Problem, hint: Plan | None) -> Plan:
        vehicles = tuple(
            _done_by(one, faults.heater_fails_h.get(one.id), outlook.step_h) for one in problem.vehicles
        )
        problem = replace(problem, vehicles=vehicles, grid_limit_kw=limit_kw)
        return solve(problem, "tcsc", replace(options, certify=False, start=hint))

    tries, case = [], case.model_copy(update={"planning": case.planning.model_copy(update={"margin_c": 0.0})})
    for stays in dict.fromkeys([tuple(unheated), tuple(hurried)]):
        problem, plan = plan_day(case, replace(known, booked=stays), solve_known)
        tries.append((simulate(outlook, reality, OpenLoop(problem, plan)), plan))
    return min(tries, key=lambda one: regret(one[0], tries[0][0], problem))


def _done_by(vehicle: Vehicle, fails_h: float | None, step_h: float) -> Vehicle:
    if fails_h is None or not vehicle.heater_base_kw:
        return vehicle
    last_step = min(vehicle.departure_step, max(step_at(fails_h, step_h), vehicle.arrival_step))
    if last_step == vehicle.departure_step:
        return vehicle
    late_h = vehicle.arrives_late_h * (last_step > vehicle.arrival_step)
    return vehicle.model_copy(
        update={"departure_step": last_step, "arrives_late_h": late_h, "leaves_early_h": 0.0}
    )


def regret(realized: Trace, best: Trace, problem: Problem) -> float:
    """Return the difference in cost, plus the penalty on unmet energy: charging less is no saving."""
    return realized.cost - best.cost + problem.unmet_penalty_per_kwh * (realized.unmet_kwh - best.unmet_kwh)


def cost_findings(
    split: dict[str, float], best: Metrics, realized: Trace, currency: str | None
) -> list[Finding]:
    findings = [
        Finding(
            "cost",
            "cost split",
            f"{money(change, currency, '+z,.2f')} came from {PARTS[part]}.",
            change,
            "money",
            part,
        )
        for part, change in split.items()
    ]
    best_cost, regretted = (money(best[key] or 0.0, currency) for key in ("cost", "regret"))
    message = (
        f"A plan made with hindsight stores {best['stored_kwh']:.1f} kWh for {best_cost}, against "
        f"{realized.stored_kwh:.1f} kWh for {realized.cost:z,.2f}: a regret of {regretted}, "
        "with unmet energy at its penalty."
        if realized.visits
        else f"A plan made with hindsight costs {best_cost}, against {realized.cost:z,.2f}."
    )
    message += " The time limit cut that plan short." if best["time_limited"] else ""
    return [*findings, Finding("cost", "regret", message, best["regret"], "money")]


def on_arrival_finding(unplanned: Trace, realized: Trace, currency: str | None) -> Finding:
    message = (
        f"Charging on arrival would have cost {money(unplanned.cost, currency)} and left "
        f"{unplanned.unmet_kwh:.1f} kWh unmet, against {realized.cost:z,.2f} and "
        f"{realized.unmet_kwh:.1f} kWh."
    )
    return Finding("cost", "on arrival", message, unplanned.cost, "money")
