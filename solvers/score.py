"""The one scorer: what a plan is worth in every scenario, and the limits that it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.model.bill import Bill, bill
from scenarios.model.bill import stored_kwh as battery_kwh
from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Flags
from scenarios.model.meter import building_kw, headroom_kw
from scenarios.model.problem import Problem
from scenarios.world import Floats
from solvers.plan import Plan
from solvers.vehicle.direct.check import Linear, follow_linearly
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.rollout import roll_out


@dataclass(frozen=True, eq=False)
class Score:
    """Powers count as sent where the linear model is exact. Other plans are rolled out in every scenario."""

    objective: float  # the bill, and the problem's penalties
    ranking: float  # the same, with each shortfall at its place in the order of who goes short
    bill: Bill
    stored_kwh: Floats  # [stay]
    unmet_kwh: Floats  # [stay]
    excursion_k_h: Floats  # [stay]: under the floor, in the coldest scenario
    load_kw: Floats  # [step], or as rolled out `[scenario, step]`
    booked_kw: Floats  # [stay, step]
    faults: tuple[str, ...]  # one for each kind of limit that is broken, naming its worst case

    @property
    def expected_cost(self) -> float:
        return self.bill.expected_cost


def evaluate(problem: Problem, plan: Plan) -> Score:
    """Return the score of one plan."""
    return Scorer(Depot.of(problem)).score(plan)


class Scorer:
    """Scores any number of plans for one depot."""

    def __init__(self, depot: Depot) -> None:
        self.depot = depot

    def score(self, plan: Plan, slice_h: float = 1 / 60) -> Score:
        """Return a plan's score. Load over the supply is shed in slices of about `slice_h`."""
        depot, fleet, problem = self.depot, self.depot.fleet, self.depot.problem
        by_power = True if plan.heat_setpoint_c is None else np.isnan(plan.heat_setpoint_c).all(axis=1)
        exact: Flags = depot.linear & by_power
        sent_kw = plan.charge_kw + plan.heat_kw
        unasked_kw = fleet.cabin_kw() * ~fleet.own[:, None]  # drawn whatever the command
        booked_kw = np.minimum(sent_kw + unasked_kw, fleet.max_power_kw[:, None])
        booked_kw[fleet.own] = sent_kw[fleet.own]
        excursion_k_h, excesses = np.zeros(fleet.size), {}
        load_kw, stored_kwh, cold_cost = np.zeros(problem.steps), np.zeros((1, fleet.size)), 0.0
        if exact.any():
            linear, rows = self._linear(plan), depot.linear
            booked_kw[exact], unasked_kw[exact] = linear.booked_kw[exact[rows]], linear.base_kw[exact[rows]]
            excursion_k_h[exact] = linear.excursion_k_h[exact[rows]]
            for fault, excess in linear.excesses.items():
                excesses[fault] = np.zeros(fleet.parked.shape)
                excesses[fault][exact] = excess[exact[rows]]
            if exact.all():
                load_kw, stored_kwh, cold_cost = linear.load_kw, linear.stored_kwh[None], linear.cold_cost
        probability = np.ones(1)
        if not exact.all():
            seen, probability = roll_out(fleet, plan, slice_h), problem.probability
            cold_cost = seen.cold_cost + depot.excursion_per_k_h * float(excursion_k_h.sum())
            load_kw, stored_kwh = seen.load_kw, seen.stored_kwh
            # A charger offers no less than its least power, even to a pack that cannot take that.
            limit_kw = np.where(fleet.own[:, None], sent_kw, plan.charge_kw)
            at_least = (limit_kw > 0) & (limit_kw < fleet.min_power_kw[:, None] + TOLERANCE)
            booked_kw = np.where(at_least, np.minimum(booked_kw, seen.peak_kw), booked_kw)

        billed, unmet_kwh = (
            bill(problem, load_kw, plan.battery_kw),
            probability @ np.maximum(fleet.wanted_kwh - stored_kwh, 0.0),
        )
        unmet_kwh *= unmet_kwh > TOLERANCE
        faults = (
            *self._vehicle_faults(
                plan, np.where((exact | fleet.own)[:, None], booked_kw, plan.charge_kw), excesses
            ),
            *self._total_faults(plan, booked_kw, unasked_kw, stored_kwh[0] * exact.all()),
            *_battery_faults(problem, plan.battery_kw, load_kw),
        )
        shortfall = probability @ depot.shortfall.cost(np.arange(fleet.size), stored_kwh + TOLERANCE)
        return Score(
            objective=billed.objective + cold_cost + problem.unmet_penalty_per_kwh * float(unmet_kwh.sum()),
            ranking=billed.objective + cold_cost + float(shortfall.sum()),
            bill=billed,
            stored_kwh=np.where(unmet_kwh > 0, fleet.wanted_kwh - unmet_kwh, probability @ stored_kwh),
            unmet_kwh=unmet_kwh,
            excursion_k_h=excursion_k_h,
            load_kw=load_kw,
            booked_kw=booked_kw,
            faults=faults,
        )

    @cached_property
    def _layout(self) -> Layout:
        return Layout(build_envelope(self.depot.fleet.select(np.flatnonzero(self.depot.linear).tolist())))

    def _linear(self, plan: Plan) -> Linear:
        return follow_linearly(
            self._layout, plan.charge_kw[self.depot.linear], plan.heat_kw[self.depot.linear]
        )

    def _vehicle_faults(self, plan: Plan, plug_kw: Floats, excesses: dict[str, Floats]) -> Iterator[str]:
        """`plug_kw` is what must fit the plug: some vehicles split it into charging and heat themselves."""
        fleet = self.depot.fleet
        ordered_kw = plan.charge_kw + plan.heat_kw * ~fleet.thermostat[:, None]
        offers = np.where(fleet.own[:, None], ordered_kw, plan.charge_kw) > TOLERANCE
        plug_kw = np.where(fleet.parked, plug_kw, plan.charge_kw + plan.heat_kw)
        excesses = {
            "has a power {:.4f} kW below zero": -np.minimum(plan.charge_kw, plan.heat_kw),
            "draws {:.4f} kW more than its plug gives": plug_kw - fleet.max_power_kw[:, None] * fleet.parked,
            "is offered {:.4f} kW less than its least power": (fleet.min_power_kw[:, None] - ordered_kw)
            * offers,
        } | excesses
        for fault, excess in excesses.items():
            if not (excess <= TOLERANCE).all():
                stay, step = np.unravel_index(excess.argmax(), excess.shape)
                yield f"step {step}: {fleet.problem.vehicles[stay].id} {fault.format(excess[stay, step])}"

    def _total_faults(
        self, plan: Plan, booked_kw: Floats, unasked_kw: Floats, stored_kwh: Floats
    ) -> Iterator[str]:
        fleet, limits = self.depot.fleet, self.depot.limits
        if ((overfull_kwh := stored_kwh - fleet.room_kwh) > TOLERANCE).any():
            name = fleet.problem.vehicles[overfull_kwh.argmax()].id
            yield f"{name} is charged {overfull_kwh.max():.4f} kWh past full"
        unavoidable = np.maximum(limits.use(unasked_kw) - limits.room, 0.0)  # the protection sheds that
        over = limits.use(booked_kw) - unavoidable - limits.room_beside(fleet.problem, plan.battery_kw)
        for row in np.flatnonzero(over.max(axis=1) > TOLERANCE):
            passes = f"{limits.names[row]} is passed" if row else "the station passes its grid limit"
            unit = " kW" * bool(limits.per_kw[row].any())
            yield f"step {over[row].argmax()}: {passes} by {over[row].max():.4f}{unit}"


def _battery_faults(problem: Problem, battery_kw: Floats | None, load_kw: Floats) -> Iterator[str]:
    if battery_kw is None or not (battery := problem.battery):
        return
    held_kwh, last = battery_kwh(problem, battery_kw), np.arange(problem.steps) == problem.steps - 1
    taken_kw = np.inf if load_kw.ndim > 1 else load_kw + building_kw(problem).min(axis=0)
    least_kwh = last * min(battery.soc, battery.least_end_soc) * battery.capacity_kwh
    excesses = {
        "runs {:.4f} kW over its power": np.abs(battery_kw) - battery.power_kw,
        "charges {:.4f} kW past the grid limit": battery_kw - headroom_kw(problem).clip(0),
        "feeds the grid with {:.4f} kW": -battery_kw - taken_kw,
        "is {:.4f} kWh past full": held_kwh - battery.capacity_kwh,
        "holds {:.4f} kWh too little": least_kwh - held_kwh,
    }
    for fault, excess in excesses.items():
        if (excess > TOLERANCE).any():
            yield f"step {excess.argmax()}: the battery {fault.format(excess.max())}"
