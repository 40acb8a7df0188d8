"""`smart-heat` and `instant-heat`: charging that leaves a share of all capacity to thermostats."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from scenarios.model.bill import bill
from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Fleet
from scenarios.model.meter import supply_kw
from scenarios.model.problem import Problem
from scenarios.world import Floats
from solvers.baselines.thermostat import accepted_kw, setpoints_c
from solvers.milp.program import Effort, OutOfTime
from solvers.plan import Plan, SolveOptions
from solvers.vehicle import rollout
from solvers.vehicle.direct import layout
from solvers.vehicle.direct.envelope import Envelope, build_envelope
from solvers.vehicle.rollout import Rollout, roll_out, with_expected_heat

RESERVATION_RATIOS = (0.225, 0.15, 0.3, 0.175, 0.275, 0.2, 0.25)  # the middle first, should time run out
_REAL_RATIOS = (0.0, 0.075, 0.15, 0.225, 0.3)  # a real heater may be small beside its plug
_ORDERS, _REAL_ORDERS = 3, 8  # schedules for each ratio: the later ones also order what the earlier ones lost
_COARSE_SLICE_H = 3 / 60

# From limits [vehicle, step] and [step], and the energy ordered [vehicle], to the charging [vehicle, step].
Charging = Callable[[Floats, Floats, Floats], Floats]


def kernels_for(_: Depot) -> tuple[object, ...]:
    """Return the compiled functions that these schemes need."""
    return *layout.KERNELS, *rollout.KERNELS


def solve_instant_heat(problem: Problem, options: SolveOptions) -> Plan:
    """Return charging that starts on arrival and shares the capacity equally."""
    return _best_reservation(problem, options, lambda envelope, _: partial(instant_charging_kw, envelope))


def solve_smart_heat(problem: Problem, options: SolveOptions) -> Plan:
    """Return the cheapest charging of a model that knows no temperature."""
    from solvers.baselines.smart_charging import SmartCharging

    return replace(_best_reservation(problem, options, SmartCharging), solver=options.solver)


def instant_charging_kw(
    envelope: Envelope, limit_kw: Floats, capacity_kw: Floats, ordered_kwh: Floats
) -> Floats:
    """Return equal shares of each step's capacity. What one vehicle cannot take goes to the others.

    Where the least powers do not all fit, the first to leave are served.
    """
    fleet, charge_kw, missing_kwh = envelope.fleet, np.zeros_like(limit_kw), ordered_kwh.copy()
    queue = np.argsort(fleet.departure_step, kind="stable")
    for step, (available_kw, kwh_per_kw) in enumerate(
        zip(capacity_kw, fleet.gains.stored_kwh_per_kw.T, strict=True)
    ):
        wanted_kw = np.clip(missing_kwh / kwh_per_kw, 0.0, limit_kw[:, step])
        least_kw = fleet.min_power_kw * (wanted_kw > TOLERANCE)
        least_kw[queue] *= least_kw[queue].cumsum() <= available_kw
        extra_kw = np.maximum(wanted_kw - least_kw, 0.0) * (least_kw == fleet.min_power_kw)
        rising_kw, left_kw = np.sort(extra_kw), available_kw - least_kw.sum()
        shares_kw = (left_kw - (rising_kw.cumsum() - rising_kw)) / np.arange(fleet.size, 0, -1)
        charge_kw[:, step] = least_kw + np.minimum(extra_kw, shares_kw.max())
        missing_kwh -= charge_kw[:, step] * kwh_per_kw
    return charge_kw


def _best_reservation(
    problem: Problem, options: SolveOptions, rule: Callable[[Envelope, Effort], Charging]
) -> Plan:
    effort = Effort.within(options.time_limit_s, options.solver)
    envelope = build_envelope(Fleet(problem))
    plans_for = partial(reserved_plans, envelope, taken_kw=accepted_kw(envelope))
    ratios = RESERVATION_RATIOS if _as_in_the_paper(envelope) else _REAL_RATIOS
    plans: list[Plan] = []
    timed_out = True
    with contextlib.suppress(OutOfTime):
        charging = rule(envelope, effort)
        for ratio in ratios:
            options.tell(f"reserving {ratio:.1%} for heating")
            for plan in plans_for(ratio, charging):
                plans.append(plan)
                effort.check()
        timed_out = False
    plans = plans or [next(plans_for(ratios[0], partial(instant_charging_kw, envelope)))]
    best = min(plans, key=lambda plan: plan.objective or 0.0)
    charge_kw, heat_kw = with_expected_heat(envelope.fleet, best, roll_out(envelope.fleet, best).heat_kw)
    return replace(
        best, charge_kw=charge_kw, heat_kw=heat_kw, status="time-limit" if timed_out else "feasible"
    )


def _as_in_the_paper(envelope: Envelope) -> bool:
    vehicles = envelope.fleet.problem.vehicles
    return not any(
        one.heater in ("own", "none") or one.charge_curve_c or one.charge_curve_soc for one in vehicles
    )


def reserved_plans(
    envelope: Envelope, ratio: float, charging: Charging, taken_kw: Floats | None = None
) -> Iterator[Plan]:
    """Yield the plans for one reservation ratio, each scored on the forecast with its excess cut.

    `taken_kw` is the envelope's `accepted_kw`, which all ratios share.
    """
    taken_kw = accepted_kw(envelope) if taken_kw is None else taken_kw
    fleet, paper = envelope.fleet, _as_in_the_paper(envelope)
    limit_kw = np.minimum(taken_kw, ((1 - ratio * fleet.heated) * fleet.max_power_kw)[:, None])
    if not ratio:  # a locally controlled vehicle is then offered its whole plug, and left to it
        limit_kw = np.where(fleet.direct[:, None], limit_kw, envelope.power_kw)
    ordered_kwh = envelope.wanted_kwh
    for _ in range(_ORDERS if paper else _REAL_ORDERS):
        charge_kw = charging(limit_kw, (1 - ratio) * envelope.supply_kw, ordered_kwh)
        plan = _with_thermostats(envelope, charge_kw, bool(ratio))
        seen = roll_out(fleet, plan, _COARSE_SLICE_H)
        yield replace(plan, objective=_objective(fleet, seen))
        scheduled = (charge_kw * fleet.gains.stored_kwh_per_kw).sum(axis=1) >= ordered_kwh - TOLERANCE
        lost_kwh = envelope.wanted_kwh - seen.stored_kwh.min(axis=0)
        lost_kwh = np.where(lost_kwh > 0, lost_kwh * scheduled, lost_kwh * (not paper))
        if np.abs(lost_kwh).max() <= TOLERANCE:
            return
        ordered_kwh = np.maximum(ordered_kwh + lost_kwh, 0.0)


def _with_thermostats(envelope: Envelope, charge_kw: Floats, offer_heat: bool) -> Plan:
    """A vehicle that heats itself takes no temperature: it is offered what a thermostat would draw."""
    fleet, own = envelope.fleet, envelope.fleet.own[:, None]
    hold_c, heat_kw = setpoints_c(envelope, charge_kw), np.zeros_like(charge_kw)
    if offer_heat and own.any():
        rise_k, gains = np.zeros(fleet.size), fleet.gains
        for step in range(fleet.problem.steps):
            end_c = envelope.low_c[:, step + 1] + fleet.advance_c(step, rise_k, 0.0, charge_kw[:, step], 0.0)
            most_kw = np.minimum(
                fleet.heater_limit_kw(end_c), envelope.power_kw[:, step] - charge_kw[:, step]
            )
            wished_kw = np.minimum(
                np.nan_to_num(hold_c[:, step] - end_c) / gains.heat_k_per_kw[:, step], most_kw
            )
            wished_kw = np.maximum(wished_kw, 0.0) * fleet.own
            left_kw = max(envelope.supply_kw[step] - charge_kw[:, step].sum(), 0.0)
            heat_kw[:, step] = wished_kw * min(left_kw / max(wished_kw.sum(), 1e-12), 1.0)
            rise_k = fleet.advance_c(step, rise_k, 0.0, charge_kw[:, step], heat_kw[:, step])
    hold_c[fleet.own] = np.nan
    plan = Plan(charge_kw, heat_kw + envelope.base_kw * own, None if np.isnan(hold_c).all() else hold_c)
    return _sendable(fleet, plan, envelope.base_kw)


def _objective(fleet: Fleet, seen: Rollout) -> float:
    problem = fleet.problem
    unmet_kwh = problem.probability @ np.maximum(fleet.wanted_kwh - seen.stored_kwh, 0.0).sum(axis=1)
    return (
        bill(problem, seen.load_kw, None).objective
        + problem.unmet_penalty_per_kwh * unmet_kwh
        + seen.cold_cost
    )


def _sendable(fleet: Fleet, plan: Plan, base_kw: Floats) -> Plan:
    """Return a plan with no offer under the least power: raised where the supply allows, else cut."""
    own, least_kw = fleet.own[:, None], fleet.min_power_kw[:, None]
    charge_kw, heat_kw = plan.charge_kw.clip(0), plan.heat_kw.copy()
    offer_kw = charge_kw + heat_kw * own
    short_kw = np.where(offer_kw > 10 * TOLERANCE, np.maximum(least_kw - offer_kw, 0.0), 0.0)
    spare_kw = supply_kw(fleet.problem) - (charge_kw + heat_kw + base_kw * ~own).sum(axis=0)
    cut = (offer_kw <= 10 * TOLERANCE) & ~fleet.direct[:, None]
    for step in np.flatnonzero(short_kw.any(axis=0)):
        order = np.argsort(short_kw[:, step], kind="stable")
        over = short_kw[order, step].cumsum() > spare_kw[step] + 0.1 * TOLERANCE
        cut[order, step] |= over & (short_kw[order, step] > 0.1 * TOLERANCE)
    charge_kw = np.where(cut, 0.0, charge_kw + short_kw)
    return replace(plan, charge_kw=charge_kw, heat_kw=np.where(cut & own, 0.0, heat_kw))
