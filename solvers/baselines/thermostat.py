"""Thermostats that know nothing of the station: when they are on, and what they let a pack take."""

from dataclasses import replace

import numpy as np

from scenarios.model.fleet import TOLERANCE, Fleet
from scenarios.world import Floats
from solvers.vehicle.direct.envelope import Envelope, build_envelope
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.jit import FAR


def setpoints_c(envelope: Envelope, charge_kw: Floats) -> Floats:
    """Return the setpoint while a pack charges or warms up to, and `min_c` for the rest of its stay.

    It warms up for a warm departure in the same way.
    """
    fleet, gains = envelope.fleet, envelope.fleet.gains
    held_c = np.where(charge_kw > TOLERANCE, fleet.setpoint_c[:, None], -np.inf)
    heater_kw = np.minimum(fleet.heater_limit_kw(fleet.setpoint_c), fleet.max_power_kw)
    # What a pack needs as the step ends, to be as warm as is wished in time.
    needed_c = wished_c = np.full(fleet.size, -np.inf)
    for step in reversed(range(fleet.problem.steps)):
        leaves = (fleet.departure_step == step + 1) & (fleet.departure_penalty_per_k > 0)
        needed_c, wished_c = (np.where(leaves, fleet.departure_c, each) for each in (needed_c, wished_c))
        charging, warming = held_c[:, step] > -np.inf, envelope.low_c[:, step + 1] < needed_c
        held_c[:, step] = np.maximum(held_c[:, step], np.where(warming, wished_c, -np.inf))
        with np.errstate(over="ignore"):
            earlier_c = needed_c - envelope.drift_k[:, step] - gains.heat_k_per_kw[:, step] * heater_kw
            earlier_c = np.minimum(earlier_c / gains.keep[:, step], wished_c)
        wished_c = np.where(charging & (earlier_c < fleet.setpoint_c), fleet.setpoint_c, wished_c)
        needed_c = np.where(charging, np.maximum(earlier_c, fleet.setpoint_c), earlier_c)
    held_c = np.clip(held_c, fleet.min_c[:, None], fleet.max_c[:, None])
    return np.where(fleet.parked & fleet.heated[:, None], held_c, np.nan)


def accepted_kw(envelope: Envelope) -> Floats:
    """Return the charging that a pack takes in its coldest scenario with its thermostat on.

    It takes no account of how full the pack is, and counts on no more warmth than the setpoint's.
    """
    problem = envelope.fleet.problem
    boundless = {"charge_curve_soc": None, "min_power_kw": 0.0, "capacity_kwh": FAR, "arrival_soc": 0.0}
    vehicles = tuple(
        vehicle.model_copy(update=boundless | {"target_soc": 1.0}) for vehicle in problem.vehicles
    )
    unlimited = replace(problem, vehicles=vehicles, grid_limit_kw=0 * problem.grid_limit_kw + FAR)
    layout = Layout(build_envelope(Fleet(unlimited, envelope.fleet.air)))
    fleet = layout.envelope.fleet
    layout.packs["knee_c"] = fleet.setpoint_c[layout.vehicles]
    charge_kw = layout.spread(layout.served()["charge_kw"])
    return np.minimum(
        charge_kw, np.where(fleet.heated, fleet.charge_limit_kw(fleet.setpoint_c), FAR)[:, None]
    )
