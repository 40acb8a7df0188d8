"""What the vehicles will not do of a schedule that was written without their kinds in mind."""

from collections.abc import Iterator, Sequence

import numpy as np

from scenarios.fleet.fitting import named
from scenarios.world import Stay
from solvers.plan import Plan
from twin.dispatch.open_loop import planned_orders


def ignored(stays: Sequence[Stay], plan: Plan) -> Iterator[str]:
    """Yield notes, each to follow the schedule's name."""
    kinds = np.array([stay.pack.heater for stay in stays], dtype=str)
    heats, charges = plan.heat_kw > 0, (plan.charge_kw > 0).any(axis=1)
    holds = np.zeros_like(heats) if plan.heat_setpoint_c is None else ~np.isnan(plan.heat_setpoint_c)
    can_heat = np.isin(kinds, ("power", "setpoint")) & np.greater([s.pack.heater_base_kw for s in stays], 0)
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
            "has powers under min_power_kw for {}: those steps charge nothing. Raise them, or make them 0.",
        ),
        (
            can_heat & charges & (not (heats | holds).any()),
            "orders no heating, so open-loop dispatch leaves off the heaters of {}. To heat, add heat_kw or "
            'heat_setpoint_c, or use --dispatch track; if they heat themselves, set fleet.heater = "own".',
        ),
    ):
        if names := [stay.vehicle for stay, concerned in zip(stays, concerns, strict=True) if concerned]:
            yield note.format(named(names))
