"""What a scheduler may know of the day."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from scenarios.world import Outlook, Reality, Stay


def declarations(outlook: Outlook, reality: Reality) -> Mapping[str, Stay]:
    """Return what each driver tells the station on arrival. Look up only a vehicle that is on site.

    A booked vehicle is taken to leave as booked, so an early departure stays a surprise. The pack is
    the nominal one, and so is the charge after a trip: go by the reading.
    """
    booked = {stay.vehicle: stay for stay in outlook.booked}
    return {
        stay.vehicle: replace(stay, departure_h=said.departure_h, interim=said.interim)
        for stay in reality.stays
        for said in [booked.get(stay.vehicle, stay)]
    }


def as_forecast(outlook: Outlook) -> Iterator[Reality]:
    """Yield each scenario as a day that comes: its weather and building, the bookings, and no fault."""
    forecast = outlook.forecast
    for scenario, weather in enumerate(zip(forecast.air_c, forecast.pv_kw, strict=True)):
        building_kw = None if forecast.base_load_kw is None else forecast.base_load_kw[scenario]
        yield Reality(*weather, outlook.booked, base_load_kw=building_kw)
