"""What each vehicle must still draw, and how fast it could."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from scenarios.world import Floats, Stay, hours_within
from twin.dispatch.claims import Moment
from twin.dispatch.foresight import Sprint, sprint
from twin.dispatch.reference import AWAITED_H, Reference
from twin.station.physics import PlainPack, State, drifted_c
from twin.station.signals import PackReading

_TRUST = 0.8  # of a vehicle's best rate
_CAUTION_K = 2.0  # the air may turn colder than it is now
_SPARE_TIME = 1.1  # times the least that a vehicle needs: with less than that, it is not kept waiting
_SOC_STEPS = 200


class Needs(NamedTuple):
    """At the meter. Rows are vehicles, here or awaited; steps are the rest of this one, and each later."""

    kwh: Floats  # [row]
    planned_kwh: Floats  # [row, step]
    most_kwh: Floats  # [row, step]: the plan's, or a trusted part of its best rate
    slack_h: dict[str, float]  # of those plugged in: how long each could wait once this step is over
    firm: list[bool]  # [row]: its target is no mere milestone


class Assessor:
    """Takes the plan's own heat, and adds that of colder air and of charging beyond the plan."""

    def __init__(self, reference: Reference, declared: Mapping[str, Stay], interim: Collection[str]) -> None:
        self._reference, self._declared, self._interim = reference, declared, interim
        vehicles = reference.problem.vehicles
        self._rows = {vehicle.id: row for row, vehicle in enumerate(vehicles)}
        self._sprints: dict[tuple[str, bool, int, int, int], Sprint] = {}

    def needs(self, packs: Mapping[str, PackReading], moment: Moment) -> Needs:
        reference, step, problem = self._reference, moment.step, self._reference.problem
        now_h = moment.now_h - reference.first_step * problem.step_h
        hours = reference.hours[:, step:].copy()
        hours[:, 0] = np.minimum(hours[:, 0], moment.step_end_h - moment.now_h)
        charge_kwh, other_kwh = reference.charge_kw[:, step:] * hours, reference.other_kw[:, step:] * hours
        # [vehicle]: the kWh of charging, the kWh of all else, and the hours in which it draws.
        planned = np.stack([charge_kwh, other_kwh, hours * (charge_kwh + other_kwh > 1e-9)]).sum(axis=2).T
        planned_kwh, nothing = charge_kwh + other_kwh, np.zeros(problem.steps - step)
        rows, slack_h = [], {}
        for name, state in packs.items():
            if not state.plugged:
                continue
            stay, row = self._declared[name], self._rows.get(name)
            left_h = max(stay.departure_h, moment.step_end_h) - moment.now_h
            kwh, rate_kw, slack_h[name] = self._plugged(
                stay, state, moment, [0.0] * 3 if row is None else planned[row].tolist()
            )
            stays_h = hours_within(problem.steps, problem.step_h, now_h, now_h + left_h)[step:]
            rows.append(
                (kwh, nothing if row is None else planned_kwh[row], rate_kw * stays_h, not stay.interim)
            )
        for row, vehicle in enumerate(problem.vehicles):
            awaited = vehicle.arrival_step * problem.step_h > now_h - AWAITED_H or vehicle.id in packs
            if awaited and vehicle.id not in slack_h:
                for_charge_kwh, for_other_kwh, active_h = planned[row].tolist()
                kwh = min(for_charge_kwh, vehicle.wanted_kwh / vehicle.charge_efficiency) + for_other_kwh
                if for_other_kwh:
                    lost_kwh_per_k = vehicle.loss_kw_per_k * active_h + vehicle.heat_capacity_kwh_per_k
                    colder_kwh = max(moment.colder_k, 0.0) * lost_kwh_per_k / vehicle.heater_efficiency
                    kwh += min(colder_kwh, for_other_kwh)
                best_kwh = _TRUST * vehicle.max_power_kw * hours[row]
                rows.append((kwh, planned_kwh[row], best_kwh, vehicle.id not in self._interim))
        shape = len(rows), len(nothing)
        kwh_by_row = np.array([row[0] for row in rows])
        planned_kwh, rate_kwh = (np.reshape([row[part] for row in rows], shape) for part in (1, 2))
        wants = (kwh_by_row > 1e-6)[:, None]
        most_kwh = np.maximum(planned_kwh, rate_kwh) * wants
        kwh_by_row, firm = np.minimum(kwh_by_row, most_kwh.sum(axis=1)), [row[3] for row in rows]
        return Needs(kwh_by_row, planned_kwh * wants, most_kwh, slack_h, firm)

    def _plugged(
        self, stay: Stay, state: PackReading, moment: Moment, planned: list[float]
    ) -> tuple[float, float, float]:
        """Return a vehicle's need, its trusted rate and its slack."""
        pack, (planned_kwh, other_kwh, active_h) = stay.pack, planned
        short_soc = min(stay.target_soc, pack.max_soc) - state.soc
        charge_kwh = short_soc * pack.capacity_kwh / pack.charge_efficiency
        cabin_h = min(pack.cabin_minutes / 60, max(stay.departure_h - moment.now_h, 0.0))
        cabin_kwh, after_h = pack.cabin_kw * cabin_h, stay.departure_h - moment.step_end_h
        if charge_kwh <= 1e-6:
            return cabin_kwh, pack.cabin_kw, max(after_h, 0.0)
        best = self._sprint(stay, state, moment)
        by_plan = min(planned_kwh / charge_kwh, 1.0)
        heat_kwh = max(other_kwh - cabin_kwh, 0.0) * charge_kwh / max(planned_kwh, charge_kwh)
        if heat_kwh and moment.colder_k > 0:
            thaw_k = min(max(pack.setpoint_c - state.pack_c, 0.0), moment.colder_k)
            lost_kwh = pack.loss_kw_per_k * moment.colder_k * active_h + pack.heat_capacity_kwh_per_k * thaw_k
            heat_kwh += lost_kwh / pack.heater_efficiency
        heat_kwh += (1 - by_plan) * best.other_kwh
        rate_kw = (best.charge_kwh + best.other_kwh) / best.hours
        least_h = best.hours + cabin_kwh / pack.max_power_kw
        if moment.physics == "paper":  # a pack's warmth counts only from the next step
            least_h += self._reference.problem.step_h
        slack_h = after_h - _SPARE_TIME * least_h
        return charge_kwh + heat_kwh + cabin_kwh, rate_kw * (_TRUST if slack_h > 0 else 1.0), slack_h

    def _sprint(self, stay: Stay, state: PackReading, moment: Moment) -> Sprint:
        """Return its fastest charge after an idle step. The state is rounded down, so that answers recur."""
        pack, air_c = stay.pack, math.floor(moment.air_c - _CAUTION_K)
        idle_c = drifted_c(pack, state.pack_c, air_c, moment.step_end_h - moment.now_h, sampled=False)
        heats = state.heater_works and (pack.heater == "own" or not moment.heaters_off)
        key = stay.vehicle, heats, air_c, math.floor(idle_c), math.floor(state.soc * _SOC_STEPS)
        if key not in self._sprints:
            start = State(key[3], key[4] / _SOC_STEPS)
            self._sprints[key] = sprint(
                PlainPack(pack if heats else pack.without_heater()), start, air_c, stay.target_soc
            )
        return self._sprints[key]
