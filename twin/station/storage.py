"""The site's stationary battery."""

import math

from scenarios.site import SiteBattery
from twin.station.clock import Bell, Phase, next_tick
from twin.station.site import Process, Site

_DONE_KWH = 1e-6  # a solver's noise on a schedule that fills or empties it as a step ends
_LOOK_AGAIN_H = 1 / 60


class Storage:
    """Follows its order, netted over the step as the meter nets the sun.

    Since the step began, it has given no more than vehicles and building took, and charged no more than
    they left of grid and PV. So its charging gives way before any vehicle is cut.
    """

    def __init__(self, site: Site, spec: SiteBattery) -> None:
        self._site, self._clock, self._spec = site, site.clock, spec
        self._opening_kwh = spec.soc * spec.capacity_kwh  # held as the step began
        self._order_kw = self._asked_kwh = self._since_h = 0.0
        self._state = self._state_at(self._opening_kwh)
        self._bell = Bell(site.clock, Phase.BMS)
        self.power_kw: list[float] = []  # by closed step
        self.socs = [spec.soc]  # by edge of those steps
        site.clock.process(self._follow_steps())
        site.clock.process(self._watch())

    @property
    def soc(self) -> float:
        return self._soc_at(self._held_kwh(self.net_kwh()))

    def obey(self, power_kw: float) -> None:
        """Take the scheduler's setpoint, which is positive to charge."""
        power_kw = min(max(power_kw, -self._spec.power_kw), self._spec.power_kw)
        if power_kw != self._order_kw:
            self._asked_kwh, self._since_h, self._order_kw = self.net_kwh(), self._clock.now, power_kw
            self._bell.ring()

    def net_kwh(self) -> float:
        """Return what it has drawn since the step began."""
        site, (least_kwh, most_kwh) = self._site, self._range_kwh()
        taken_kwh = site.taken_kwh()
        spare_kwh = max((site.limit_kw + site.pv_kw) * site.elapsed_h - taken_kwh, 0.0)
        return min(max(self._ordered_kwh(), -taken_kwh, least_kwh), spare_kwh, most_kwh)

    def _ordered_kwh(self) -> float:
        return self._asked_kwh + self._order_kw * (self._clock.now - self._since_h)

    def _range_kwh(self) -> tuple[float, float]:
        """Return the step's net draws that would empty it, and fill it."""
        spec, held_kwh = self._spec, self._opening_kwh
        return -held_kwh * spec.efficiency, (spec.capacity_kwh - held_kwh) / spec.efficiency

    def _held_kwh(self, net_kwh: float) -> float:
        spec = self._spec
        gain_kwh = net_kwh * spec.efficiency if net_kwh > 0 else net_kwh / spec.efficiency
        return min(max(self._opening_kwh + gain_kwh, 0.0), spec.capacity_kwh)

    def _soc_at(self, held_kwh: float) -> float:
        return held_kwh / self._spec.capacity_kwh if self._spec.capacity_kwh else self._spec.soc

    def _state_at(self, held_kwh: float) -> str:
        full = held_kwh >= self._spec.capacity_kwh - _DONE_KWH
        return "battery empty" if held_kwh <= _DONE_KWH else "battery full" if full else ""

    def _note(self, held_kwh: float) -> None:
        state, before = self._state_at(held_kwh), self._state
        self._state = state
        if state and state != before:
            self._clock.log("", state)

    def _follow_steps(self) -> Process:
        site = self._site
        for step, closes in enumerate(site.step_ends[:-1]):
            yield closes
            net_kwh, span_h = self.net_kwh(), site.elapsed_h
            if (wanted_kwh := min(self._ordered_kwh(), self._range_kwh()[1])) > 0:
                ample_kw = (site.taken_kwh() + wanted_kwh - _DONE_KWH) / span_h
                site.ample_kw[step] = max(site.ample_kw[step], ample_kw)
            self._opening_kwh = self._held_kwh(net_kwh)
            self._asked_kwh, self._since_h = 0.0, self._clock.now
            self.power_kw.append(net_kwh / span_h + 0.0)
            self.socs.append(self._soc_at(self._opening_kwh))
            self._note(self._opening_kwh)
            self._bell.ring()

    def _watch(self) -> Process:
        """Wake on each order and step, and at the instant it is full or empty; tell the protection."""
        site, due_h = self._site, math.inf
        woken = self._bell.wait()
        while True:
            yield woken
            woken, now_h = self._bell.wait(), self._clock.now
            if now_h >= site.step_end_h:
                return
            net_kwh, (least_kwh, most_kwh) = self.net_kwh(), self._range_kwh()
            self._note(self._held_kwh(net_kwh))
            left_kwh = most_kwh - net_kwh if self._order_kw > 0 else net_kwh - least_kwh
            power_kw, held_back, due_h = abs(self._order_kw), now_h >= due_h, math.inf
            if left_kwh <= _DONE_KWH:
                power_kw = 0.0
            elif left_kwh + _DONE_KWH < power_kw * (site.step_end_h - now_h):
                # One that load or supply hold back would wake ever sooner, and never get there.
                span_h = max(left_kwh / power_kw, _LOOK_AGAIN_H * held_back)
                power_kw, due_h = left_kwh / span_h, next_tick(now_h + span_h)
                if due_h < site.step_end_h:
                    self._bell.ring_at(due_h)
            if (gives_kw := power_kw if self._order_kw < 0 else 0.0) != site.battery_gives_kw:
                site.battery_gives_kw = gives_kw
                site.protection.ring()
