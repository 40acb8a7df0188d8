"""A pack on site: its temperature and charge, and the battery management system that guards them."""

import math

from scenarios.model.shortage import Plugged
from twin.station.charger import admissible, heater_command, plug_limit_kw, takes_its_order
from twin.station.clock import Bell, Phase, next_tick
from twin.station.flow import Flow
from twin.station.heater import Heater
from twin.station.physics import FULL_KWH, Caps, PlainPack, State, continuous_flow, sampled_flow
from twin.station.shedding import FREE, Demand, Share
from twin.station.shortfall import NOTICED_KW, Span, book
from twin.station.signals import IDLE, Order, PackReading
from twin.station.site import Process, Site
from twin.station.trace import Visit

_EDGE_K = 1.0  # a pack so near an end of its range needs its heater or cooler now
_AT_REST = Flow(0.0, 0.0, 0.0, 0.0, 0.0, math.inf)


class Battery:
    """Between events the pack follows one `Flow` exactly; its state is brought up to date at each."""

    def __init__(self, site: Site, visit: Visit, pack_c: float) -> None:
        self._site, self._clock, self._visit, self._pack = site, site.clock, visit, PlainPack(visit.pack)
        self._name = visit.stay.vehicle
        self._own, self._strict = visit.pack.heater == "own", takes_its_order(visit.pack)
        self._state = self._sampled = State(pack_c, visit.stay.arrival_soc)
        self._since_h = site.clock.now
        self._step = visit.first_step = site.step
        self._sent = self._order = IDLE  # as the scheduler sent it, and as it reaches the vehicle
        self._caps = Caps(0.0, 0.0, 0.0, visit.pack.max_c, visit.pack.max_soc)  # with no load shed
        self._share = FREE
        self._flow = self._free_flow = _AT_REST  # as it is, and as it would be with no load shed
        self._on_site, self._routine, self._derated, self._opening = True, False, False, False
        self._bms = Bell(site.clock, Phase.BMS)
        self.plugged, self.steady, self.wants_kw = False, True, 0.0
        self.heater = Heater(site.clock, self._name, self._caps, visit.pack.max_c, self._disturb)
        visit.path.append((self._since_h, pack_c))
        site.clock.process(self._manage())
        site.clock.process(self._follow_steps())

    def read(self) -> PackReading:
        pack_c, soc = self._state if self._opening else self._state_after(self._clock.now - self._since_h)
        return PackReading(
            soc, pack_c, self.plugged, self.heater.works, self._caps.cabin_kw, self._order.charge_kw > 0
        )

    def plug_in(self) -> None:
        self._disturb()
        self.plugged = True
        self._take_order()

    def preheat_cabin(self) -> None:
        self._disturb()
        self._caps.cabin_kw = self._visit.pack.cabin_kw

    def obey(self, order: Order) -> None:
        """Take the scheduler's setpoints, which reach a vehicle only through a charger."""
        if self.plugged and order != self._sent:
            self._disturb()
            self._sent = order
            self._take_order()

    def demand(self, until_h: float) -> Demand:
        """Return the most that the vehicle would draw, from now until a time."""
        if self._clock.now > self._since_h:
            self._advance()
            self.reassess()
        flow, least_kw, span_h = self._free_flow, self._pack.min_power_kw, until_h - self._since_h
        total_kw = flow.most(flow.draw, span_h)
        if least_kw and not self._own:  # should its charging pause, the heater makes up for the lost heat
            flow = self._find_flow(self._caps.held_to(math.inf, charges=False))
            self.steady &= flow.steady
        first_kw = flow.most(flow.first_calls, span_h)
        stay, (pack_c, soc), cabin = self._visit.stay, self._state, flow.cabin_kw > 0
        in_range = self._pack.min_c + _EDGE_K < pack_c < self._pack.max_c - _EDGE_K
        return Demand(
            max(total_kw, first_kw),
            first_kw,
            least_kw,
            self._own,
            cabin,
            guarded=cabin or (first_kw > 0 and not in_range),
            vehicle=Plugged(stay, soc, stay.departure_h - self._since_h, self._flow.charge_kw > 0),
            goes_on=self._order.stop_soc is not None,
        )

    def allow(self, share: Share) -> None:
        """Take the protection's answer to the `demand` of this instant."""
        if share != self._share:
            self._share = share
            self._start_flow()

    def unbooked_kwh(self) -> float:
        """Return what it has drawn since its state was last brought up to date."""
        flow = self._flow
        span_h = min(self._clock.now - self._since_h, flow.lasts_h)
        return sum(flow.energies_kwh(span_h)) + flow.cabin_kw * span_h if span_h else 0.0

    def leave(self) -> None:
        self._on_site = False
        self._advance()
        visit = self._visit
        visit.final_c, visit.final_soc = self._state
        if self._clock.now == self._site.edges_h[self._step]:  # it has no part in the step just opened
            for values in (*visit.energies_kwh, visit.soc, visit.pack_c):
                values.pop()

    def _take_order(self) -> None:
        pack, order = self._pack, admissible(self._pack, self._sent)
        if order.stop_soc is not None and self._has(order.stop_soc):
            order = order._replace(charge_kw=0.0)
        self._order, self._caps.charge_kw = order, order.charge_kw
        self._caps.top_soc = pack.max_soc if order.stop_soc is None else min(order.stop_soc, pack.max_soc)
        self._caps.total_kw = plug_limit_kw(pack, order)
        self.heater.command(heater_command(pack, order, self._own and self._has(pack.max_soc)))

    def _has(self, soc: float) -> bool:
        return (soc - self._state.soc) * self._pack.capacity_kwh <= FULL_KWH

    def _follow_steps(self) -> Process:
        """Carry temperature and charge through each step's air, and record them."""
        site = self._site
        self._open_step()
        self._disturb()
        while True:
            yield site.step_ends[self._step]
            if not self._on_site:
                return
            self._advance()
            self._step += 1
            self._open_step()
            self._opening = True
            yield site.step_starts[self._step]  # one event for all packs, in place of a bell for each
            self._opening = False
            if self._on_site:
                self.reassess()
                self._routine = True
                site.protection.ring()

    def _open_step(self) -> None:
        visit, state = self._visit, self._state
        self._sampled = state
        visit.charge_kwh.append(0.0)
        visit.heat_kwh.append(0.0)
        visit.cool_kwh.append(0.0)
        visit.cabin_kwh.append(0.0)
        visit.soc.append(state.soc)
        visit.pack_c.append(state.pack_c)

    def _manage(self) -> Process:
        """Within a step, the BMS wakes on each new order, and at the instant a limit is met."""
        woken = self._bms.wait()
        while True:
            yield woken
            if not self._on_site:
                return
            woken = self._bms.wait()
            self._advance()
            self.reassess()
            # No cap holds a vehicle to a share under its least power, so the protection must hear at once.
            self._site.report_change(self._routine and not 0 < self._share.kw < self._pack.min_power_kw)
            self._routine = True

    def _disturb(self) -> None:
        if not self._opening:  # if it is, the state is up to date, and the BMS is about to look
            self._advance()
            self._routine = False
            self._bms.ring()

    def reassess(self) -> None:
        """Work out what the pack accepts now, and the most that it will draw before the BMS next wakes."""
        flow = self._free_flow = self._find_flow(self._caps)
        self.steady = flow.steady
        charge_kw = flow.charge_kw
        draw_kw = self.wants_kw = charge_kw + flow.thermal_kw + flow.cabin_kw
        if not self.steady:
            self.wants_kw = flow.most(flow.draw, flow.lasts_h)
            charge_kw, draw_kw = (flow.value(line, flow.lasts_h / 2) for line in (flow.charge, flow.draw))
        derated = (
            self._order.charge_kw - charge_kw > NOTICED_KW
            and (self._strict or self._caps.total_kw - draw_kw > NOTICED_KW)
            and not self._has(self._caps.top_soc)
        )
        if derated != self._derated:
            self._derated = derated
            self._clock.log(
                self._name, "derate starts" if derated else "derate ends", f"{self._state.pack_c:.2f} °C"
            )
        self._start_flow()

    def _find_flow(self, caps: Caps) -> Flow:
        site = self._site
        left_h = site.step_end_h - self._since_h
        if site.sampled and left_h:
            return sampled_flow(self._pack, self._sampled, self._state, site.air_c, caps, left_h)
        return continuous_flow(self._pack, self._state, site.air_c, caps, left_h)

    def _start_flow(self) -> None:
        self._flow = self._free_flow
        if self._share is not FREE:
            share_kw, charges = self._share
            cap_kw = max(share_kw, self._pack.min_power_kw) if share_kw else 0.0
            charges = charges or self._own
            if cap_kw < self._caps.total_kw or not charges:
                self._flow = self._find_flow(self._caps.held_to(cap_kw, charges))
        ends_h = self._since_h + self._flow.lasts_h
        if ends_h < self._site.step_end_h:
            self._bms.ring_at(next_tick(ends_h))

    def _state_after(self, span_h: float) -> State:
        if not span_h:
            return self._state
        flow, span_h = self._flow, min(span_h, self._flow.lasts_h)
        return self._state.after(self._pack, flow.rise_k(span_h), flow.energies_kwh(span_h)[0])

    def _advance(self) -> None:
        now_h = self._clock.now
        if now_h == self._since_h:
            return
        flow, visit, order, pack = self._flow, self._visit, self._order, self._pack
        span_h = now_h - self._since_h
        if span_h > flow.lasts_h:  # the wait for the next tick must not pass a limit
            span_h = flow.lasts_h
        charge_kwh, thermal_kwh = flow.energies_kwh(span_h)
        visit.charge_kwh[-1] += charge_kwh
        (visit.cool_kwh if flow.cools else visit.heat_kwh)[-1] += thermal_kwh
        if flow.cabin_kw:
            visit.cabin_kwh[-1] += flow.cabin_kw * span_h
        self._site.vehicles_kwh[self._step] += charge_kwh + thermal_kwh + flow.cabin_kw * span_h
        short_kwh = (order.charge_kw + order.withheld_kw) * span_h - charge_kwh
        if order.heat_kw and order.hold_c is None:
            short_kwh += order.heat_kw * span_h - (0.0 if flow.cools else thermal_kwh)
        if short_kwh > NOTICED_KW * span_h or flow is not self._free_flow:
            limited = self._sampled if self._site.sampled else self._state_after(span_h / 2)
            full, works = self._has(self._caps.top_soc), self.heater.works
            book(visit, Span(self._step, span_h, order, flow, self._free_flow, limited, full, works))
        self._state, self._since_h = self._state.after(pack, flow.rise_k(span_h), charge_kwh), now_h
        visit.path.append((now_h, self._state.pack_c))
        if charge_kwh and self._has(self._caps.top_soc):
            self._end_charge()

    def _end_charge(self) -> None:
        self._state = State(self._state.pack_c, self._caps.top_soc)
        self._clock.log(self._name, "full" if self._caps.top_soc == self._pack.max_soc else "at its target")
        if self._on_site and (self._own or self._order.stop_soc is not None):
            self._take_order()
            self._bms.ring()
            self._site.dispatch.ring()
