"""A feasible plan in milliseconds, for a search to start from and to fall back on."""

import numpy as np

from scenarios.world import Floats
from solvers.envelope import Envelope
from solvers.plan import Plan
from solvers.verify import evaluate


def greedy_powers(envelope: Envelope) -> tuple[Floats, Floats]:
    """Return charging and heating that serve the vehicles with least time to spare first, at any price."""
    powers_kw = _eager_plan_kw(envelope)
    score = evaluate(envelope.fleet.problem, Plan(*powers_kw), envelope)
    if score.faults:  # a very steep heater line can do it
        return np.zeros_like(envelope.holding_kw), envelope.holding_kw
    return powers_kw


def _eager_plan_kw(envelope: Envelope) -> tuple[Floats, Floats]:
    fleet = envelope.fleet
    charge_kw, heat_kw = np.zeros_like(envelope.power_kw), np.zeros_like(envelope.power_kw)
    held_k = envelope.pack_c(charge_kw, envelope.holding_kw) - envelope.low_c
    rise_k, missing_kwh = np.zeros(fleet.size), fleet.wanted_kwh.copy()
    fast_kw = np.maximum(np.minimum(fleet.warm_limit_kw(fleet.setpoint_c), fleet.max_power_kw), 1e-9)
    for step, available_kw in enumerate(envelope.supply_kw):
        holding_kw = np.maximum(held_k[:, step + 1] - fleet.keep * rise_k, 0.0) / fleet.heat_k_per_kw
        holding_kw *= fleet.parked[:, step]
        asked_kw = sum(_eager_kw(envelope, step, rise_k, missing_kwh, holding_kw, envelope.power_kw[:, step]))

        spare_steps = fleet.departure_step - step - missing_kwh / (fast_kw * fleet.stored_kwh_per_kw)
        cold = envelope.low_c[:, step] + rise_k < fleet.setpoint_c - 1e-9
        order = np.lexsort((spare_steps, cold))  # a warm pack goes on, since warming it again would cost
        extra_kw = (asked_kw - holding_kw)[order]
        granted_kw = holding_kw.copy()
        left_kw = available_kw - holding_kw.sum() - (extra_kw.cumsum() - extra_kw)
        granted_kw[order] += np.clip(left_kw, 0.0, extra_kw)

        powers_kw = _eager_kw(envelope, step, rise_k, missing_kwh, holding_kw, granted_kw)
        charge_kw[:, step], heat_kw[:, step] = powers_kw
        rise_k = fleet.advance_c(step, rise_k, 0.0, *powers_kw)
        missing_kwh -= charge_kw[:, step] * fleet.stored_kwh_per_kw
    return charge_kw, heat_kw


def _eager_kw(
    envelope: Envelope, step: int, rise_k: Floats, missing_kwh: Floats, holding_kw: Floats, total_kw: Floats
) -> tuple[Floats, Floats]:
    """Return the powers that head for the setpoint and charge as fast as the pack then allows."""
    fleet = envelope.fleet
    start_c, kept_k = envelope.low_c[:, step] + rise_k, fleet.keep * rise_k
    unpowered_c = envelope.low_c[:, step + 1] + kept_k
    room_k = np.maximum(envelope.headroom_k[:, step + 1] - kept_k, 0.0)
    wanted_k = np.minimum(fleet.setpoint_c + 1e-9 - unpowered_c, room_k)
    most_kw = np.minimum(
        fleet.charge_limit_kw(start_c), np.maximum(missing_kwh, 0.0) / fleet.stored_kwh_per_kw
    )

    warmest_c = envelope.high_c[:, step + 1] + kept_k + np.maximum(wanted_k, 0.0)
    heater_kw = fleet.heater_limit_kw(np.maximum(envelope.high_c[:, step] + rise_k, warmest_c))
    heater_kw = np.minimum(heater_kw, total_kw) * envelope.may_heat[:, step] * (missing_kwh > 1e-9)
    heat_kw = np.maximum(np.minimum(fleet.heat_for_kw(wanted_k, most_kw, total_kw), heater_kw), holding_kw)

    heated_k = fleet.heat_k_per_kw * heat_kw
    cool_kw = (room_k - heated_k) / np.maximum(fleet.charge_k_per_kw, 1e-12)
    charge_kw = np.maximum(np.minimum.reduce([most_kw, total_kw - heat_kw, cool_kw]), 0.0)
    if fleet.problem.physics == "continuous":
        end_c = unpowered_c + heated_k
        holds = charge_kw <= fleet.charge_limit_kw(end_c + fleet.charge_k_per_kw * charge_kw)
        charge_kw = np.where(holds, charge_kw, np.minimum(charge_kw, fleet.charge_limit_kw(end_c)))
    return charge_kw, heat_kw
