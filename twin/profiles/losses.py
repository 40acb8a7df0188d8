"""What profiles cannot carry of a plan, and what the twin delivers without it in the mean forecast."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarios.case.sections import USUAL_TOLERANCES
from scenarios.readers.profiles import PROFILES, profiles_in
from scenarios.words import money, named
from twin.audit.verdict import departure_miss_k
from twin.dispatch.given.composite import LEAST_A, VOLTAGE_V
from twin.dispatch.given.least import Flags
from twin.dispatch.given.profiles import lay_profiles
from twin.dispatch.open_loop import OpenLoop
from twin.profiles.limits import Limits
from twin.profiles.messages import Json
from twin.profiles.saved import SavedPlan
from twin.station.simulation import simulate
from twin.station.trace import Trace

_SHORT_KWH, _COLD_K = USUAL_TOLERANCES.unmet_kwh, USUAL_TOLERANCES.excursion_k


def replayed(saved: SavedPlan) -> Trace:
    day = saved.day
    vehicles = tuple(
        vehicle.model_copy(update={"heater": stay.pack.heater})
        for vehicle, stay in zip(saved.problem.vehicles, day.outlook.booked, strict=True)
    )
    return simulate(day.outlook, day.reality, OpenLoop(replace(saved.problem, vehicles=vehicles), saved.plan))


def as_sent(saved: SavedPlan, requests: list[Json]) -> Trace:
    """Replay requests, read as anybody's are, beside the plan's schedule for the battery."""
    _, plan = lay_profiles(saved.day, profiles_in(requests, PROFILES))
    return replayed(replace(saved, plan=replace(plan, battery_kw=saved.plan.battery_kw)))


def self_heating(saved: SavedPlan, heated: Flags) -> SavedPlan:
    """Return the same, with the stays in `heated` made `own`."""
    return saved.with_stays(
        replace(stay, pack=stay.pack.model_copy(update={"heater": "own"})) if own else stay
        for stay, own in zip(saved.day.outlook.booked, heated, strict=True)
    )


def outcome(trace: Trace, in_the_cold: Trace | None = None) -> Json:
    figures = {
        "cost": trace.cost,
        "stored_kwh": trace.stored_kwh,
        "unmet_kwh": trace.unmet_kwh,
        "peak_grid_kw": float(trace.grid_kw.max()),
        "short": _short(trace),
        "cold": [visit.stay.vehicle for visit in trace.visits if departure_miss_k(visit) > _COLD_K],
    }
    if in_the_cold is not None:
        figures |= {"coldest_unmet_kwh": in_the_cold.unmet_kwh, "coldest_short": _short(in_the_cold)}
    return figures


def _short(trace: Trace) -> list[str]:
    return [visit.stay.vehicle for visit in trace.visits if visit.unmet_kwh > _SHORT_KWH]


def in_words(outcome: Json, currency: str | None) -> str:
    cost = money(outcome["cost"], currency, "z.2f")
    words = f"{outcome['stored_kwh']:.1f} kWh for {cost}, with {outcome['unmet_kwh']:.1f} kWh unmet"
    return words + (f" and {named(outcome['cold'])} leaving too cold" if outcome["cold"] else "")


def lost_heat(saved: SavedPlan, version: str, heated: Flags, outcomes: dict[str, Json]) -> str:
    """Return a note on the heating that was planned for the stays in `heated`."""
    names = named(
        [stay.vehicle for stay, heats in zip(saved.day.outlook.booked, heated, strict=True) if heats]
    )
    sent = f"the profiles store {in_words(outcomes['exported'], saved.currency)}"
    if version == "2.1":
        return (
            f"The heating of {names} goes out as preconditioningRequest, which carries no power and no "
            f"temperature. If each then heats to its setpoint_c, or a higher departure_c, {sent}."
        )
    return (
        f"OCPP {version} cannot carry the heating of {names}, though its power stays in their limits. With "
        f"their heaters off, {sent}. If they heat themselves whenever they may charge, it is "
        f'{in_words(outcomes["self_heating"], saved.currency)}: then plan with fleet.heater = "own". '
        "OCPP 2.1 can ask for heat."
    )


def beyond_the_grid(saved: SavedPlan, limits: Limits) -> Iterator[str]:
    """Yield a note where the limits hold only with help."""
    problem = saved.problem
    building_kw = 0.0 if problem.base_load_kw is None else problem.base_load_kw.max(axis=0)
    step = ((limits.edges_s[:-1] + 0.5) / 3600 // problem.step_h).astype(int)
    total_kw = limits.power_kw.sum(axis=0)
    if (
        over_kw := np.minimum(total_kw - (problem.grid_limit_kw - building_kw)[step], total_kw).max()
    ) >= 0.01:
        helpers = ["the forecast's least sun"] * bool(problem.pv_kw.any()) + ["the battery"] * bool(
            problem.battery
        )
        yield (
            f"The limits count on up to {over_kw:.1f} kW from {' and '.join(helpers)}. A profile does not "
            "follow the meter: should that fail, only the site's own load management keeps the grid limit."
        )


def too_slight(saved: SavedPlan, limits: Limits) -> Iterator[str]:
    """In watts, with no phases stated, a charger is not known to be AC."""
    slight = (limits.power_kw > 0) & (limits.power_kw < LEAST_A * VOLTAGE_V / 1000) & (limits.least_kw == 0)
    if names := [saved.day.outlook.booked[row].vehicle for row in np.unique(limits.stay[slight])]:
        yield (
            f"{named(names)}: some limits are under {LEAST_A:g} A on one phase, which an AC charger cannot "
            "offer. Give --phases, or plan with fleet.min_power_kw."
        )


def warnings(planned: Json, exported: Json) -> Iterator[str]:
    """Name the vehicles that the profiles fail, and the plan does not."""
    for key, how in (("short", "short"), ("cold", "under their departure_c")):
        if names := [name for name in exported[key] if name not in planned[key]]:
            yield f"These profiles leave vehicles {how}, which the plan does not: {named(names)}."
    told = {*planned["coldest_short"], *exported["short"]}
    if names := [name for name in exported["coldest_short"] if name not in told]:
        yield (
            "In the forecast's coldest air these profiles leave vehicles short, which the plan does not: "
            f"{named(names)}. The plan's chance that all are served does not hold for them."
        )
