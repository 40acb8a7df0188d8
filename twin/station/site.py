"""The station's fixed equipment: meter, weather, PV, chargers, and the grid connection's protection."""

import math
from collections.abc import Generator, Mapping
from typing import Protocol

import numpy as np
import simpy

from scenarios.world import Floats, Outlook, Reality
from twin.station.clock import Bell, Clock, Phase, on_clock

Process = Generator[simpy.Event, object, None]
_ROUNDING_KW = 1e-6


class Load(Protocol):
    """A vehicle, as the protection sees it: the most it would draw before it next reports."""

    wants_kw: float
    wants_heat_kw: float

    def reassess(self) -> None: ...

    def allow(self, total_kw: float) -> None: ...


def supply(outlook: Outlook, reality: Reality) -> tuple[Floats, Floats]:
    """Return the PV output and the grid limit that really hold, by step."""
    faults = reality.faults
    pv_kw = reality.pv_kw if faults.pv_fraction is None else reality.pv_kw * faults.pv_fraction
    limit_kw = faults.grid_limit_kw
    return pv_kw, np.full(outlook.steps, float(outlook.grid_limit_kw)) if limit_kw is None else limit_kw


class Site:
    """What the vehicles share. Air, PV and the grid limit are constant within a step."""

    def __init__(self, clock: Clock, outlook: Outlook, reality: Reality) -> None:
        self.clock = clock
        self.sampled = outlook.physics == "paper"
        self.edges_h = [on_clock(step * outlook.step_h) for step in range(outlook.steps + 1)]
        self.chargers = simpy.Resource(clock, outlook.chargers or max(len(reality.stays), 1))
        self.loads: Mapping[str, Load] = {}  # every vehicle on site, in order of arrival
        self.step, self.step_end_h = 0, self.edges_h[1]
        self.step_ends = [clock.at(end_h, Phase.METER) for end_h in self.edges_h[1:]] + [clock.event()]
        self.air_c, self.pv_kw, self.limit_kw = math.nan, 0.0, outlook.grid_limit_kw
        self.shedding = False
        self.dispatch = Bell(clock, Phase.DISPATCH)
        self.protection = Bell(clock, Phase.PROTECTION)
        pv_kw, limit_kw = supply(outlook, reality)
        clock.process(self._weather(reality.air_c.tolist()))
        clock.process(self._pv(pv_kw.tolist()))
        clock.process(self._connection(limit_kw.tolist()))
        clock.process(self._protect())

    def _weather(self, air_c: list[float]) -> Process:
        """Open each step, once the meter has closed the last."""
        for step, now_c in enumerate(air_c):
            yield self.clock.at(self.edges_h[step], Phase.WEATHER)
            self.step, self.step_end_h, self.air_c = step, self.edges_h[step + 1], now_c
            self.dispatch.ring()

    def _pv(self, pv_kw: list[float]) -> Process:
        for start_h, now_kw in zip(self.edges_h, pv_kw, strict=False):
            if now_kw != self.pv_kw:
                yield self.clock.at(start_h, Phase.WEATHER)
                self.pv_kw = now_kw
                self.protection.ring()

    def _connection(self, limit_kw: list[float]) -> Process:
        for start_h, now_kw in zip(self.edges_h, limit_kw, strict=False):
            if now_kw != self.limit_kw:
                yield self.clock.at(start_h, Phase.WEATHER)
                self.limit_kw = now_kw
                self.clock.log("", "grid limit", f"{now_kw:g} kW")
                self.protection.ring()

    def report_change(self, routine: bool) -> None:
        """Tell the protection that a vehicle wants another power.

        While load is shed every vehicle has a hard cap, so a `routine` change, one that the pack made
        itself, can wait for the next whole minute. Thermostats and protection would otherwise chatter.
        """
        if routine and self.shedding:
            minute_h = on_clock((math.floor(self.clock.now * 60 + 1e-6) + 1) / 60)
            if minute_h < self.step_end_h:
                self.protection.ring_at(minute_h)
        else:
            self.protection.ring()

    def _protect(self) -> Process:
        """Keep the load within grid plus PV: cut all charging in proportion, and only then all heating."""
        while True:
            yield self.protection.wait()
            loads = self.loads.values()
            if self.shedding:  # capped packs have strayed from what they last reported
                for load in loads:
                    load.reassess()
            supply_kw = self.limit_kw + self.pv_kw
            wanted_kw = sum([load.wants_kw for load in loads])
            if wanted_kw > supply_kw + _ROUNDING_KW:
                heat_kw = sum([load.wants_heat_kw for load in loads])
                heat_share = supply_kw / heat_kw if heat_kw > supply_kw else 1.0
                charge_share = 0.0 if heat_kw >= supply_kw else (supply_kw - heat_kw) / (wanted_kw - heat_kw)
                for load in loads:
                    charge_kw = load.wants_kw - load.wants_heat_kw
                    load.allow(heat_share * load.wants_heat_kw + charge_share * charge_kw)
                if not self.shedding:
                    self.clock.log("", "shedding starts", f"{wanted_kw:.1f} kW wanted of {supply_kw:.1f}")
                self.shedding = True
            elif self.shedding:
                for load in loads:
                    load.allow(math.inf)
                self.clock.log("", "shedding ends")
                self.shedding = False
