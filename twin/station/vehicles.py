"""The vehicles' processes: each arrives as its last stay and its trip left it, plugs in, and leaves."""

from collections.abc import Iterable
from dataclasses import replace

from scenarios.world import Away
from twin.station import absence
from twin.station.battery import Battery
from twin.station.clock import Phase, on_clock
from twin.station.site import Process, Site
from twin.station.trace import Visit

_LACKING_KWH = 0.005  # a trip that lacks less has been finished


class Vehicles:
    """Keeps `batteries` to the packs that are on site."""

    def __init__(self, site: Site, visits: Iterable[Visit], batteries: dict[str, Battery]) -> None:
        self._site, self._batteries = site, batteries
        self._by_name: dict[str | None, Visit] = {visit.stay.vehicle: visit for visit in visits}
        self._latest: dict[str | None, Visit] = {}  # by owner

    def stay(self, visit: Visit, heater_fails_h: float | None) -> Process:
        """Arrive, queue for a charger (first come, first served), keep it, and leave on time regardless."""
        site, stay = self._site, visit.stay
        clock, name, arrives = site.clock, stay.vehicle, not stay.here_already
        arrival_h, departure_h = (
            min(on_clock(h), site.edges_h[-1]) for h in (stay.arrival_h, stay.departure_h)
        )
        departs = clock.at(departure_h, Phase.DEPARTURE)  # set now, so that departures keep the stays' order
        yield clock.at(arrival_h, Phase.ARRIVAL)
        if arrives:
            clock.log(name, "arrival")
        pack_c = self._come_back(visit) if arrives else stay.pack_c(site.air_c)
        if stay.owner is not None:
            self._latest[stay.owner] = visit
        if departure_h <= arrival_h:
            visit.final_c, visit.final_soc = pack_c, visit.stay.arrival_soc
            self._log_departure(visit)
            return
        battery = self._batteries[name] = Battery(site, visit, pack_c)
        if visit.pack.cabin_kw and visit.pack.cabin_minutes:
            preheat_h = max(on_clock(departure_h - visit.pack.cabin_minutes / 60), arrival_h)
            if preheat_h < departure_h:
                clock.process(_cabin(site, battery, name, preheat_h))
        if heater_fails_h is not None and on_clock(heater_fails_h) < departure_h:
            clock.process(_heater_failure(site, battery, max(on_clock(heater_fails_h), arrival_h)))
        with site.chargers.request() as charger:
            if queues := not charger.triggered:
                if arrives:
                    clock.log(name, "queues")
                site.dispatch.ring()
                yield charger | departs
            if clock.now < departure_h:
                battery.plug_in()
                visit.plugged_h = clock.now
                if arrives or queues:
                    clock.log(name, "plugs in")
                site.dispatch.ring()
            yield departs
            self._batteries.pop(name).leave()
            self._log_departure(visit)
        site.dispatch.ring()
        site.protection.ring()

    def _log_departure(self, visit: Visit) -> None:
        if not visit.stay.interim:
            self._site.clock.log(visit.stay.vehicle, "departure")

    def _come_back(self, visit: Visit) -> float:
        """Take the trip from a visit's charge, and return its pack's temperature on arrival."""
        site, stay, pack = self._site, visit.stay, visit.pack
        last = self._by_name.get(stay.follows) or self._latest.get(stay.owner)
        keeps_c = (stay.follows or stay.keeps_c) and (last is None or last.path)
        away = self._away(visit, last) if keeps_c or stay.trip else None
        heat_kwh = 0.0
        if stay.trip:
            visit.trip_kwh = absence.trip_kwh(stay.trip, away, site.air_c)
            heat_kwh = stay.trip.heat_fraction * visit.trip_kwh
            soc = (away.soc if away else stay.trip.left_soc) - visit.trip_kwh / pack.capacity_kwh
            visit.stay = replace(stay, arrival_soc=max(soc, 0.0))
            if -soc * pack.capacity_kwh >= _LACKING_KWH:
                visit.lacking_kwh = -soc * pack.capacity_kwh
                site.clock.log(stay.vehicle, "arrives empty", f"its trip lacked {visit.lacking_kwh:.2f} kWh")
        return absence.warmed_c(away, pack, heat_kwh) if away and keeps_c else stay.pack_c(site.air_c)

    def _away(self, visit: Visit, last: Visit | None) -> Away | None:
        """Return a vehicle's absence as it ends now, where anything is known of it."""
        site, away, from_h = self._site, visit.stay.away, 0.0
        if last and (battery := self._batteries.get(last.stay.vehicle)):  # a delay has made the two overlap
            state = battery.read()
            return Away(state.soc, state.pack_c)
        if last and last.final_c is not None:
            away, from_h = Away(last.final_soc, last.final_c), on_clock(last.stay.departure_h)
        return away and absence.after(away, visit.pack, site.air_since(from_h), site.sampled)


def _cabin(site: Site, battery: Battery, name: str, time_h: float) -> Process:
    yield site.clock.at(time_h, Phase.ARRIVAL)
    battery.preheat_cabin()
    site.clock.log(name, "cabin preheating")
    site.dispatch.ring()


def _heater_failure(site: Site, battery: Battery, time_h: float) -> Process:
    yield site.clock.at(time_h, Phase.FAULT)
    battery.heater.fail()
    site.dispatch.ring()
