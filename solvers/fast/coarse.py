"""Very short steps: search on longer ones, and carry the modes back.

The fleet's LP grows with the cube of the steps, and the grid smears a move that is far under its spacing.
"""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.fast.patterns import PatternLP, Point
from solvers.layout import Layout
from solvers.milp.program import Effort
from solvers.problem import Problem

_SEARCH_STEP_H = 0.1
_FEW_STEPS, _MOST_STEPS = 200, 1500


def longer_steps(problem: Problem) -> Problem | None:
    """Return a problem of about six-minute steps, with no more time or supply; None where none is needed."""
    group = int(_SEARCH_STEP_H / problem.step_h + 1e-9)
    longest = max(vehicle.departure_step - vehicle.arrival_step for vehicle in problem.vehicles)
    if group < 2 or problem.steps <= _FEW_STEPS or longest < 2 * group:
        return None

    def grouped(values: Floats) -> Floats:
        return values[..., : problem.steps // group * group].reshape(*values.shape[:-1], -1, group)

    vehicles = []
    for vehicle in problem.vehicles:
        departure_step = (vehicle.departure_step - bool(vehicle.leaves_early_h)) // group
        arrival_step = min(-(-(vehicle.arrival_step + bool(vehicle.arrives_late_h)) // group), departure_step)
        stay = {"arrival_step": arrival_step, "departure_step": departure_step}
        vehicles.append(vehicle.model_copy(update=stay | {"arrives_late_h": 0.0, "leaves_early_h": 0.0}))
    end_h, building_kw, sold = (
        problem.steps // group * group * problem.step_h,
        problem.base_load_kw,
        problem.export_price_per_kwh,
    )
    demand = [
        charge.model_copy(
            update={"windows": tuple(one for one in charge.windows if one.to_h <= end_h + 1e-7)}
        )
        for charge in problem.demand
    ]
    return replace(
        problem,
        base_load_kw=None if building_kw is None else grouped(building_kw).max(axis=-1),
        export_price_per_kwh=None if sold is None else grouped(sold).mean(axis=-1),
        demand=tuple(demand),
        step_h=problem.step_h * group,
        physics="continuous",  # its limits then hold in every short step
        grid_limit_kw=grouped(problem.grid_limit_kw).min(axis=-1),
        pv_kw=grouped(problem.pv_kw).min(axis=-1),
        price_per_kwh=grouped(problem.price_per_kwh).mean(axis=-1),
        air_c=grouped(problem.air_c).mean(axis=-1),
        vehicles=tuple(vehicles),
    )


def refine(layout: Layout, coarse: Layout, found: Point, top_kw: Floats, effort: Effort) -> Point:
    """Return a coarse plan on the short steps: by each stay's LP beside the others, then by the fleet's."""
    table, fleet = _stretched(layout, coarse, coarse.spread(found.powers)), PatternLP.of_fleet(layout, effort)
    wished = layout.gather(table["charge_kw"], table["heat_kw"])
    wished_modes = fleet.intended_modes(wished)
    powers = layout.served(table["load_kw"][layout.envelope.fleet.parked])  # so every stay always has a plan
    modes, load_kw = fleet.modes(powers), layout.by_step(powers["load_kw"])
    fleet = fleet.capped(np.maximum(_stretched(layout, coarse, top_kw[None])[0], load_kw) + 1e-6)
    for stay in [*range(len(layout.slices))] * 2:
        cells, span = layout.slices[stay], layout.spans[stay]
        others_kw = load_kw[span] - powers["load_kw"][cells]
        own = fleet.beside(layout, stay, others_kw)
        best = own.better(None, powers[cells])
        if best := own.better(best, wished[cells], wished_modes[cells]) or best:
            powers[cells], modes[cells], load_kw[span] = (
                best.powers,
                best.modes,
                others_kw + best.powers["load_kw"],
            )
    prices, rewards = refine_multipliers(layout, coarse, found.prices, found.rewards)
    point = Point(layout.objective(powers) - layout.absent_cost, powers, modes, prices, rewards)
    # Where supply is short, one vehicle can gain only if another gives way.
    if layout.steps <= _MOST_STEPS and layout.penalties(powers) > 1e-3 * abs(point.objective):
        whole = PatternLP.of_fleet(layout, effort)
        point = whole.better(point, powers, modes) or point
        point = whole.better(point, wished, wished_modes) or point
    return point


def refine_multipliers(
    layout: Layout, coarse: Layout, prices: Floats, rewards: Floats
) -> tuple[Floats, Floats]:
    """Return coarse prices and rewards for the short steps. A stay with no long step gets no reward."""
    group = _group(layout, coarse)
    fine_rewards = np.zeros(len(layout.slices))
    fine_rewards[np.isin(layout.vehicles, coarse.vehicles)] = rewards
    return np.pad(prices.repeat(group) / group, (0, layout.steps % group), mode="edge"), fine_rewards


def refine_site(layout: Layout, coarse: Layout) -> Layout:
    """Return the layout with a coarse one's elastic curves and battery, and with its targets."""
    envelope, found = layout.envelope, coarse.envelope
    envelope = replace(envelope, wanted_kwh=found.wanted_kwh, room_kwh=found.room_kwh)
    if not envelope.site or not found.site:
        return Layout(envelope)
    steps = np.minimum(np.arange(layout.steps) // _group(layout, coarse), coarse.steps - 1)
    battery_kw = None if found.battery_kw is None else _stretched(layout, coarse, found.battery_kw[None])[0]
    top_kw = envelope.supply_beside_kw(battery_kw)
    edges_kw = np.column_stack([np.minimum(found.curves[0][steps, :-1], top_kw[:, None]), top_kw])
    curves = edges_kw, found.curves[1][steps] / _group(layout, coarse)
    return Layout(replace(envelope, curves=curves, supply_kw=top_kw, battery_kw=battery_kw))


def _group(layout: Layout, coarse: Layout) -> int:
    return round(coarse.envelope.fleet.problem.step_h / layout.envelope.fleet.problem.step_h)


def _stretched(layout: Layout, coarse: Layout, table: np.ndarray) -> np.ndarray:
    group = _group(layout, coarse)
    return np.hstack([table.repeat(group, axis=1), np.zeros((len(table), layout.steps % group), table.dtype)])
