"""Solve again from the measured state, and track the newest plan in between."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from scenarios.case import Case
from scenarios.model.problem import Problem, Vehicle
from scenarios.world import Away, Floats, Outlook, Stay, clock_time
from solvers.plan import Plan
from twin.dispatch.booking import aiming_lower, day_ahead_problem
from twin.dispatch.expected import expected_returns
from twin.dispatch.nowcast import corrected
from twin.dispatch.reference import AWAITED_H, Reference
from twin.dispatch.track import Track
from twin.station.absence import after
from twin.station.meter import remaining
from twin.station.signals import Order, PackReading, Reading
from twin.station.trace import Trace

Solve = Callable[[Problem, Plan], Plan]  # the second is a hint
_SURPRISE_SOC = 0.05
_SURPRISE_LOAD = 0.05  # of the grid limit, outside all the building's scenarios
_SURPRISE_SUN = 0.1  # of the grid limit, under all the sun's scenarios
_RESERVE, _RESERVE_FROM_H = 0.03, 1.0  # a replan leaves this share of the grid limit free, from so far ahead
_CUT_SHORT = "replan at time limit"
_logger = logging.getLogger(__name__)


class Replan:
    """Replans at the start of a step: after the case's interval, or after a surprise."""

    def __init__(
        self,
        case: Case,
        outlook: Outlook,
        problem: Problem,
        plan: Plan,
        declared: Mapping[str, Stay],
        solve: Solve,
    ) -> None:
        self._case, self._outlook, self._declared, self._solve = case, outlook, declared, solve
        self._problem, self._plan = problem, plan
        self._track = Track(outlook, Reference(problem, plan), declared)
        self._tried_step = 0
        self._seen: set[str] = set()
        # By owner: each vehicle as it was last read, and as it has drifted since.
        self._away: dict[str | None, Away] = {
            stay.owner: replace(stay.away, pack=stay.pack) for stay in outlook.booked if stay.away
        }
        self._last: Reading | None = None
        self._broken: set[str] = set()
        self._log: Callable[[str, str], None] = lambda event, detail: None

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        self._log = log

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        packs = reading.packs()
        self._watch(reading, packs)
        if abs(reading.now_h - reading.step * self._outlook.step_h) < 1e-6:
            stays = self._remaining_stays(reading, packs)
            if (stays or self._outlook.battery) and (reason := self._reason(reading, packs, stays)):
                self._replan(reading, stays, reason)
                self._tried_step = reading.step
                self._broken = {name for name, state in packs.items() if not state.heater_works}
        return self._track.orders(reading)

    def _watch(self, reading: Reading, packs: Mapping[str, PackReading]) -> None:
        here = [(self._declared[name], state) for name, state in packs.items()]
        if last := self._last:
            air, sampled = [(last.air_c, reading.now_h - last.now_h)], self._outlook.physics == "paper"
            for owner in self._away.keys() - {stay.owner for stay, _ in here}:
                away = self._away[owner]
                assert away.pack is not None
                self._away[owner] = after(away, away.pack, air, sampled)
        self._away |= {
            stay.owner: Away(state.soc, state.pack_c, pack=stay.pack) for stay, state in here if stay.owner
        }
        self._seen |= packs.keys()
        self._last = reading

    def _remaining_stays(self, reading: Reading, packs: Mapping[str, PackReading]) -> list[Stay]:
        """Return the stays on site and those still expected, in hours from now, in the queue's order."""
        step_h, stays = self._outlook.step_h, []
        now_h = reading.step * step_h
        for name, state in packs.items():
            stay = self._declared[name]
            pack = stay.pack if state.heater_works else stay.pack.without_heater()
            leaves_h = max(stay.departure_h - now_h, step_h if stay.departure_h <= now_h else 0.0)
            stay = stay.as_measured(min(max(state.soc, 0.0), 1.0), state.pack_c)
            stays.append(replace(stay, arrival_h=0.0, departure_h=leaves_h, pack=pack))
        for stay in self._outlook.booked:
            arrives_h = stay.arrival_h - now_h if stay.arrival_h > now_h else step_h
            awaited = stay.vehicle not in self._seen and now_h - stay.arrival_h < AWAITED_H
            if awaited and stay.departure_h - now_h > arrives_h:
                leaves_h, away = stay.departure_h - now_h, self._away.get(stay.owner)
                stays.append(replace(stay, arrival_h=arrives_h, departure_h=leaves_h, away=away))
        return [_unheated(stay) for stay in stays] if self._plan.heaters_off else stays

    def _reason(self, reading: Reading, packs: Mapping[str, PackReading], stays: list[Stay]) -> str | None:
        """Say why to replan now, or None."""
        planning, reference = self._case.planning, self._track.reference
        step = reading.step - reference.first_step
        if reading.grid_limit_kw != self._problem.grid_limit_kw[0]:
            return "the grid limit changed"
        if abs(reading.air_c - reference.mean_air_c[step]) > planning.replan_surprise_c:
            return "the air left its forecast"
        if reading.pv_kw < self._problem.pv_kw[:, step].min() - _SURPRISE_SUN * reading.grid_limit_kw - 1e-6:
            return "the sun left its forecast"
        if (building_kw := self._problem.base_load_kw) is not None:
            nearest_kw = np.clip(reading.base_load_kw, building_kw[:, step].min(), building_kw[:, step].max())
            if abs(reading.base_load_kw - nearest_kw) > _SURPRISE_LOAD * reading.grid_limit_kw + 1e-6:
                return "the building left its forecast"
        expected = {stay.vehicle for stay in stays}
        for vehicle in self._problem.vehicles:
            state = packs.get(vehicle.id)
            plugged = state is not None and state.plugged
            if vehicle.departure_step > step and vehicle.id not in expected:
                return f"{vehicle.id} is gone"
            if plugged and vehicle.arrival_step > step:
                return f"{vehicle.id} came early"
            due_step = vehicle.arrival_step + (vehicle.arrives_late_h > 0)
            if due_step <= step < vehicle.departure_step and not plugged:
                return f"{vehicle.id} is late"
            if (
                state
                and due_step == step
                and abs(self._arrived_soc(vehicle, step) - state.soc) > _SURPRISE_SOC
            ):
                return f"{vehicle.id} came with another charge"
        for name, state in packs.items():
            if name not in reference.legs:
                return f"{name} was not in the plan"
            if not state.heater_works and name not in self._broken:
                return f"{name}'s heater failed"
        if (reading.step - self._tried_step) * self._outlook.step_h * 60 >= planning.replan_minutes - 1e-6:
            return "interval"
        return None

    def _arrived_soc(self, vehicle: Vehicle, step: int) -> float:
        """Return the charge that is expected as a vehicle's first whole step starts."""
        if not vehicle.arrives_late_h:
            return vehicle.arrival_soc
        leg = self._track.reference.legs[vehicle.id]
        power_kw = leg.course.charge_kw[step - 1] if leg.course else leg.orders[step - 1].charge_kw
        stored_kwh = power_kw * vehicle.charge_efficiency * (self._problem.step_h - vehicle.arrives_late_h)
        return vehicle.arrival_soc + stored_kwh / vehicle.capacity_kwh

    def _rest_of_day(self, reading: Reading, stays: list[Stay]) -> Outlook:
        assert reading.meter
        outlook, step, drawn_kw = self._outlook, reading.step, reading.meter().grid_kw
        battery, sold = outlook.battery, outlook.export_price_per_kwh
        if battery:
            battery = battery.model_copy(
                update={"soc": reading.battery_soc, "end_soc": battery.least_end_soc}
            )
        keep = math.exp(-outlook.step_h / self._case.forecast.correlation_h)
        return replace(
            outlook,
            start=clock_time(outlook.start, step * outlook.step_h),
            price_per_kwh=outlook.price_per_kwh[step:],
            grid_limit_kw=reading.grid_limit_kw,  # nobody says when a cut will end
            booked=tuple(stays),
            forecast=corrected(
                outlook.forecast, step, reading.air_c, reading.pv_kw, keep, reading.base_load_kw
            ),
            export_price_per_kwh=None if sold is None else sold[step:],
            battery=battery,
            demand=tuple(remaining(charge, drawn_kw, outlook.step_h) for charge in outlook.demand),
        )

    def _replan(self, reading: Reading, stays: list[Stay], reason: str) -> None:
        rest, step = self._rest_of_day(reading, stays), reading.step
        # No margin: the thermostats are the guard, and a reserve of the grid makes up what they take.
        later = np.arange(rest.steps) * rest.step_h >= _RESERVE_FROM_H
        problem = replace(
            day_ahead_problem(self._case, rest, expected_returns(rest, 0.0)),
            margin_c=0.0,
            grid_limit_kw=np.where(later, (1 - _RESERVE) * reading.grid_limit_kw, reading.grid_limit_kw),
            unmet_penalty_per_kwh=self._problem.unmet_penalty_per_kwh,
        )
        try:
            plan = self._solve(problem, self._hint(problem, step))
            plan = self._with_firm_cap(problem, plan, {stay.vehicle for stay in stays if stay.interim}, step)
        except Exception as error:  # whatever a scheme raises, the station must go on
            _logger.debug("replanning failed", exc_info=True)
            self._log("replan fails", f"{reason}; the last plan stands ({type(error).__name__}: {error})")
            return
        plan = replace(plan, heaters_off=plan.heaters_off or self._plan.heaters_off)
        self._problem, self._plan = problem, plan
        self._track = Track(self._outlook, Reference(problem, plan, step), self._declared)
        self._log(_CUT_SHORT if plan.status == "time-limit" else "replan", reason)

    def _with_firm_cap(self, problem: Problem, plan: Plan, interim: set[str], step: int) -> Plan:
        """Return a plan whose cap has risen no further than it would have without the `interim` targets."""
        if not interim or plan.grid_cap_kw is None or self._plan.grid_cap_kw is None:
            return plan
        was_kw = self._plan.grid_cap_kw[step - self._track.reference.first_step :]
        if (plan.grid_cap_kw <= was_kw + 1e-3).all():
            return plan
        vehicles = tuple(aiming_lower(one, 0.0) if one.id in interim else one for one in problem.vehicles)
        firm_kw = self._solve(replace(problem, vehicles=vehicles), plan).grid_cap_kw
        assert firm_kw is not None
        return replace(plan, grid_cap_kw=np.minimum(plan.grid_cap_kw, np.maximum(was_kw, firm_kw)))

    def _hint(self, problem: Problem, step: int) -> Plan:
        """Return what is left of the last plan, for the vehicles of the next."""
        rows = {vehicle.id: row for row, vehicle in enumerate(self._problem.vehicles)}
        done = step - self._track.reference.first_step

        def rest_of(values: Floats, absent: float) -> Floats:
            rest = np.full((len(problem.vehicles), problem.steps), absent)
            for row, vehicle in enumerate(problem.vehicles):
                if vehicle.id in rows:
                    rest[row] = values[rows[vehicle.id], done:]
            return rest

        plan = self._plan
        setpoint_c = None if plan.heat_setpoint_c is None else rest_of(plan.heat_setpoint_c, np.nan)
        battery_kw = None if plan.battery_kw is None else plan.battery_kw[done:]
        return Plan(
            rest_of(plan.charge_kw, 0.0), rest_of(plan.heat_kw, 0.0), setpoint_c, battery_kw=battery_kw
        )


def replans_cut_short(trace: Trace) -> bool:
    """Whether a time limit ended one of a day's replans."""
    return any(one.event == _CUT_SHORT for one in trace.happenings)


def _unheated(stay: Stay) -> Stay:
    """A scheme that never heats can still not stop an `own` heater."""
    return stay if stay.pack.heater == "own" else replace(stay, pack=stay.pack.without_heater())
