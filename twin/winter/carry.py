"""What one day hands to the next: packs on site and away, the battery, and each month's peaks."""

from dataclasses import dataclass, field, replace

import numpy as np

from scenarios.site import DemandCharge
from scenarios.winter.legs import Leg
from scenarios.world import Away, Day, Floats, Stay
from twin.station.absence import away_at_end
from twin.station.trace import Trace, Visit


@dataclass
class Carried:
    """It holds one day's worth, however long the season."""

    visits: dict[str, Visit] = field(default_factory=dict)  # that outlast the day, in the queue's order
    heater_fails_h: dict[str, float] = field(default_factory=dict)  # of those, from the day's end
    away: dict[str, Away] = field(default_factory=dict)  # by vehicle
    battery_soc: float | None = None
    months: dict[str, tuple[dict[int, float], float]] = field(default_factory=dict)  # peaks, and what is paid
    grid_kw: Floats = field(default_factory=lambda: np.zeros(0))  # yesterday's

    def into(self, leg: Leg) -> Leg:
        """Return a day with the state in which the last one ended."""
        outlook, reality, step_h = leg.day.outlook, leg.day.reality, leg.day.outlook.step_h
        battery = outlook.battery
        if battery and self.battery_soc is not None:
            battery = battery.model_copy(update={"soc": self.battery_soc, "end_soc": battery.least_end_soc})
        booked = self._stays(outlook.booked, leg.was)
        outlook, ahead = (
            replace(
                one,
                booked=booked,
                battery=battery,
                demand=tuple(self._charge(each, step_h) for each in one.demand),
            )
            for one in (outlook, leg.ahead)
        )
        failing = {
            name: self.heater_fails_h[was] for name, was in leg.was.items() if was in self.heater_fails_h
        }
        faults = replace(reality.faults, heater_fails_h={**reality.faults.heater_fails_h, **failing})
        reality = replace(reality, stays=self._stays(reality.stays, leg.was), faults=faults)
        return replace(leg, day=replace(leg.day, outlook=outlook, reality=reality), ahead=ahead)

    def take(self, day: Day, trace: Trace) -> None:
        """Keep the state in which a day ends."""
        outlook, hours = day.outlook, day.outlook.steps * day.outlook.step_h
        staying = sorted(
            (one for one in trace.visits if one.stay.interim), key=lambda one: one.stay.arrival_h
        )
        self.visits = {visit.stay.vehicle: visit for visit in staying}
        fails_h = day.reality.faults.heater_fails_h
        self.heater_fails_h = {
            name: max(fails_h[name] - hours, 0.0) for name in self.visits.keys() & fails_h.keys()
        }
        self.away = away_at_end(outlook, trace, self.away)
        self.battery_soc = min(max(trace.battery_end_soc, 0.0), 1.0) if outlook.battery else None
        self.grid_kw = trace.grid_kw
        self.months = {
            charge.name: (
                dict(sorted(billed.daily_kw.items(), key=lambda item: -item[1])[: charge.peaks]),
                charge.paid + billed.cost / charge.share,
            )
            for charge, billed in zip(outlook.demand, trace.bill.demand, strict=True)
        }

    def skip(self) -> None:
        """Pass over a day that cannot be simulated. Of the vehicles, nothing is known after it."""
        self.visits, self.heater_fails_h, self.away, self.grid_kw = {}, {}, {}, np.zeros(0)

    def _stays(self, stays: tuple[Stay, ...], was: dict[str, str]) -> tuple[Stay, ...]:
        places = {name: place for place, name in enumerate(self.visits)}

        def state(stay: Stay) -> Stay:
            if (
                stay.here_already
                and (visit := self.visits.get(was[stay.vehicle]))
                and visit.final_c is not None
            ):
                return replace(stay, arrival_soc=min(visit.final_soc, 1.0), arrival_c=visit.final_c)
            return replace(stay, away=self.away.get(stay.owner or ""))

        queue = sorted(stays, key=lambda stay: places.get(was.get(stay.vehicle, ""), len(places)))
        return tuple(map(state, queue))

    def _charge(self, charge: DemandCharge, step_h: float) -> DemandCharge:
        reached_kw, paid = self.months.get(charge.name, (charge.reached_kw, charge.paid))
        windows = list(charge.windows)
        if windows and windows[0].from_h < 0:  # it began yesterday
            ends_h = -np.arange(len(self.grid_kw))[::-1] * step_h
            drawn_kwh = float(self.grid_kw @ np.clip(ends_h - windows[0].from_h, 0.0, step_h))
            windows[0] = windows[0].model_copy(update={"drawn_kwh": drawn_kwh})
        return charge.model_copy(update={"windows": tuple(windows), "reached_kw": reached_kw, "paid": paid})
