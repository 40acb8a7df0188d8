"""Solve again from the measured state, and track the newest plan in between."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from scenarios.case import Case
from scenarios.world import Outlook, Stay, clock_time
from solvers.plan import Plan
from solvers.problem import Problem
from twin.dispatch.booking import day_ahead_problem
from twin.dispatch.nowcast import corrected
from twin.dispatch.reference import Reference
from twin.dispatch.track import Track
from twin.station.signals import Order, PackReading, Reading

Solve = Callable[[Problem, Plan], Plan]  # the second is a hint
_AWAITED_H = 1.0  # a vehicle later than this is planned for only once it comes
_SURPRISE_SOC = 0.05
_RESERVE, _RESERVE_FROM_H = 0.03, 1.0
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
        self._broken: set[str] = set()
        self._log: Callable[[str, str], None] = lambda event, detail: None

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        self._log = log

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        packs = reading.packs()
        self._seen.update(packs)
        if abs(reading.now_h - reading.step * self._outlook.step_h) < 1e-6:
            stays = self._remaining_stays(reading, packs)
            if stays and (reason := self._reason(reading, packs, stays)):
                self._replan(reading, stays, reason)
                self._tried_step = reading.step
                self._broken = {name for name, state in packs.items() if not state.heater_works}
        return self._track.orders(reading)

    def _remaining_stays(self, reading: Reading, packs: Mapping[str, PackReading]) -> list[Stay]:
        """Return the stays on site and those still expected, in hours from now, in the queue's order."""
        step_h, stays = self._outlook.step_h, []
        now_h = reading.step * step_h
        for name, state in packs.items():
            stay = self._declared[name]
            pack = stay.pack
            if not state.heater_works:
                pack = pack.without_heater()
            leaves_h = max(stay.departure_h - now_h, step_h if stay.departure_h <= now_h else 0.0)
            soc = min(max(state.soc, 0.0), 1.0)
            stays.append(Stay(name, 0.0, leaves_h, soc, stay.target_soc, pack, state.pack_c))
        for stay in self._outlook.booked:
            arrives_h = stay.arrival_h - now_h if stay.arrival_h > now_h else step_h
            awaited = stay.vehicle not in self._seen and now_h - stay.arrival_h < _AWAITED_H
            if awaited and stay.departure_h - now_h > arrives_h:
                stays.append(replace(stay, arrival_h=arrives_h, departure_h=stay.departure_h - now_h))
        return stays

    def _reason(self, reading: Reading, packs: Mapping[str, PackReading], stays: list[Stay]) -> str | None:
        """Say why to replan now, or None."""
        planning, reference = self._case.planning, self._track.reference
        step = reading.step - reference.first_step
        if reading.grid_limit_kw != self._problem.grid_limit_kw[0]:
            return "the grid limit changed"
        if abs(reading.air_c - reference.mean_air_c[step]) > planning.replan_surprise_c:
            return "the air left its forecast"
        if reading.pv_kw < self._problem.pv_kw[:, step].min() - 0.1 * reading.grid_limit_kw - 1e-6:
            return "the sun left its forecast"
        expected = {stay.vehicle for stay in stays}
        for vehicle in self._problem.vehicles:
            state = packs.get(vehicle.id)
            plugged = state is not None and state.plugged
            if vehicle.departure_step > step and vehicle.id not in expected:
                return f"{vehicle.id} is gone"
            if plugged and vehicle.arrival_step > step:
                return f"{vehicle.id} came early"
            if vehicle.arrival_step <= step < vehicle.departure_step and not plugged:
                return f"{vehicle.id} is late"
            if (
                state
                and vehicle.arrival_step == step
                and abs(state.soc - vehicle.arrival_soc) > _SURPRISE_SOC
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

    def _replan(self, reading: Reading, stays: list[Stay], reason: str) -> None:
        outlook, step = self._outlook, reading.step
        keep = math.exp(-outlook.step_h / self._case.forecast.correlation_h)
        rest = replace(
            outlook,
            start=clock_time(outlook.start, step * outlook.step_h),
            price_per_kwh=outlook.price_per_kwh[step:],
            grid_limit_kw=reading.grid_limit_kw,  # nobody says when a cut will end
            booked=tuple(stays),
            forecast=corrected(outlook.forecast, step, reading.air_c, reading.pv_kw, keep),
        )
        # No margin: the thermostats are the guard, and a reserve of the grid makes up what they take.
        later = np.arange(rest.steps) * rest.step_h >= _RESERVE_FROM_H
        problem = replace(
            day_ahead_problem(self._case, rest),
            margin_c=0.0,
            grid_limit_kw=np.where(later, (1 - _RESERVE) * reading.grid_limit_kw, reading.grid_limit_kw),
            unmet_penalty_per_kwh=self._problem.unmet_penalty_per_kwh,
        )
        try:
            plan = self._solve(problem, self._hint(problem, step))
        except Exception as error:  # whatever a scheme raises, the station must go on
            _logger.debug("replanning failed", exc_info=True)
            self._log("replan fails", f"{reason}; the last plan stands ({type(error).__name__}: {error})")
            return
        self._problem, self._plan = problem, plan
        self._track.reference = Reference(problem, plan, step)
        self._log("replan at time limit" if plan.status == "time-limit" else "replan", reason)

    def _hint(self, problem: Problem, step: int) -> Plan:
        """Return what is left of the last plan, for the vehicles of the next."""
        rows = {vehicle.id: row for row, vehicle in enumerate(self._problem.vehicles)}
        done = step - self._track.reference.first_step
        charge_kw, heat_kw = np.zeros((2, len(problem.vehicles), problem.steps))
        for row, vehicle in enumerate(problem.vehicles):
            if vehicle.id in rows:
                charge_kw[row] = self._plan.charge_kw[rows[vehicle.id], done:]
                heat_kw[row] = self._plan.heat_kw[rows[vehicle.id], done:]
        return Plan(charge_kw, heat_kw)
