"""A pack on site: its temperature and charge, and the battery management system that guards them."""

import math

from twin.station.clock import Bell, Phase, next_tick
from twin.station.heater import Heater
from twin.station.physics import FULL_KWH, Caps, Flow, continuous_flow, sampled_flow
from twin.station.signals import IDLE, Order, PackReading
from twin.station.site import Process, Site
from twin.station.trace import Cause, Visit

_NOTICED_KW = 1e-4  # a smaller shortfall is a solver's rounding
_AT_REST = Flow(0.0, 0.0, 0.0, 0.0, math.inf)


class Battery:
    """Between events the pack follows one `Flow` exactly; its state is brought up to date at each."""

    def __init__(self, site: Site, visit: Visit) -> None:
        self._site, self._clock, self._visit, self._pack = site, site.clock, visit, visit.pack
        self._name = visit.stay.vehicle
        self._pack_c = self._sampled_c = visit.stay.pack_c(site.air_c)
        self._room_kwh = (1 - visit.stay.arrival_soc) * visit.pack.capacity_kwh
        self._since_h = site.clock.now
        self._step = visit.first_step = site.step
        self._order, self._allowed_kw = IDLE, math.inf
        self._flow = self._free_flow = _AT_REST  # as it is, and as it would be with no load shed
        self._on_site, self._routine, self._derated = True, False, False
        self._bms = Bell(site.clock, Phase.BMS)
        self.plugged = False
        self.wants_kw = self.wants_heat_kw = 0.0
        self.heater = Heater(site.clock, self._name, visit.pack.max_c, self._disturb)
        visit.path.append((self._since_h, self._pack_c))
        site.clock.process(self._manage())
        site.clock.process(self._follow_steps())

    def read(self) -> PackReading:
        span_h = self._clock.now - self._since_h
        room_kwh = self._room_kwh - self._flow.energies_kwh(span_h)[0] * self._pack.charge_efficiency
        pack_c = self._pack_c + self._flow.rise_k(span_h)
        return PackReading(1 - room_kwh / self._pack.capacity_kwh, pack_c, self.plugged, self.heater.works)

    def obey(self, order: Order) -> None:
        """Take the scheduler's setpoints, which reach a vehicle only through a charger."""
        if self.plugged and order != self._order:
            self._disturb()
            self._order = order
            self.heater.command(order)

    def allow(self, total_kw: float) -> None:
        """Take the protection's cap on charging plus heating."""
        if total_kw != self._allowed_kw:
            if self._clock.now > self._since_h:
                self.reassess()
            self._allowed_kw = total_kw
            self._start_flow()

    def leave(self) -> None:
        self._advance()
        self._on_site = False
        visit = self._visit
        visit.final_soc = self.read().soc
        if self._clock.now == self._site.edges_h[self._step]:  # it has no part in the step just opened
            for values in (visit.charge_kwh, visit.heat_kwh, visit.soc, visit.pack_c):
                values.pop()

    def _follow_steps(self) -> Process:
        """Carry temperature and charge through each step's air, and record them."""
        visit, step_ends = self._visit, self._site.step_ends
        while self._on_site:
            self._sampled_c = self._pack_c
            visit.charge_kwh.append(0.0)
            visit.heat_kwh.append(0.0)
            visit.soc.append(1 - self._room_kwh / self._pack.capacity_kwh)
            visit.pack_c.append(self._pack_c)
            self._routine = False
            self._bms.ring()
            yield step_ends[self._step]
            if self._on_site:
                self._advance()
                self._step += 1

    def _manage(self) -> Process:
        """The BMS wakes with each step's air, on each new order, and at the instant a limit is met."""
        woken = self._bms.wait()
        while True:
            yield woken
            if not self._on_site:
                return
            woken = self._bms.wait()
            self.reassess()
            self._site.report_change(self._routine)
            self._routine = True

    def _disturb(self) -> None:
        self._advance()
        self._routine = False
        self._bms.ring()

    def reassess(self) -> None:
        """Work out what the pack accepts now, and the most that it will draw before the BMS next wakes."""
        self._advance()
        flow = self._free_flow = self._find_flow(self._pack.max_power_kw)
        charge_kw, heat_kw = flow.charge_kw, flow.heat_kw
        self.wants_kw, self.wants_heat_kw = charge_kw + heat_kw, heat_kw
        if flow.charge_kw_per_k or flow.heat_kw_per_k:
            rise_k = flow.rise_k(flow.lasts_h)
            self.wants_kw += max((flow.charge_kw_per_k + flow.heat_kw_per_k) * rise_k, 0.0)
            self.wants_heat_kw += max(flow.heat_kw_per_k * rise_k, 0.0)
            charge_kw += min(flow.charge_kw_per_k * rise_k, 0.0)
        derated = self._order.charge_kw - charge_kw > _NOTICED_KW and self._room_kwh > FULL_KWH
        if derated != self._derated:
            self._derated = derated
            self._clock.log(
                self._name, "derate starts" if derated else "derate ends", f"{self._pack_c:.2f} °C"
            )
        self._start_flow()

    def _find_flow(self, total_kw: float) -> Flow:
        site, heater = self._site, self.heater
        caps = Caps(self._order.charge_kw, heater.cap_kw, total_kw, heater.hold_c)
        left_h = site.step_end_h - self._since_h
        if site.sampled:
            return sampled_flow(
                self._pack, self._sampled_c, self._pack_c, site.air_c, self._room_kwh, caps, left_h
            )
        return continuous_flow(self._pack, self._pack_c, site.air_c, self._room_kwh, caps, left_h)

    def _start_flow(self) -> None:
        capped = self._allowed_kw < self._pack.max_power_kw
        self._flow = self._find_flow(self._allowed_kw) if capped else self._free_flow
        ends_h = self._since_h + self._flow.lasts_h
        if ends_h < self._site.step_end_h:
            self._bms.ring_at(next_tick(ends_h))

    def _advance(self) -> None:
        now_h = self._clock.now
        span_h = now_h - self._since_h
        if not span_h:
            return
        flow, visit, order = self._flow, self._visit, self._order
        charge_kwh, heat_kwh = flow.energies_kwh(span_h)
        visit.charge_kwh[-1] += charge_kwh
        visit.heat_kwh[-1] += heat_kwh
        if order.charge_kw + order.heat_kw - (charge_kwh + heat_kwh) / span_h > _NOTICED_KW:
            self._explain(span_h, charge_kwh, heat_kwh)
        if charge_kwh:
            self._room_kwh -= charge_kwh * self._pack.charge_efficiency
            if self._room_kwh <= FULL_KWH:
                self._room_kwh = 0.0
                self._clock.log(self._name, "full")
        self._pack_c += flow.rise_k(span_h)
        self._since_h = now_h
        visit.path.append((now_h, self._pack_c))

    def _explain(self, span_h: float, charge_kwh: float, heat_kwh: float) -> None:
        """Book what was ordered in the last span, and not delivered, to its causes."""
        order, free, flow = self._order, self._free_flow, self._flow
        charge_missed_kw = order.charge_kw - charge_kwh / span_h
        charge_shed_kw = min(max(free.charge_kw - flow.charge_kw, 0.0), charge_missed_kw)
        heat_shed_kw = max(free.heat_kw - flow.heat_kw, 0.0)
        refused_kw = charge_missed_kw - charge_shed_kw
        missed_kw = {Cause.GRID: charge_shed_kw + heat_shed_kw}
        if self._room_kwh <= FULL_KWH:
            missed_kw[Cause.FULL] = refused_kw
        else:
            over_rating_kw = min(
                max(order.charge_kw + free.heat_kw - self._pack.max_power_kw, 0.0), refused_kw
            )
            missed_kw[Cause.POWER_LIMIT], missed_kw[Cause.COLD] = over_rating_kw, refused_kw - over_rating_kw
        if order.hold_c is None:  # a thermostat that draws less than its cap has missed nothing
            cause = Cause.HEATER_LIMIT if self.heater.works else Cause.HEATER_FAILED
            missed_kw[cause] = order.heat_kw - heat_kwh / span_h - heat_shed_kw
        for cause, power_kw in missed_kw.items():
            if power_kw > _NOTICED_KW:
                self._visit.missed_kwh[self._step, cause] += power_kw * span_h
