"""Vehicles whose own thermostat holds the pack too cold to charge well. Real ones do, so it is no error."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from scenarios.pack import Pack
from scenarios.words import named

_LOW_SHARE = 0.2  # of the plug


def throttled_kw(pack: Pack) -> float | None:
    """Return what an `own` pack takes at its setpoint, if that is little and a warmer one takes more."""
    if pack.heater != "own" or not pack.charge_curve_c:
        return None
    points_c, points_kw = np.transpose(pack.charge_curve_c)
    held_kw = float(np.interp(pack.setpoint_c, points_c, points_kw))
    warmer_kw = points_kw[points_c > pack.setpoint_c].max(initial=0.0)
    return held_kw if held_kw < min(_LOW_SHARE * pack.max_power_kw, warmer_kw) else None


def setpoint_notes(packs: Iterable[tuple[str, Pack]]) -> list[str]:
    """Return a note for each low setpoint among these vehicles and their packs."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for name, pack in packs:
        if (held_kw := throttled_kw(pack)) is not None:
            names[
                f"it heats itself only to setpoint_c = {pack.setpoint_c:g}, where charge_curve_c lets it "
                f"take {held_kw:.3g} of its plug's {pack.max_power_kw:g} kW. To charge faster in the cold, "
                "raise setpoint_c"
            ][name] = None
    return [f"{named(list(vehicles))}: {what}." for what, vehicles in names.items()]
