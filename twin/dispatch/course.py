"""What a plan would deliver to a vehicle that need not take what it is offered, in the mean air."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model.problem import Problem, Vehicle
from scenarios.world import Floats
from twin.dispatch.foresight import outcome
from twin.station.physics import PlainPack, State, charge_limit_kw
from twin.station.signals import Order

_HALVINGS = 10


class Course(NamedTuple):
    """The lists are by step of the plan."""

    charge_kw: list[float]
    other_kw: list[float]  # cabin, heater and cooler
    pack_c: list[float]  # as the step starts
    wait_h: list[float]  # from then until the plan next offers power
    offered_h: list[float]  # for how long it still does
    spare_kwh: list[float]  # what could be stored beyond the plan in later steps that are better than this


class _Run(NamedTuple):
    charge_kw: Floats
    other_kw: Floats
    pack_c: Floats
    soc: Floats  # as the step ends


def course_of(
    problem: Problem, vehicle: Vehicle, orders: list[Order], hours: Floats, free_kw: Floats, heats: bool
) -> Course:
    """`hours` is how long the vehicle is plugged in, and `free_kw` its part of what the plan leaves."""
    run = _run_to_target(problem, vehicle, orders, hours)
    warmed_c = np.maximum(run.pack_c, vehicle.setpoint_c) if heats else run.pack_c
    # A vehicle that is behind is no fuller than its course, so it tapers no sooner.
    states = zip(warmed_c.tolist(), np.minimum(run.soc, vehicle.target_soc).tolist(), strict=True)
    limit_kw = [charge_limit_kw(vehicle, at_c, soc) for at_c, soc in states]
    most_kw = np.minimum(vehicle.max_power_kw - run.other_kw, limit_kw)
    offered = np.array([order.charge_kw > 0 for order in orders])
    spare_kwh = np.clip(most_kw - run.charge_kw, 0.0, free_kw) * hours * vehicle.charge_efficiency
    steps = np.arange(problem.steps)
    next_step = np.minimum.accumulate(np.where(offered, steps, problem.steps)[::-1])[::-1]
    return Course(
        run.charge_kw.tolist(),
        run.other_kw.tolist(),
        run.pack_c.tolist(),
        ((next_step - steps) * problem.step_h).tolist(),
        (offered * hours)[::-1].cumsum()[::-1].tolist(),
        _worth_waiting_for_kwh(spare_kwh, offered, problem.price_per_kwh).tolist(),
    )


def cabin_hours(vehicle: Vehicle, hours: Floats) -> Floats:
    """Return how much of each step's `hours` the cabin is preheated."""
    return np.clip(vehicle.cabin_minutes / 60 - (hours.sum() - hours.cumsum()), 0.0, hours)


def _worth_waiting_for_kwh(spare_kwh: Floats, offered: NDArray[np.bool_], price_per_kwh: Floats) -> Floats:
    """Sum, after each step, those that are cheaper, are planned, or come after the last that is."""
    needs_no_start = offered | (offered.cumsum() == offered.sum())
    later_kwh = np.zeros_like(spare_kwh)
    for price in np.unique(price_per_kwh):
        better_kwh = spare_kwh * (needs_no_start | (price_per_kwh < price))
        later_kwh += (price_per_kwh == price) * (better_kwh.sum() - better_kwh.cumsum())
    return later_kwh


def _run_to_target(problem: Problem, vehicle: Vehicle, orders: list[Order], hours: Floats) -> _Run:
    """Where a plan falls short, what is made up early makes it taper sooner: so start it that much fuller."""
    low, high = vehicle.arrival_soc, min(vehicle.target_soc, vehicle.max_soc)
    run, target_soc = _run(problem, vehicle, orders, hours, low), high - 1e-6
    if run.soc[-1] >= target_soc or not vehicle.charge_curve_soc:
        return run
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        reaches = _run(problem, vehicle, orders, hours, middle).soc[-1] >= target_soc
        low, high = (low, middle) if reaches else (middle, high)
    return _run(problem, vehicle, orders, hours, high)


def _run(problem: Problem, vehicle: Vehicle, orders: list[Order], hours: Floats, soc: float) -> _Run:
    arrival_c = problem.probability @ np.broadcast_to(vehicle.arrival_c, problem.probability.shape)
    pack, state, sampled = PlainPack(vehicle), State(float(arrival_c), soc), problem.physics == "paper"
    charge_kw, other_kw, pack_c, socs = np.zeros((4, problem.steps))
    air_c, cabin_h = problem.probability @ problem.air_c, cabin_hours(vehicle, hours)
    by_step = zip(orders, air_c.tolist(), hours.tolist(), cabin_h.tolist(), strict=True)
    for step, (order, now_c, span_h, preheats_h) in enumerate(by_step):
        pack_c[step] = state.pack_c
        for cabin_kw, part_h in ((0.0, span_h - preheats_h), (vehicle.cabin_kw, preheats_h)):
            if part_h:
                state, charge_kwh, other_kwh = outcome(pack, state, now_c, order, cabin_kw, part_h, sampled)
                charge_kw[step] += charge_kwh / span_h
                other_kw[step] += other_kwh / span_h
        socs[step] = state.soc
    return _Run(charge_kw, other_kw, pack_c, socs)
