"""Very short steps: search on longer ones, and carry the regimes back.

The fleet's LP grows with the cube of the steps, and the grid smears a move that is far under its spacing.
"""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import Regimes
from solvers.fast.layout import Layout
from solvers.fast.patterns import PatternLP, Point
from solvers.milp.program import Effort
from solvers.problem import Problem
from solvers.station import curves_between

_SEARCH_STEP_H = 0.1
_FEW_STEPS = 200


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
        departure_step = vehicle.departure_step // group
        arrival_step = min(-(-vehicle.arrival_step // group), departure_step)
        vehicles.append(
            vehicle.model_copy(update={"arrival_step": arrival_step, "departure_step": departure_step})
        )
    return replace(
        problem,
        step_h=problem.step_h * group,
        physics="continuous",  # its limits then hold in every short step
        grid_limit_kw=grouped(problem.grid_limit_kw).min(axis=-1),
        pv_kw=grouped(problem.pv_kw).min(axis=-1),
        price_per_kwh=grouped(problem.price_per_kwh).mean(axis=-1),
        air_c=grouped(problem.air_c).mean(axis=-1),
        vehicles=tuple(vehicles),
    )


def refine(layout: Layout, coarse: Layout, point: Point, effort: Effort) -> tuple[Floats, Regimes] | None:
    """Return a coarse plan on the short steps, by each stay's LP against the others' load."""
    powers_kw = layout.gather(
        *(_stretched(layout, coarse, coarse.spread(each)) for each in point.powers_kw.T)
    )
    wanted = PatternLP.of_fleet(layout, effort).intended_regimes(powers_kw)
    regimes, first_turn = wanted.copy(), np.ones(len(layout.stays), bool)
    # Until its turn a stay reserves the heating that holds its floor, so that it always has a plan.
    holding_kw = layout.envelope.holding_kw[layout.envelope.fleet.parked]
    drawn_kw = np.maximum(powers_kw.sum(axis=1), holding_kw)
    for stay in [*range(len(layout.stays))] * 2:
        cells, span = layout.stays[stay], layout.spans[stay]
        others_kw = np.bincount(layout.step, drawn_kw, layout.steps)[span] - drawn_kw[cells]
        others_kw = np.minimum(others_kw, layout.curves[0][span, -1] - holding_kw[cells] * first_turn[stay])
        edges_kw, cost_per_kw = curves_between((layout.curves[0][span], layout.curves[1][span]), others_kw)
        own = PatternLP.of_stay(layout, stay, (np.ascontiguousarray(edges_kw), cost_per_kw), effort)
        if best := own.better(None, powers_kw[cells], wanted[cells]):
            powers_kw[cells], regimes[cells] = best.powers_kw, best.regimes
            drawn_kw[cells], first_turn[stay] = best.powers_kw.sum(axis=1), False
    return None if first_turn.any() else (powers_kw, regimes)


def refine_multipliers(
    layout: Layout, coarse: Layout, prices: Floats, rewards: Floats
) -> tuple[Floats, Floats]:
    """Return coarse prices and rewards for the short steps. A stay with no long step gets no reward."""
    group = _group(layout, coarse)
    fine_rewards = np.zeros(len(layout.stays))
    fine_rewards[np.isin(layout.vehicles, coarse.vehicles)] = rewards / group
    return np.pad(prices.repeat(group) / group, (0, layout.steps % group), mode="edge"), fine_rewards


def _group(layout: Layout, coarse: Layout) -> int:
    return round(coarse.envelope.fleet.problem.step_h / layout.envelope.fleet.problem.step_h)


def _stretched(layout: Layout, coarse: Layout, table: Floats) -> Floats:
    group = _group(layout, coarse)
    return np.pad(table.repeat(group, axis=1), ((0, 0), (0, layout.steps % group)))
