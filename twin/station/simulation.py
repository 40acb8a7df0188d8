"""One day at the station: the vehicles' and the scheduler's processes, run to the end."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scenarios.world import Outlook, Reality, planning_time
from twin.station.battery import Battery
from twin.station.clock import Clock, on_clock
from twin.station.meter import bill, netted
from twin.station.signals import IDLE, MeterReading, Orders, PackReading, Reading, Scheduler
from twin.station.site import Process, Site, building_kw, supply
from twin.station.storage import Storage
from twin.station.trace import Trace, Visit
from twin.station.vehicles import Vehicles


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
    vehicles = Vehicles(site, visits, batteries)
    for visit in sorted(visits, key=lambda visit: not visit.stay.here_already):  # these keep their chargers
        clock.process(vehicles.stay(visit, faults.heater_fails_h.get(visit.stay.vehicle)))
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
