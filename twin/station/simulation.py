"""One day at the station: the vehicles' and the scheduler's processes, run to the end."""

from functools import partial

import numpy as np

from scenarios.world import Outlook, Reality, planning_time
from twin.station.battery import Battery
from twin.station.clock import Clock, Phase, on_clock
from twin.station.physics import drifted_c
from twin.station.signals import IDLE, PackReading, Reading, Scheduler
from twin.station.site import Process, Site, supply
from twin.station.trace import Trace, Visit, grid_draw_kw


def simulate(outlook: Outlook, reality: Reality, scheduler: Scheduler) -> Trace:
    """Run a day. The station enforces its physics whatever the scheduler orders."""
    start = outlook.start
    clock = Clock((planning_time(start).timestamp() - start.timestamp()) / 3600)
    site = Site(clock, outlook, reality)
    faults = reality.faults
    visits = tuple(Visit(stay, faults.packs.get(stay.vehicle, stay.pack)) for stay in reality.stays)
    batteries: dict[str, Battery] = {}
    site.loads = batteries
    clock.process(_scheduler(site, scheduler, batteries))
    by_name: dict[str | None, Visit] = {visit.stay.vehicle: visit for visit in visits}
    for visit in visits:
        fails_h = faults.heater_fails_h.get(visit.stay.vehicle)
        clock.process(_vehicle(site, visit, by_name.get(visit.stay.follows), batteries, fails_h))
    clock.run()

    load_kwh = np.zeros(outlook.steps)
    for visit in visits:
        steps = slice(visit.first_step, visit.first_step + len(visit.charge_kwh))
        load_kwh[steps] += np.sum(visit.energies_kwh, axis=0)
    load_kw, price = load_kwh / outlook.step_h, outlook.price_per_kwh
    pv_kw, limit_kw = supply(outlook, reality)
    grid_kw = grid_draw_kw(load_kw, pv_kw, limit_kw, price)
    powers_kw = pv_kw, limit_kw, load_kw, grid_kw, np.array(site.ample_kw)
    return Trace(outlook.step_h, visits, clock.happenings, price, reality.air_c, *powers_kw)


def _scheduler(site: Site, scheduler: Scheduler, batteries: dict[str, Battery]) -> Process:
    """Plan the evening before; then dispatch at each step, and whenever a vehicle comes, goes or asks."""

    def read_packs() -> dict[str, PackReading]:
        return {name: battery.read() for name, battery in batteries.items()}

    clock = site.clock
    scheduler.plan_ahead(partial(clock.log, ""))
    while True:
        yield site.dispatch.wait()
        if clock.now < site.step_end_h:
            orders = scheduler.orders(
                Reading(clock.now, site.step, site.air_c, site.pv_kw, site.limit_kw, read_packs)
            )
            for name, battery in batteries.items():
                battery.obey(orders.get(name, IDLE))


def _vehicle(
    site: Site, visit: Visit, last: Visit | None, batteries: dict[str, Battery], heater_fails_h: float | None
) -> Process:
    """Arrive, queue for a charger (first come, first served), keep it, and leave on time regardless."""
    clock, name = site.clock, visit.stay.vehicle
    arrival_h, departure_h = (
        min(on_clock(h), site.edges_h[-1]) for h in (visit.stay.arrival_h, visit.stay.departure_h)
    )
    departs = clock.at(departure_h, Phase.DEPARTURE)  # set now, so that departures keep the stays' order
    yield clock.at(arrival_h, Phase.ARRIVAL)
    clock.log(name, "arrival")
    if departure_h <= arrival_h:
        visit.final_soc = visit.stay.arrival_soc
        clock.log(name, "departure")
        return
    battery = batteries[name] = Battery(site, visit, _arrival_c(site, visit, last, batteries))
    if visit.pack.cabin_kw and visit.pack.cabin_minutes:
        preheat_h = max(on_clock(departure_h - visit.pack.cabin_minutes / 60), arrival_h)
        if preheat_h < departure_h:
            clock.process(_cabin(site, battery, name, preheat_h))
    if heater_fails_h is not None and on_clock(heater_fails_h) < departure_h:
        clock.process(_heater_failure(site, battery, max(on_clock(heater_fails_h), arrival_h)))
    with site.chargers.request() as charger:
        if not charger.triggered:
            clock.log(name, "queues")
            site.dispatch.ring()
            yield charger | departs
        if clock.now < departure_h:
            battery.plug_in()
            visit.plugged_h = clock.now
            clock.log(name, "plugs in")
            site.dispatch.ring()
        yield departs
        batteries.pop(name).leave()
        clock.log(name, "departure")
    site.dispatch.ring()
    site.protection.ring()


def _arrival_c(site: Site, visit: Visit, last: Visit | None, batteries: dict[str, Battery]) -> float:
    """Return a pack's temperature on arrival. One that was here before has drifted in the air since."""
    if last is None or not last.path:
        return visit.stay.pack_c(site.air_c)
    if last.stay.vehicle in batteries:  # a delay has made the two stays overlap
        return batteries[last.stay.vehicle].read().pack_c
    left_h, pack_c = last.path[-1]
    for air_c, span_h in site.air_since(left_h):
        pack_c = drifted_c(visit.pack, pack_c, air_c, span_h, site.sampled)
    return pack_c


def _cabin(site: Site, battery: Battery, name: str, time_h: float) -> Process:
    yield site.clock.at(time_h, Phase.ARRIVAL)
    battery.preheat_cabin()
    site.clock.log(name, "cabin preheating")
    site.dispatch.ring()


def _heater_failure(site: Site, battery: Battery, time_h: float) -> Process:
    yield site.clock.at(time_h, Phase.FAULT)
    battery.heater.fail()
    site.dispatch.ring()
