"""What a scheduler may know of the vehicles during the day."""

from collections.abc import Mapping
from dataclasses import replace

from scenarios.world import Outlook, Reality, Stay


def declarations(outlook: Outlook, reality: Reality) -> Mapping[str, Stay]:
    """Return what each driver tells the station on arrival. Look up only a vehicle that is on site.

    A booked vehicle is taken to leave as booked, so an early departure stays a surprise. The pack is
    the nominal one.
    """
    booked = {stay.vehicle: stay for stay in outlook.booked}
    return {
        stay.vehicle: replace(stay, departure_h=booked.get(stay.vehicle, stay).departure_h)
        for stay in reality.stays
    }
