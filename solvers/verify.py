"""Score a plan, and check it against every scenario."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats
from solvers.envelope import Envelope, build_envelope
from solvers.fleet import TOLERANCE, Fleet
from solvers.plan import Plan
from solvers.problem import Problem
from solvers.station import step_costs, supply_kw


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a plan's setpoints are worth, were they all delivered, and the hard limits that they break."""

    objective: float
    expected_cost: float
    unmet_kwh: Floats  # [vehicle]
    excursion_k_h: Floats  # [vehicle]: under the floor, in the coldest scenario
    faults: tuple[str, ...]  # one for each kind of limit that is broken, naming its worst case


def evaluate(problem: Problem, plan: Plan, envelope: Envelope | None = None) -> Evaluation:
    """Return a plan's objective and faults. The temperatures come from each scenario, not the envelope."""
    envelope = envelope or build_envelope(problem)
    fleet = envelope.fleet
    coldest_c, warmest_c = _extremes_c(fleet, plan)
    load_kw = (plan.charge_kw + plan.heat_kw).sum(axis=0)
    stored_kwh = plan.charge_kw.sum(axis=1) * fleet.stored_kwh_per_kw

    expected_cost = float(step_costs(problem, load_kw).sum())
    unmet_kwh = np.maximum(fleet.wanted_kwh - stored_kwh, 0.0)
    under_k = (envelope.floor_c - coldest_c)[:, 1:] * fleet.parked
    excursion_k_h = np.where(under_k > TOLERANCE, under_k, 0.0).sum(axis=1) * problem.step_h
    penalties = problem.unmet_penalty_per_kwh * unmet_kwh + envelope.excursion_penalty_per_k_h * excursion_k_h
    faults = (
        *_vehicle_faults(envelope, plan, coldest_c, warmest_c),
        *_total_faults(fleet, load_kw, stored_kwh),
    )
    return Evaluation(expected_cost + float(penalties.sum()), expected_cost, unmet_kwh, excursion_k_h, faults)


def _extremes_c(fleet: Fleet, plan: Plan) -> tuple[Floats, Floats]:
    """Return the lowest and highest temperature over the scenarios, each `[vehicle, instant]`."""
    ranges_c = [
        (now.min(axis=0), now.max(axis=0)) for now in fleet.temperatures_c(plan.charge_kw, plan.heat_kw)
    ]
    coldest_c, warmest_c = np.transpose(ranges_c, (1, 2, 0))
    if margin_c := fleet.problem.margin_c:
        colder = fleet.temperatures_c(plan.charge_kw, plan.heat_kw, margin_c)
        coldest_c = np.transpose([now.min(axis=0) for now in colder])
    return coldest_c, warmest_c


def _vehicle_faults(envelope: Envelope, plan: Plan, coldest_c: Floats, warmest_c: Floats) -> Iterator[str]:
    fleet = envelope.fleet
    charge_kw, heat_kw = fleet.charge_limit_kw(coldest_c.T).T, fleet.heater_limit_kw(warmest_c.T).T
    if fleet.problem.physics == "continuous":
        charge_kw[:, :-1] = np.minimum(charge_kw[:, :-1], charge_kw[:, 1:])
        heat_kw[:, :-1] = np.minimum(heat_kw[:, :-1], heat_kw[:, 1:])
    bounded = fleet.parked & (np.isfinite(envelope.ceiling_c[:, 1:]) | (plan.heat_kw > TOLERANCE))
    excesses = {
        "has a power {:.4f} kW below zero": -np.minimum(plan.charge_kw, plan.heat_kw),
        "draws {:.4f} kW more than its plug gives": (
            plan.charge_kw + plan.heat_kw - fleet.max_power_kw[:, None] * fleet.parked
        ),
        "charges {:.4f} kW faster than its temperature allows": plan.charge_kw - charge_kw[:, :-1],
        "heats {:.4f} kW over its heater's limit": plan.heat_kw - heat_kw[:, :-1],
        "ends {:.4f} K over max_c": (warmest_c[:, 1:] - fleet.max_c[:, None]) * bounded,
    }
    for fault, excess in excesses.items():
        if not (excess <= TOLERANCE).all():
            vehicle, step = np.unravel_index(excess.argmax(), excess.shape)
            yield f"step {step}: {fleet.problem.vehicles[vehicle].id} {fault.format(excess[vehicle, step])}"


def _total_faults(fleet: Fleet, load_kw: Floats, stored_kwh: Floats) -> Iterator[str]:
    overfull_kwh = stored_kwh - fleet.room_kwh
    if (overfull_kwh > TOLERANCE).any():
        name = fleet.problem.vehicles[overfull_kwh.argmax()].id
        yield f"{name} is charged {overfull_kwh.max():.4f} kWh past full"
    overload_kw = load_kw - supply_kw(fleet.problem)
    if (overload_kw > TOLERANCE).any():
        yield f"step {overload_kw.argmax()}: the station passes its grid limit by {overload_kw.max():.4f} kW"
