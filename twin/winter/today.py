"""A longer plan's first day, as an ordinary day: a stay that outlasts it aims at what is planned by then."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from scenarios.fleet.fitting import EDGE_H
from scenarios.model.bill import stored_kwh
from scenarios.model.problem import Problem, Vehicle
from scenarios.pack import WITHOUT_DEPARTURE, Pack
from scenarios.site import DemandCharge
from scenarios.winter.legs import until
from scenarios.world import Day, Floats, Outlook, Stay
from solvers.plan import Plan
from solvers.schemes import solve
from twin.dispatch.booking import aiming_lower

_Pack = TypeVar("_Pack", bound=Pack)


def within(
    stays: Iterable[Stay], hours: float, targets: Mapping[str, float] | None = None
) -> tuple[Stay, ...]:
    """Return the stays that begin before an hour. One that outlasts it ends there, and aims at `targets`."""
    return tuple(
        replace(
            stay,
            departure_h=hours,
            pack=_staying(stay.pack, stay.departure_h - hours),
            target_soc=(targets or {}).get(stay.vehicle, stay.target_soc),
            stays_on=True,
            interim=True,
        )
        if stay.departure_h > hours + EDGE_H
        else stay
        for stay in stays
        if stay.arrival_h < hours - EDGE_H
    )


def day_of(whole: Day, targets: Mapping[str, float], end_soc: float | None) -> Day:
    """Return a day whose stays lie inside it."""
    outlook, reality = whole.outlook, whole.reality
    hours, battery = outlook.steps * outlook.step_h, outlook.battery
    if battery and end_soc is not None:
        battery = battery.model_copy(update={"end_soc": end_soc})
    later_h = {stay.vehicle: stay.departure_h - hours for stay in reality.stays}
    packs = {name: _staying(pack, later_h[name]) for name, pack in reality.faults.packs.items()}
    reality = replace(
        reality, stays=within(reality.stays, hours, targets), faults=replace(reality.faults, packs=packs)
    )
    return replace(
        whole,
        outlook=replace(outlook, booked=within(outlook.booked, hours, targets), battery=battery),
        reality=reality,
    )


def outlook_of(ahead: Outlook, day: Outlook, demand: Iterable[DemandCharge]) -> Outlook:
    """Return a day as the scheduler knows it: with the published prices, and its own idea of the peaks."""
    steps, hours = day.steps, day.steps * day.step_h
    return replace(
        day,
        price_per_kwh=ahead.price_per_kwh[:steps],
        export_price_per_kwh=_first(ahead.export_price_per_kwh, steps),
        demand=tuple(until(charge, hours) for charge in demand),
    )


def problem_of(problem: Problem, outlook: Outlook, targets: Mapping[str, float]) -> Problem:
    """Return a longer problem's first steps, under a day's prices, charges and battery."""
    steps, building_kw = outlook.steps, outlook.forecast.base_load_kw
    return replace(
        problem,
        grid_limit_kw=problem.grid_limit_kw[:steps],
        price_per_kwh=outlook.price_per_kwh,
        export_price_per_kwh=outlook.export_price_per_kwh,
        air_c=problem.air_c[:, :steps],
        pv_kw=problem.pv_kw[:, :steps],
        base_load_kw=None if building_kw is None else _first(problem.base_load_kw, steps),
        vehicles=tuple(_vehicle(one, steps, problem.step_h, targets.get(one.id)) for one in problem.vehicles),
        battery=outlook.battery,
        demand=outlook.demand,
    )


def plan_of(plan: Plan, problem: Problem) -> Plan:
    """Return a longer plan's first steps, scored on their problem. The solve's own figures stay."""
    tables = {name: _first(getattr(plan, name), problem.steps) for name in ("heat_setpoint_c", "battery_kw")}
    first = Plan(
        plan.charge_kw[:, : problem.steps], plan.heat_kw[:, : problem.steps], heaters_off=plan.heaters_off
    )
    scored = solve(problem, lambda _: replace(first, **tables))  # type: ignore[arg-type]
    figures = ("status", "objective", "lower_bound", "solver", "seconds")
    return replace(scored, **{name: getattr(plan, name) for name in figures})


def milestones(problem: Problem, plan: Plan, outlook: Outlook) -> tuple[dict[str, float], float | None]:
    """Return the charge that a plan gives, by a day's end, each vehicle that stays on and the battery."""
    if problem.steps == outlook.steps:
        return {}, None
    first = problem_of(problem, outlook, {})
    stored = plan_of(plan, first).stored_kwh
    assert stored is not None
    targets = {
        one.id: min(one.arrival_soc + float(kwh) / one.capacity_kwh, one.target_soc)
        for one, kwh in zip(problem.vehicles, stored, strict=True)
        if one.departure_step > outlook.steps
    }
    if not problem.battery or plan.battery_kw is None:
        return targets, None
    held_kwh = float(stored_kwh(problem, plan.battery_kw)[outlook.steps - 1])
    return targets, min(max(held_kwh / problem.battery.capacity_kwh, 0.0), 1.0)


def _vehicle(vehicle: Vehicle, steps: int, step_h: float, target_soc: float | None) -> Vehicle:
    if vehicle.departure_step <= steps:
        return vehicle
    later_h = (vehicle.departure_step - steps) * step_h - vehicle.leaves_early_h
    stay = {"departure_step": steps, "leaves_early_h": 0.0}
    stay |= {"arrival_step": steps, "arrives_late_h": 0.0} if vehicle.arrival_step >= steps else {}
    vehicle = _staying(vehicle, later_h).model_copy(update=stay)
    return vehicle if target_soc is None else aiming_lower(vehicle, target_soc)


def _staying(pack: _Pack, later_h: float) -> _Pack:
    """Return a pack that leaves so long after the day. Its cabin may start within the day all the same."""
    if later_h <= EDGE_H:
        return pack
    minutes = pack.cabin_minutes - 60 * later_h
    return pack.model_copy(
        update={"departure_c": None, "cabin_minutes": minutes} if minutes > 0 else WITHOUT_DEPARTURE
    )


def _first(values: Floats | None, steps: int) -> Floats | None:
    return None if values is None else values[..., :steps]
