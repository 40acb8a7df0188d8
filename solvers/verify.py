"""Score a plan, and check it against every scenario."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats
from solvers.bill import Bill, bill
from solvers.bill import stored_kwh as battery_kwh
from solvers.envelope import Envelope, build_envelope
from solvers.fleet import TOLERANCE, Flags, Fleet
from solvers.layout import Layout
from solvers.plan import Plan
from solvers.problem import Problem
from solvers.rehearsal import Rehearsal, rehearse
from solvers.station import building_kw, headroom_kw, supply_kw


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a plan is worth, and the hard limits that it breaks.

    Setpoints count as if all were delivered, unless a vehicle has a say: the plan is then rehearsed.
    """

    objective: float
    bill: Bill
    stored_kwh: Floats  # [vehicle]
    unmet_kwh: Floats  # [vehicle]
    excursion_k_h: Floats  # [vehicle]: under the floor, in the coldest scenario
    faults: tuple[str, ...]  # one for each kind of limit that is broken, naming its worst case

    @property
    def expected_cost(self) -> float:
        return self.bill.expected_cost


@dataclass(frozen=True, eq=False)
class Loads:
    """What a plan's vehicles take from the station."""

    firm: Flags  # [vehicle]: it takes just what it is sent
    cool_kw: Floats  # [vehicle, step]
    offered_kw: Floats  # [vehicle, step]: what the supply must be able to carry
    mean_kw: Floats  # [step], or as rehearsed `[scenario, step]`
    seen: Rehearsal | None


def loads_of(envelope: Envelope, plan: Plan) -> Loads:
    fleet, layout = envelope.fleet, Layout(envelope)
    firm = fleet.firm & (True if plan.heat_setpoint_c is None else np.isnan(plan.heat_setpoint_c).all(axis=1))
    cool_kw = layout.spread(layout.gather(plan.charge_kw, plan.heat_kw)["cool_kw"]) * firm[:, None]
    load_kw = plan.charge_kw + plan.heat_kw + cool_kw
    offered_kw = load_kw + envelope.base_kw * ~fleet.own[:, None]
    if not firm.all():
        seen = rehearse(fleet, plan)
        return Loads(firm, cool_kw, offered_kw, seen.load_kw, seen)
    mean_kw = (load_kw * np.where(fleet.parked, fleet.share, 1.0)).sum(axis=0) + envelope.base_load_kw
    return Loads(firm, cool_kw, offered_kw, mean_kw, None)


def evaluate(problem: Problem, plan: Plan, envelope: Envelope | None = None) -> Evaluation:
    """Return a plan's objective and faults. The faults come from each scenario, not from the envelope."""
    envelope = envelope or build_envelope(problem)
    fleet, layout, loads = envelope.fleet, Layout(envelope), loads_of(envelope, plan)
    powers, firm = layout.gather(plan.charge_kw, plan.heat_kw), loads.firm
    stored_kwh = (plan.charge_kw * fleet.gains.stored_kwh_per_kw).sum(axis=1)
    faults = (
        *_vehicle_faults(fleet, plan, loads.cool_kw, loads.offered_kw, firm),
        *_total_faults(fleet, plan, loads.offered_kw, stored_kwh * firm),
        *_battery_faults(problem, plan.battery_kw, loads),
    )
    under_k = layout.spread(layout.under_floor_k(layout.end_c(powers)))
    excursion_k_h = (under_k * fleet.share).sum(axis=1) * problem.step_h * firm

    if seen := loads.seen:
        unmet_kwh = seen.unmet_kwh * (seen.unmet_kwh > TOLERANCE)
        stored_kwh = np.where(
            unmet_kwh > 0, fleet.wanted_kwh - unmet_kwh, problem.probability @ seen.stored_kwh
        )
        objective = seen.objective + envelope.excursion_penalty_per_k_h * float(excursion_k_h.sum())
        return Evaluation(objective, seen.bill, stored_kwh, unmet_kwh, excursion_k_h, faults)
    billed, unmet_kwh = (
        bill(problem, loads.mean_kw, plan.battery_kw),
        np.maximum(fleet.wanted_kwh - stored_kwh, 0.0),
    )
    penalties = problem.unmet_penalty_per_kwh * unmet_kwh.sum() + layout.cold_costs(powers).sum()
    return Evaluation(
        billed.objective + float(penalties), billed, stored_kwh, unmet_kwh, excursion_k_h, faults
    )


def _extremes_c(fleet: Fleet, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Return the lowest and highest temperature by instant, and the highest after each step uncooled."""
    colder = fleet.temperatures_c(plan.charge_kw, plan.heat_kw, fleet.problem.margin_c)
    coldest_c, warmest_c, uncooled_c = [now_c.min(axis=0) for now_c in colder], [], []
    for step, now_c in enumerate(fleet.temperatures_c(plan.charge_kw, plan.heat_kw)):
        warmest_c.append(now_c.max(axis=0))
        if step < fleet.problem.steps:
            given = fleet.problem.air_c[:, step, None], plan.charge_kw[:, step], plan.heat_kw[:, step]
            uncooled_c.append(fleet.advance_c(step, now_c, *given).max(axis=0))
    return np.transpose(coldest_c), np.transpose(warmest_c), np.transpose(uncooled_c)


def _vehicle_faults(
    fleet: Fleet, plan: Plan, cool_kw: Floats, offered_kw: Floats, firm: Flags
) -> Iterator[str]:
    ordered_kw = plan.charge_kw + plan.heat_kw * ~fleet.thermostat[:, None]
    offers = np.where(fleet.own[:, None], ordered_kw, plan.charge_kw) > TOLERANCE
    # The other kinds share their plug between charging and heating themselves.
    sent_kw = np.where((firm | fleet.own)[:, None], offered_kw, plan.charge_kw)
    excesses = {
        "has a power {:.4f} kW below zero": -np.minimum(plan.charge_kw, plan.heat_kw),
        "draws {:.4f} kW more than its plug gives": sent_kw - fleet.max_power_kw[:, None] * fleet.parked,
        "is offered {:.4f} kW less than its least power": (fleet.min_power_kw[:, None] - ordered_kw) * offers,
    }
    if firm.any():
        excesses |= {
            fault: excess * firm[:, None] for fault, excess in _thermal_excesses(fleet, plan, cool_kw).items()
        }
    for fault, excess in excesses.items():
        if not (excess <= TOLERANCE).all():
            vehicle, step = np.unravel_index(excess.argmax(), excess.shape)
            yield f"step {step}: {fleet.problem.vehicles[vehicle].id} {fault.format(excess[vehicle, step])}"


def _thermal_excesses(fleet: Fleet, plan: Plan, cool_kw: Floats) -> dict[str, Floats]:
    """The cooling that the warmest scenario needs counts in all of them, as in the model."""
    net_kw = plan.heat_kw - cool_kw * fleet.gains.cool_k_per_kw / fleet.gains.heat_k_per_kw
    coldest_c, warmest_c, uncooled_c = _extremes_c(fleet, Plan(plan.charge_kw, net_kw))
    stored_kwh = np.pad((plan.charge_kw * fleet.gains.stored_kwh_per_kw).cumsum(axis=1), ((0, 0), (1, 0)))
    stored_kwh = np.maximum(stored_kwh - TOLERANCE, 0.0)
    charge_kw = fleet.charge_limit_kw(coldest_c + 0.9 * TOLERANCE, warmest_c, stored_kwh)
    heat_kw = fleet.heater_limit_kw(warmest_c.T).T
    if fleet.both_ends:
        charge_kw[:, :-1] = np.minimum(charge_kw[:, :-1], charge_kw[:, 1:])
        heat_kw[:, :-1] = np.minimum(heat_kw[:, :-1], heat_kw[:, 1:])
    cooled_k = cool_kw * fleet.gains.cool_k_per_kw
    # A cooler takes the heat of charging away.
    warming_kw = plan.heat_kw + plan.charge_kw * (fleet.cooler_kw == 0)[:, None]
    return {
        "charges {:.4f} kW faster than its temperature or its charge allows": plan.charge_kw
        - charge_kw[:, :-1],
        "heats {:.4f} kW over its heater's limit": plan.heat_kw - heat_kw[:, :-1],
        "ends {:.4f} K over max_c": (uncooled_c - fleet.max_c[:, None] + cooled_k) * (warming_kw > TOLERANCE),
    }


def _total_faults(fleet: Fleet, plan: Plan, offered_kw: Floats, stored_kwh: Floats) -> Iterator[str]:
    overfull_kwh = stored_kwh - fleet.room_kwh
    if (overfull_kwh > TOLERANCE).any():
        name = fleet.problem.vehicles[overfull_kwh.argmax()].id
        yield f"{name} is charged {overfull_kwh.max():.4f} kWh past full"
    overload_kw = offered_kw.sum(axis=0) - supply_kw(fleet.problem, plan.battery_kw)
    if (overload_kw > TOLERANCE).any():
        yield f"step {overload_kw.argmax()}: the station passes its grid limit by {overload_kw.max():.4f} kW"


def _battery_faults(problem: Problem, battery_kw: Floats | None, loads: Loads) -> Iterator[str]:
    if battery_kw is None or not (battery := problem.battery):
        return
    held_kwh, last = battery_kwh(problem, battery_kw), np.arange(problem.steps) == problem.steps - 1
    taken_kw = np.inf if loads.seen else loads.mean_kw + building_kw(problem).min(axis=0)
    excesses = {
        "runs {:.4f} kW over its power": np.abs(battery_kw) - battery.power_kw,
        "charges {:.4f} kW past the grid limit": battery_kw - headroom_kw(problem).clip(0),
        "feeds the grid with {:.4f} kW": -battery_kw - taken_kw,
        "is {:.4f} kWh past full": held_kwh - battery.capacity_kwh,
        "holds {:.4f} kWh too little": last * min(battery.soc, battery.least_end_soc) * battery.capacity_kwh
        - held_kwh,
    }
    for fault, excess in excesses.items():
        if (excess > TOLERANCE).any():
            yield f"step {excess.argmax()}: the battery {fault.format(excess.max())}"
