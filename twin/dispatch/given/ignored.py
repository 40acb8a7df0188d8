"""What the vehicles will not do of a schedule that was written without their kinds in mind."""

from collections.abc import Iterator, Sequence

import numpy as np

from scenarios.words import named
from scenarios.world import Stay
from solvers.plan import Plan
from twin.dispatch.open_loop import planned_orders


def ignored(stays: Sequence[Stay], plan: Plan) -> Iterator[str]:
    """Yield notes, each to follow the schedule's name."""
    kinds = np.array([stay.pack.heater for stay in stays], dtype=str)
    heats = plan.heat_kw > 0
    holds = np.zeros_like(heats) if plan.heat_setpoint_c is None else ~np.isnan(plan.heat_setpoint_c)
    withheld = [
        any(order.withheld_kw > 1e-4 for order in planned_orders(stay.pack, plan, row))
        for row, stay in enumerate(stays)
    ]
    for concerns, note in (
        (
            (kinds == "none") & (heats | holds).any(axis=1),
            'heats {}, whose heater is "none": that heating is ignored.',
        ),
        (
            (kinds == "setpoint") & (heats & ~holds).any(axis=1),
            'gives heat_kw to {}, whose heater is "setpoint": it is ignored. Give heat_setpoint_c to heat.',
        ),
        (
            (kinds == "own") & holds.any(axis=1),
            'gives heat_setpoint_c to {}, whose heater is "own": it is ignored, and setpoint_c holds.',
        ),
        (
            (kinds == "own") & heats.any(axis=1),
            'gives heat_kw to {}, whose heater is "own": it is added to charge_kw, as one limit on the plug.',
        ),
        (
            withheld,
            "has powers under min_power_kw for {}: those steps charge nothing. Raise them or make them 0; "
            "for an ideal charger, set fleet.min_power_kw = 0.",
        ),
    ):
        if names := [stay.vehicle for stay, concerned in zip(stays, concerns, strict=True) if concerned]:
            yield note.format(named(names))
    yield from unheated(stays, plan, "To heat, add heat_kw or heat_setpoint_c")


def unheated(stays: Sequence[Stay], plan: Plan, remedy: str) -> Iterator[str]:
    """Yield the note on a schedule with no heating at all, where some vehicles wait to be told."""
    heats = plan.heat_kw.any() or (
        plan.heat_setpoint_c is not None and np.isfinite(plan.heat_setpoint_c).any()
    )
    names = [
        stay.vehicle
        for stay, charge_kw in zip(stays, plan.charge_kw, strict=True)
        if stay.pack.heater in ("power", "setpoint") and stay.pack.heater_base_kw and charge_kw.any()
    ]
    if names and not heats:
        yield (
            f"orders no heating, so open-loop dispatch leaves off the heaters of {named(names)}. {remedy}, "
            'or use --dispatch track; if they heat themselves, set fleet.heater = "own".'
        )
