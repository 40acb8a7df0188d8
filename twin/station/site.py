"""The station's fixed equipment: weather, PV, building, chargers, and the grid connection's protection."""

import math
from collections.abc import Generator, Iterator, Mapping
from typing import Protocol

import numpy as np
import simpy

from scenarios.world import Floats, Outlook, Reality
from twin.station.absence import Spell, spells
from twin.station.clock import Bell, Clock, Phase, next_mark_h, on_clock
from twin.station.shedding import FREE, TURN_H, Demand, Share, Turns

Process = Generator[simpy.Event, object, None]
_ROUNDING_KW = 1e-6
_LOOK_AHEAD_H = 5 / 60


class Load(Protocol):
    """A vehicle, as the protection sees it: the most it would draw before it next reports."""

    wants_kw: float
    steady: bool  # it draws just that

    def demand(self, until_h: float) -> Demand: ...

    def allow(self, share: Share) -> None: ...

    def unbooked_kwh(self) -> float: ...


def supply(outlook: Outlook, reality: Reality) -> tuple[Floats, Floats]:
    """Return the PV output and the grid limit that really hold, by step."""
    faults = reality.faults
    pv_kw = reality.pv_kw if faults.pv_fraction is None else reality.pv_kw * faults.pv_fraction
    limit_kw = faults.grid_limit_kw
    return pv_kw, np.full(outlook.steps, float(outlook.grid_limit_kw)) if limit_kw is None else limit_kw


def building_kw(reality: Reality) -> Floats:
    """Return the building's real load, by step."""
    return np.zeros(len(reality.air_c)) if reality.base_load_kw is None else reality.base_load_kw


class Site:
    """What the vehicles share. Air, PV, the building and the grid limit are constant within a step."""

    def __init__(self, clock: Clock, outlook: Outlook, reality: Reality) -> None:
        self.clock = clock
        self.sampled = outlook.physics == "paper"
        self.edges_h = [on_clock(step * outlook.step_h) for step in range(outlook.steps + 1)]
        self.chargers = simpy.Resource(clock, outlook.chargers or max(len(reality.stays), 1))
        self.loads: Mapping[str, Load] = {}  # every vehicle on site, in order of arrival
        self.step, self.step_end_h = 0, self.edges_h[1]
        self.step_ends = [clock.at(end_h, Phase.METER) for end_h in self.edges_h[1:]] + [clock.event()]
        self.step_starts = [clock.at(start_h, Phase.BMS) for start_h in self.edges_h]
        self._weather_changes = [clock.at(start_h, Phase.WEATHER) for start_h in self.edges_h[:-1]]
        self.air_c, self.pv_kw, self.limit_kw = math.nan, 0.0, outlook.grid_limit_kw
        self.base_load_kw = self.battery_gives_kw = 0.0
        self.shedding, self._overloaded, self._turns = False, False, Turns()
        self.vehicles_kwh = [0.0] * (outlook.steps + 1)  # by step, as far as the vehicles have booked it
        self.ample_kw = [0.0] * outlook.steps  # as in `Trace`
        self.dispatch = Bell(clock, Phase.DISPATCH)
        self.protection = Bell(clock, Phase.PROTECTION)
        pv_kw, limit_kw = supply(outlook, reality)
        self._air_c: list[float] = reality.air_c.tolist()
        clock.process(self._weather())
        clock.process(self._pv(pv_kw.tolist()))
        clock.process(self._connection(limit_kw.tolist()))
        if reality.base_load_kw is not None:
            clock.process(self._building(reality.base_load_kw.tolist()))
        clock.process(self._protect())

    @property
    def elapsed_h(self) -> float:
        """How much of the step has passed."""
        return self.clock.now - self.edges_h[self.step]

    def taken_kwh(self) -> float:
        """Return what vehicles and building have drawn since the step began."""
        unbooked_kwh = sum([load.unbooked_kwh() for load in self.loads.values()])
        return self.vehicles_kwh[self.step] + unbooked_kwh + self.base_load_kw * self.elapsed_h

    def air_since(self, time_h: float) -> Iterator[Spell]:
        return spells(self._air_c, self.edges_h, time_h, self.clock.now)

    def _weather(self) -> Process:
        """Open each step, once the meter has closed the last."""
        for step, now_c in enumerate(self._air_c):
            yield self._weather_changes[step]
            self.step, self.step_end_h, self.air_c = step, self.edges_h[step + 1], now_c
            self.dispatch.ring()

    def _pv(self, pv_kw: list[float]) -> Process:
        for changes, now_kw in zip(self._weather_changes, pv_kw, strict=True):
            if now_kw != self.pv_kw:
                yield changes
                self.pv_kw = now_kw
                self.protection.ring()

    def _connection(self, limit_kw: list[float]) -> Process:
        for changes, now_kw in zip(self._weather_changes, limit_kw, strict=True):
            if now_kw != self.limit_kw:
                yield changes
                self.limit_kw = now_kw
                self.clock.log("", "grid limit", f"{now_kw:g} kW")
                self.protection.ring()

    def _building(self, load_kw: list[float]) -> Process:
        for changes, now_kw in zip(self._weather_changes, load_kw, strict=True):
            if now_kw != self.base_load_kw:
                yield changes
                self.base_load_kw = now_kw
                self.protection.ring()

    def report_change(self, routine: bool) -> None:
        """Tell the protection that a vehicle wants another power.

        While load is shed every vehicle has a hard cap, so a `routine` change, one that the pack made
        itself, can wait for the next whole minute. Thermostats and protection would otherwise chatter.
        """
        if routine and self.shedding:
            self._look_again(1 / 60)
        else:
            self.protection.ring()

    def _look_again(self, every_h: float) -> None:
        mark_h = next_mark_h(self.clock.now, every_h)
        if mark_h < self.step_end_h:  # with the next step, every vehicle reports
            self.protection.ring_at(mark_h)

    def _protect(self) -> Process:
        """Keep the load within grid, PV and the battery's discharge. The building is never shed."""
        woken = self.protection.wait()
        while True:
            yield woken
            woken = self.protection.wait()
            wanted_kw = sum([load.wants_kw for load in self.loads.values()])
            others_kw = self.base_load_kw - self.battery_gives_kw
            supply_kw = self.limit_kw + self.pv_kw - others_kw
            if (supply_kw < -_ROUNDING_KW) != self._overloaded:
                self._log_overload(supply_kw)
            ample_kw = math.inf if self.shedding else wanted_kw + others_kw - _ROUNDING_KW
            self.ample_kw[self.step] = max(self.ample_kw[self.step], ample_kw)
            if ample_kw > self.limit_kw + self.pv_kw:
                self._shed(max(supply_kw, 0.0))

    def _log_overload(self, supply_kw: float) -> None:
        self._overloaded = not self._overloaded
        if self._overloaded:
            detail = f"the building takes {self.base_load_kw:.1f} kW of {self.base_load_kw + supply_kw:.1f}"
            self.clock.log("", "overload starts", detail)
        else:
            self.clock.log("", "overload ends")

    def _shed(self, supply_kw: float) -> None:
        """Look a few minutes ahead, and cap every vehicle if the supply is too small for that long."""
        loads, now_h = self.loads, self.clock.now
        until_h = next_mark_h(now_h, _LOOK_AHEAD_H)
        demands = {name: load.demand(until_h) for name, load in loads.items()}
        wanted_kw = sum([demand.total_kw for demand in demands.values()])
        sheds = wanted_kw > supply_kw + _ROUNDING_KW
        shares = self._turns.share(now_h, supply_kw, demands) if sheds else dict.fromkeys(loads, FREE)
        for name, load in loads.items():
            load.allow(shares[name])
        if sheds and not self.shedding:
            self.clock.log("", "shedding starts", f"{wanted_kw:.1f} kW wanted of {supply_kw:.1f}")
        elif self.shedding and not sheds:
            self.clock.log("", "shedding ends")
            self._turns = Turns()
        self.shedding = sheds
        if self._turns.ranked or not all(load.steady for load in loads.values()):
            self._look_again(_LOOK_AHEAD_H)
        if self._turns.waiting:
            self._look_again(TURN_H)
