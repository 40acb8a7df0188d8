"""Scenario rollout: what a whole fleet makes of a plan's commands in every scenario, on the compiled step."""

from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from scenarios.model.fleet import TOLERANCE, Fleet, Indices
from scenarios.model.meter import spare_sun_kw
from scenarios.world import Floats
from solvers.plan import Plan
from solvers.vehicle.jit import CUBE, FAR, INDEX, TABLE, VECTOR, Records, helper, kernel, tuple_of
from solvers.vehicle.step import BODIES, Command, State, advance, bodies_of

_SLICE_H = 1 / 60


@dataclass(frozen=True, eq=False)
class Rollout:
    """What came of a plan, open-loop."""

    stored_kwh: Floats  # [scenario, stay]
    cold_cost: float  # the expected penalty on leaving colder than was asked
    load_kw: Floats  # [scenario, step]
    heat_kw: Floats  # [stay, step]: the expected mean while it is plugged in
    peak_kw: Floats  # [stay, step]: the most that it would draw, in any scenario


class _Weather(NamedTuple):
    probability: Floats
    air_c: Floats  # [place, scenario, step]
    place: Indices
    supply_kw: Floats  # [scenario, step]


class _Totals(NamedTuple):
    stored_kwh: Floats  # [scenario, stay]
    pack_c: Floats  # likewise; it holds the arrival at first
    drawn_kwh: Floats  # [scenario, step]
    heat_kwh: Floats  # [stay, step], expected
    peak_kw: Floats


def roll_out(fleet: Fleet, plan: Plan, slice_h: float = _SLICE_H) -> Rollout:
    """Follow a plan in every scenario. A step whose load passes the supply is shed in slices of `slice_h`."""
    problem = fleet.problem
    boost_kw = 0.0 if plan.battery_kw is None else np.maximum(-plan.battery_kw, 0.0)  # its charging gives way
    supply_kw = np.maximum(problem.grid_limit_kw + spare_sun_kw(problem) + boost_kw, 0.0)
    weather = _Weather(
        np.array(problem.probability), fleet.air.air_c.copy(), fleet.air.place, supply_kw.copy()
    )
    pack_c = fleet.arrival_c()
    totals = _Totals(
        np.zeros_like(pack_c), pack_c, np.zeros(supply_kw.shape), *np.zeros((2, *fleet.parked.shape))
    )
    slices = max(round(problem.step_h / slice_h), 1) if fleet.continuous else 1
    follow_fleet(bodies_of(fleet), commands_of(fleet, plan), weather, slices, totals)
    heat_kw = totals.heat_kwh / np.maximum(fleet.share * problem.step_h, 1e-12)
    missed_k = problem.probability @ np.maximum(fleet.departure_c - pack_c, 0.0) * fleet.parked.any(axis=1)
    cold_cost = float(fleet.departure_penalty_per_k @ missed_k)
    return Rollout(totals.stored_kwh, cold_cost, totals.drawn_kwh / problem.step_h, heat_kw, totals.peak_kw)


def commands_of(fleet: Fleet, plan: Plan) -> Floats:
    """Return a plan as `[stay, step, Command]`. A vehicle that heats itself has one limit for both powers."""
    charge_kw, heat_kw = plan.charge_kw.clip(0), plan.heat_kw.clip(0)
    hold_c = np.full(heat_kw.shape, np.nan) if plan.heat_setpoint_c is None else plan.heat_setpoint_c
    return np.stack([charge_kw + heat_kw * fleet.own[:, None], heat_kw, hold_c], axis=2)


def with_expected_heat(fleet: Fleet, plan: Plan, expected_kw: Floats) -> tuple[Floats, Floats]:
    """Return a plan's `charge_kw` and `heat_kw`, where the second is the heaters' expected draw.

    For a vehicle that heats itself, `heat_kw` also holds the cabin, and the two still add up to its limit.
    """
    own, limit_kw = fleet.own[:, None], plan.charge_kw + plan.heat_kw
    heat_kw = np.where(own, np.minimum(expected_kw + fleet.cabin_kw(), limit_kw), expected_kw)
    return np.where(own, limit_kw - heat_kw, plan.charge_kw), heat_kw


@kernel(
    BODIES,
    CUBE,
    tuple_of(_Weather, VECTOR, CUBE, numba.int64[::1], TABLE),
    INDEX,
    tuple_of(_Totals, TABLE, TABLE, TABLE, TABLE, TABLE),
)
def follow_fleet(bodies: Records, commands: Floats, weather: _Weather, slices: int, totals: _Totals) -> None:
    """Fill in the totals. Load over the supply is shed: all charging in proportion, and then the rest."""
    draws, step_h = np.zeros((len(bodies), 7)), bodies[0].step_h
    for scenario in range(len(weather.probability)):
        for step in range(commands.shape[1]):
            supply_kw, parts, part, shed = weather.supply_kw[scenario, step], 1, 0, False
            draws[:, 0] = FAR
            while part < parts:
                span_h = (step + part / parts) * step_h, (step + (part + 1) / parts) * step_h
                peak_kw = _try_span(bodies, commands, weather, totals, scenario, step, span_h, draws)
                if peak_kw > supply_kw + TOLERANCE and not shed:
                    if parts < slices:
                        parts = slices
                    else:
                        _shed(draws, supply_kw)
                        shed = True
                    continue
                for stay in range(len(bodies)):
                    draw = draws[stay]
                    totals.pack_c[scenario, stay], totals.stored_kwh[scenario, stay] = draw[1], draw[2]
                    totals.drawn_kwh[scenario, step] += draw[3]
                    totals.heat_kwh[stay, step] += weather.probability[scenario] * draw[4]
                    draw[0] = FAR
                part, shed = part + 1, False


@helper
def _try_span(
    bodies: Records,
    commands: Floats,
    weather: _Weather,
    totals: _Totals,
    scenario: int,
    step: int,
    span_h: tuple[float, float],
    draws: Floats,
) -> float:
    """Advance every stay into its row of `draws`, and return the sum of their highest powers.

    A row has the most kW allowed, then °C, kWh stored, kWh drawn, kWh of heat, kW of charging and other kW.
    """
    peak_kw = 0.0
    for stay in range(len(bodies)):
        body, state = bodies[stay], State(totals.pack_c[scenario, stay], totals.stored_kwh[scenario, stay])
        from_h, to_h = max(span_h[0], body.arrival_h), min(span_h[1], body.departure_h)
        command = Command(commands[stay, step, 0], commands[stay, step, 1], commands[stay, step, 2])
        air_c, hours = weather.air_c[weather.place[stay], scenario, step], max(to_h - from_h, 1e-9)
        result = advance(body, state, command, air_c, (from_h, to_h), draws[stay, 0])
        draws[stay, 1], draws[stay, 2] = result.pack_c, result.stored_kwh
        draws[stay, 3], draws[stay, 4] = result.drawn_kwh, result.heat_kwh
        draws[stay, 5] = (result.stored_kwh - state.stored_kwh) / body.charge_efficiency / hours
        draws[stay, 6] = result.drawn_kwh / hours - draws[stay, 5]
        peak_kw += result.peak_kw
        totals.peak_kw[stay, step] = max(totals.peak_kw[stay, step], result.peak_kw)
    return peak_kw


@helper
def _shed(draws: Floats, supply_kw: float) -> None:
    """Set the most that each stay is allowed."""
    charge_kw = other_kw = 0.0
    for stay in range(len(draws)):
        charge_kw, other_kw = charge_kw + draws[stay, 5], other_kw + draws[stay, 6]
    charging = max(supply_kw - other_kw, 0.0) / max(charge_kw, 1e-9)
    other = min(supply_kw / max(other_kw, 1e-9), 1.0)
    for stay in range(len(draws) if charge_kw + other_kw > supply_kw else 0):
        draws[stay, 0] = max(charging * draws[stay, 5] + other * draws[stay, 6], 0.0)


KERNELS = (follow_fleet,)
