"""`smart-heat` and `instant-heat`: charging that leaves a share of all capacity to thermostats."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.envelope import Envelope, build_envelope
from solvers.fleet import TOLERANCE
from solvers.milp.program import Effort, OutOfTime
from solvers.paper.thermostat import accepted_kw, forecast, setpoints_c
from solvers.plan import Plan, SolveOptions
from solvers.problem import Problem

RESERVATION_RATIOS = (0.225, 0.15, 0.3, 0.175, 0.275, 0.2, 0.25)  # the middle first, should time run out
_ORDERS = 3  # schedules for each ratio: the later ones also order what the earlier ones lost
_COARSE_SLICE_H, _FINE_SLICE_H = 5 / 60, 0.5 / 60

# From limits [vehicle, step] and [step], and the energy ordered [vehicle], to the charging [vehicle, step].
Charging = Callable[[Envelope, Floats, Floats, Floats, Effort], Floats]


def solve_instant_heat(problem: Problem, options: SolveOptions) -> Plan:
    """Return charging that starts on arrival and shares the capacity equally."""
    return _best_reservation(problem, options, instant_charging_kw)


def solve_smart_heat(problem: Problem, options: SolveOptions) -> Plan:
    """Return the cheapest charging of a model that knows no temperature."""
    from solvers.paper.smart_charging import smart_charging_kw

    return replace(_best_reservation(problem, options, smart_charging_kw), solver=options.solver)


def instant_charging_kw(
    envelope: Envelope, limit_kw: Floats, capacity_kw: Floats, ordered_kwh: Floats, effort: Effort
) -> Floats:
    """Return equal shares of each step's capacity. What one vehicle cannot take goes to the others."""
    fleet = envelope.fleet
    charge_kw, missing_kw = np.zeros_like(limit_kw), ordered_kwh / fleet.stored_kwh_per_kw
    for step, available_kw in enumerate(capacity_kw):
        wanted_kw = np.clip(missing_kw, 0.0, limit_kw[:, step])
        rising_kw = np.sort(wanted_kw)
        shares_kw = (available_kw - (rising_kw.cumsum() - rising_kw)) / np.arange(fleet.size, 0, -1)
        charge_kw[:, step] = np.minimum(wanted_kw, shares_kw.max())
        missing_kw = missing_kw - charge_kw[:, step]
    return charge_kw


def _best_reservation(problem: Problem, options: SolveOptions, charging: Charging) -> Plan:
    effort = Effort.within(options.time_limit_s, options.solver)
    envelope = build_envelope(problem)
    plans: list[Plan] = []
    timed_out = True
    with contextlib.suppress(OutOfTime):
        for ratio in RESERVATION_RATIOS:
            options.tell(f"reserving {ratio:.1%} for heating")
            for plan in reserved_plans(envelope, ratio, charging, effort):
                plans.append(plan)
                effort.check()
        timed_out = False
    plans = plans or [next(reserved_plans(envelope, RESERVATION_RATIOS[0], instant_charging_kw, effort))]
    best = min(plans, key=lambda plan: plan.objective or 0.0)
    if timed_out:
        return replace(best, status="time-limit")
    return forecast(problem, best.charge_kw, setpoints_c(envelope, best.charge_kw), _FINE_SLICE_H).plan


def reserved_plans(envelope: Envelope, ratio: float, charging: Charging, effort: Effort) -> Iterator[Plan]:
    """Yield the plans for one reservation ratio, each scored on the forecast with its excess cut."""
    fleet = envelope.fleet
    limit_kw = accepted_kw(envelope, (1 - ratio) * fleet.max_power_kw)
    ordered_kwh = fleet.wanted_kwh
    for _ in range(_ORDERS):
        charge_kw = charging(envelope, limit_kw, (1 - ratio) * envelope.supply_kw, ordered_kwh, effort)
        expected = forecast(fleet.problem, charge_kw, setpoints_c(envelope, charge_kw), _COARSE_SLICE_H)
        yield expected.plan
        scheduled_kwh = charge_kw.sum(axis=1) * fleet.stored_kwh_per_kw
        lost_kwh = expected.short_kwh * (scheduled_kwh >= ordered_kwh - TOLERANCE)
        if lost_kwh.max() <= TOLERANCE:
            return
        ordered_kwh = ordered_kwh + lost_kwh
