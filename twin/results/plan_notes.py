"""What a reader should know of a plan: why it passes a target, and where its limits pass the supply."""

from collections import defaultdict
from collections.abc import Iterator

from scenarios.model.meter import supply_kw
from scenarios.model.problem import Problem
from scenarios.words import counted, named
from solvers.plan import Plan

_TRIFLE_KWH, _TRIFLE_SOC = 0.5, 0.005  # a note needs more than both
_ROUNDING_KW = 1e-3


def plan_notes(problem: Problem, plan: Plan, scheme: str) -> Iterator[str]:
    """Yield the notes on a plan that has been scored."""
    yield from _surplus_notes(problem, plan, scheme)
    over_kw = (plan.charge_kw + plan.heat_kw).sum(axis=0) - supply_kw(problem, plan.battery_kw)
    if _optimises(scheme) and (steps := int((over_kw > 0.01).sum())):
        yield (
            f"In {counted(steps, 'step')} the plan's limits add up to as much as {over_kw.max():.2f} kW more "
            "than the connection gives, since a cold pack takes less than its charger's least power. In air "
            "warmer than forecast the site's protection must cut the load. An export cuts the limits to fit."
        )


def _optimises(scheme: str) -> bool:
    return scheme.startswith("tcsc") or scheme == "no-heat"


def _surplus_notes(problem: Problem, plan: Plan, scheme: str) -> Iterator[str]:
    """Yield a note for each reason. Only the schemes that optimise have one."""
    assert plan.stored_kwh is not None
    names = defaultdict(list)
    for row, vehicle in enumerate(problem.vehicles):
        over_kwh = float(plan.stored_kwh[row]) - vehicle.wanted_kwh
        if over_kwh > max(_TRIFLE_KWH, _TRIFLE_SOC * vehicle.capacity_kwh):
            why = _reason(problem, plan, row, over_kwh) if _optimises(scheme) else ""
            names[why or "its setpoints offer more than is wanted"].append(
                f"{vehicle.id} ({over_kwh:.1f} kWh)"
            )
    for why, vehicles in names.items():
        yield f"The plan charges past the target for {named(vehicles)}: {why}."


def _reason(problem: Problem, plan: Plan, row: int, over_kwh: float) -> str:
    vehicle = problem.vehicles[row]
    stay = slice(vehicle.arrival_step, vehicle.departure_step)
    offer_kw = plan.charge_kw[row, stay] + plan.heat_kw[row, stay] * (vehicle.heater == "own")
    kwh_per_kw = problem.step_h * vehicle.charge_efficiency
    if 2 * offer_kw[problem.price_per_kwh[stay] < 0].sum() * kwh_per_kw >= over_kwh:
        return "a negative price pays for it"
    at_least = (abs(offer_kw - vehicle.min_power_kw) < _ROUNDING_KW).any()
    if at_least and over_kwh <= vehicle.min_power_kw * kwh_per_kw:
        return "the charger cannot offer less than its least power (min_power_kw) for a step"
    if problem.margin_c or (problem.air_c != problem.air_c[0]).any():
        return "the same power limit must also fill the pack in the coldest scenario"
    return ""
