"""One dispatch at a site with a peak to defend or a battery to run."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from scenarios.model.meter import building_kw
from scenarios.world import Floats, Stay
from twin.dispatch.claims import Claim, Moment
from twin.dispatch.reference import Reference
from twin.dispatch.rounds import share, share_under_cap
from twin.dispatch.site.ahead import Ahead, Store
from twin.dispatch.site.allowance import Allowance
from twin.dispatch.site.battery import BatteryRule
from twin.dispatch.site.needs import Assessor
from twin.station.signals import MeterReading, Orders, PackReading, Reading

_CHECKS = (0.6, 0.9)  # of a step: near the cap, the meter is read again then
_NEAR = 0.8  # of the cap
_RECENT_H = 3.0  # the building's error is its median over so long, which a spike does not move
_FADES_H = 6.0  # assumption: the time constant with which a new error fades


class Steward:
    """Holds the peak with the battery first, then by putting off charging, but never at a vehicle's cost."""

    def __init__(self, reference: Reference, declared: Mapping[str, Stay], interim: Collection[str]) -> None:
        """`interim` are the booked stays for whose targets the peak is not raised."""
        problem, plan = reference.problem, reference.plan
        self._reference, self._assessor = reference, Assessor(reference, declared, interim)
        self._allowance = Allowance(problem, plan.grid_cap_kw)
        self._building_kw = problem.probability @ building_kw(problem)
        self._pv_kw = problem.probability @ problem.pv_kw
        self._battery = problem.battery and BatteryRule(
            problem, problem.battery, plan.battery_kw, reference.load_kw
        )

    def orders(
        self,
        reading: Reading,
        packs: Mapping[str, PackReading],
        moment: Moment,
        new_claims: Callable[[], list[Claim]],
    ) -> Orders:
        ahead, battery = self._ahead(reading, packs, moment), self._battery
        left_h, slack_h = float(ahead.hours[0]), ahead.needs.slack_h
        store, planned_kw, held_kwh = Store(), np.zeros(len(ahead.hours)), 0.0
        if battery:
            spec, planned_kw = battery.spec, battery.planned_kw[moment.step :]
            held_kwh = (reading.battery_soc or 0.0) * spec.capacity_kwh
            refill_kwh = (np.maximum(planned_kw, 0.0) * ahead.hours).cumsum() * spec.efficiency**2
            store = Store(held_kwh * spec.efficiency, spec.power_kw, spec.efficiency**2, refill_kwh)
        room_kw = ahead.room_kw(ahead.rise_kw(store) if ahead.allowed.now_kw else 0.0)
        spare_kw = (room_kw - ahead.needs.planned_kwh.sum(axis=0) / ahead.hours)[1:]
        most_kw = min(store.power_kw, store.kwh / left_h)
        # Later charging that the plan did not count on the battery for can be put off as well as this.
        kept_kw = np.minimum(np.maximum(spare_kw, np.minimum(planned_kw[1:], 0.0)), room_kw[1:])
        floor_kw = battery.to_reach_kw(held_kwh, battery.reserve_kwh(kept_kw), left_h) if battery else 0.0
        free_kw = max(-floor_kw, 0.0)

        supply_kw = reading.grid_limit_kw + reading.pv_kw - reading.base_load_kw
        claims = new_claims()
        followed_kw, load_kw = share(claims, supply_kw + free_kw)
        price_per_kwh = self._reference.problem.price_per_kwh[moment.step :]
        due_kw, help_kw = ahead.pace_kw(room_kw - planned_kw, price_per_kwh, self._allowance.price_per_kw)
        help_kw = max(help_kw - planned_kw[0], followed_kw - room_kw[0], 0.0)
        budget_kw = float(room_kw[0] + min(help_kw, free_kw))
        starved = load_kw > supply_kw + free_kw - 1e-6 and most_kw > free_kw
        if load_kw > budget_kw + 1e-6 or load_kw < min(due_kw, budget_kw) - 1e-6 or starved:
            claims = new_claims()
            load_kw = share_under_cap(claims, slack_h, supply_kw + most_kw, budget_kw, due_kw)

        orders = Orders({claim.stay.vehicle: claim.order() for claim in claims})
        net_kw = load_kw + float(ahead.others_kw[0])
        if battery:
            wish_kw = max(battery.wish_kw(moment.step, held_kwh, left_h, net_kw, spare_kw), floor_kw)
            orders.battery_kw = max(min(wish_kw, float(room_kw[0]) - load_kw), -max(net_kw, 0.0), -most_kw)
        step_kw = (ahead.step_kwh + (net_kw + max(orders.battery_kw, 0.0)) * left_h) / ahead.step_h
        drifts = moment.physics == "continuous"  # the paper's powers hold through a step
        if drifts and step_kw > max(_NEAR * ahead.allowed.this_step_kw(0.0), 0.0):
            checks_h = (moment.step_end_h - (1 - part) * ahead.step_h for part in _CHECKS)
            orders.again_h = next((time_h for time_h in checks_h if time_h > moment.now_h + 1e-4), None)
        return orders

    def _ahead(self, reading: Reading, packs: Mapping[str, PackReading], moment: Moment) -> Ahead:
        assert reading.meter
        problem, step, meter = self._reference.problem, moment.step, reading.meter()
        others_kw = self._others_kw(reading, meter, step)
        surprise_kw = np.maximum(others_kw - (self._building_kw - self._pv_kw)[step:], 0.0)
        hours, limit_kw = np.full(len(others_kw), problem.step_h), problem.grid_limit_kw[step:].copy()
        hours[0], limit_kw[0] = max(moment.step_end_h - moment.now_h, 1e-6), reading.grid_limit_kw
        spike_kw = max(float(surprise_kw[0] - surprise_kw[1:2].sum()), 0.0)
        surprise_kw[0] = 0.0  # it is measured
        least_kw = (
            others_kw + np.minimum(self._battery.planned_kw[step:], 0.0) if self._battery else others_kw
        )
        allowed = self._allowance.after(meter.grid_kw[self._reference.first_step :], least_kw)
        needs = self._assessor.needs(packs, moment)
        return Ahead(
            needs, allowed, hours, limit_kw, others_kw, surprise_kw, spike_kw, problem.step_h, meter.step_kwh
        )

    def _others_kw(self, reading: Reading, meter: MeterReading, step: int) -> Floats:
        """Return the building's load less PV: as measured now, then as forecast less its recent errors."""
        first, recent = self._reference.first_step, max(round(_RECENT_H / self._reference.problem.step_h), 3)
        errors_kw = (
            np.append(meter.base_load_kw[first:], reading.base_load_kw) - self._building_kw[: step + 1]
        )
        error_kw = np.median(np.concatenate([np.zeros(2), errors_kw])[-recent:])
        seen_kw = np.append(meter.pv_kw[first:], reading.pv_kw)[-recent:].sum()
        forecast_kw = self._pv_kw[: step + 1][-recent:].sum()
        sun = min(seen_kw / forecast_kw, 1.0) if forecast_kw > self._pv_kw.max() else 1.0
        step_h = self._reference.problem.step_h
        fade = np.exp(-np.arange(len(self._pv_kw) - step) * step_h / _FADES_H)
        if error_kw:  # the longer that it has held, the more of it is a bias that stays
            held_h = np.count_nonzero(errors_kw * np.sign(error_kw) > abs(error_kw) / 2) * step_h
            fade += (1 - fade) * held_h / (held_h + _RECENT_H)
        others_kw = np.maximum(self._building_kw[step:] + error_kw * fade, 0.0) - sun * self._pv_kw[step:]
        others_kw[0] = reading.base_load_kw - reading.pv_kw
        return others_kw
