"""One day at the station: the vehicles' and the scheduler's processes, run to the end."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scenarios.world import Outlook, Reality, planning_time
from twin.station.battery import Battery
from twin.station.clock import Clock, Phase, on_clock
from twin.station.meter import bill, netted
from twin.station.physics import drifted_c
from twin.station.signals import IDLE, MeterReading, Orders, PackReading, Reading, Scheduler
from twin.station.site import Process, Site, building_kw, supply
from twin.station.storage import Storage
from twin.station.trace import Trace, Visit


def simulate(outlook: Outlook, reality: Reality, scheduler: Scheduler) -> Trace:
    """Run a day. The station enforces its physics whatever the scheduler orders."""
    start = outlook.start
    clock = Clock((planning_time(start).timestamp() - start.timestamp()) / 3600)
    record = open_day(clock, outlook, reality, scheduler)
    clock.run()
    return record()


def open_day(clock: Clock, outlook: Outlook, reality: Reality, scheduler: Scheduler) -> Callable[[], Trace]:
    """Start a day's processes. Return what gives its record, once the clock has run to its end."""
    site = Site(clock, outlook, reality)
    faults = reality.faults
    visits = tuple(Visit(stay, faults.packs.get(stay.vehicle, stay.pack)) for stay in reality.stays)
    batteries: dict[str, Battery] = {}
    site.loads = batteries
    storage = Storage(site, outlook.battery) if outlook.battery else None
    read_meter = partial(_read_meter, outlook, reality, site, storage)
    clock.process(_scheduler(site, scheduler, batteries, storage, read_meter))
    by_name: dict[str | None, Visit] = {visit.stay.vehicle: visit for visit in visits}
    for visit in visits:
        fails_h = faults.heater_fails_h.get(visit.stay.vehicle)
        clock.process(_vehicle(site, visit, by_name.get(visit.stay.follows), batteries, fails_h))
    return partial(_record, outlook, reality, site, visits, storage)


def _record(
    outlook: Outlook, reality: Reality, site: Site, visits: tuple[Visit, ...], storage: Storage | None
) -> Trace:
    load_kw, base_kw = np.array(site.vehicles_kwh[:-1]) / outlook.step_h, building_kw(reality)
    battery_kw = np.array(storage.power_kw) if storage else np.zeros(outlook.steps)
    socs = np.array(storage.socs) if storage else np.full(outlook.steps + 1, np.nan)
    pv_kw, limit_kw = supply(outlook, reality)
    grid_kw, export_kw = netted(outlook, load_kw + base_kw + battery_kw, pv_kw, limit_kw)
    return Trace(
        step_h=outlook.step_h,
        visits=visits,
        happenings=site.clock.happenings,
        price_per_kwh=outlook.price_per_kwh,
        air_c=reality.air_c,
        pv_available_kw=pv_kw,
        grid_limit_kw=limit_kw,
        load_kw=load_kw,
        grid_kw=grid_kw,
        ample_kw=np.array(site.ample_kw),
        base_load_kw=base_kw,
        battery_kw=battery_kw,
        battery_soc=socs[:-1],
        battery_end_soc=float(socs[-1]),
        export_kw=export_kw,
        bill=bill(outlook, grid_kw, export_kw),
    )


def _read_meter(outlook: Outlook, reality: Reality, site: Site, storage: Storage | None) -> MeterReading:
    past = slice(site.step)
    base_kw, pv_kw = building_kw(reality)[past].copy(), supply(outlook, reality)[0][past].copy()
    net_kw = np.array(site.vehicles_kwh[past]) / outlook.step_h + base_kw - pv_kw
    step_kwh = site.taken_kwh() - site.pv_kw * site.elapsed_h
    if storage:
        net_kw, step_kwh = net_kw + storage.power_kw, step_kwh + storage.net_kwh()
    return MeterReading(np.maximum(net_kw, 0.0), base_kw, pv_kw, step_kwh)


def _scheduler(
    site: Site,
    scheduler: Scheduler,
    batteries: dict[str, Battery],
    storage: Storage | None,
    read_meter: Callable[[], MeterReading],
) -> Process:
    """Plan the evening before; then dispatch at each step, and whenever a vehicle comes, goes or asks."""

    def read_packs() -> dict[str, PackReading]:
        return {name: battery.read() for name, battery in batteries.items()}

    clock, again_h = site.clock, None
    scheduler.plan_ahead(partial(clock.log, ""))
    while True:
        woken = site.dispatch.wait()
        if again_h is not None and clock.now < on_clock(again_h) < site.step_end_h:
            site.dispatch.ring_at(on_clock(again_h))
        yield woken
        if clock.now < site.step_end_h:
            now = clock.now, site.step, site.air_c, site.pv_kw, site.limit_kw
            soc = storage.soc if storage else None
            orders = scheduler.orders(Reading(*now, read_packs, site.base_load_kw, soc, read_meter))
            for name, battery in batteries.items():
                battery.obey(orders.get(name, IDLE))
            battery_kw, again_h = (
                (orders.battery_kw, orders.again_h) if isinstance(orders, Orders) else (0, None)
            )
            if storage:
                storage.obey(battery_kw)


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
