"""What a scheduler may know of the day."""

from collections.abc import Mapping
from dataclasses import replace

from scenarios.world import Ensemble, Outlook, Reality, Stay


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


def in_each(scenarios: Ensemble, reality: Reality) -> list[Reality]:
    """Return a day with each scenario's air, sun and building in place of its own."""
    loads_kw = scenarios.base_load_kw
    return [
        replace(reality, air_c=air_c, pv_kw=pv_kw, base_load_kw=None if loads_kw is None else loads_kw[index])
        for index, (air_c, pv_kw) in enumerate(zip(scenarios.air_c, scenarios.pv_kw, strict=True))
    ]


def as_forecast(outlook: Outlook) -> list[Reality]:
    """Return the forecast's scenarios, with the booked fleet and sound equipment."""
    forecast = outlook.forecast
    return in_each(forecast, Reality(forecast.air_c[0], forecast.pv_kw[0], outlook.booked))
