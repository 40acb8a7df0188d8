"""A temperature's assumed unit, checked by fitting the log in the other unit too."""

from collections.abc import Collection
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.pack import Pack
from scenarios.readers.source import Source
from scenarios.readers.vehicle_log import VehicleLog, read_vehicle_log
from twin.fitting.course import Course
from twin.fitting.spans import spans_of
from twin.fitting.thermal import bounded, fit_thermal

_CLEARLY = 1.2  # assumption: an error this many times another is no chance


class _Trial(NamedTuple):
    time_constant_h: float
    misfit: float  # the RMS error over the readings' own spread, so that their unit does not count


def check_units(log: VehicleLog, source: Source, start: Pack, known: Collection[str]) -> list[str]:
    """Refuse a log that fits better in the other of °C and °F, and return a warning if it fits as well.

    This concerns logs in which only the air, or only the pack, states its unit. If both are in one wrong
    unit, the time constant is still right.
    """
    account = log.account
    temperatures = [name for name in account.units if name.endswith("_c")]
    assumed = [name for name in temperatures if name in account.assumed]
    if len(assumed) in (0, len(temperatures)) or not (as_read := _trial(log, start, known)):
        return []
    taken = account.units[assumed[0]]
    other = "C" if taken == "°F" else "F"
    try:
        again = read_vehicle_log(
            source.model_copy(update={"units": source.units | dict.fromkeys(assumed, other)})
        )
    except InputError:  # no temperature is so high
        return []
    if not (rival := _trial(again, start, known)) or rival.misfit > _CLEARLY * as_read.misfit:
        return []
    better = as_read.misfit > _CLEARLY * rival.misfit
    keys = (" and ".join(f"log.units.{name}={unit}" for name in assumed) for unit in (other, taken[-1]))
    message = (
        f"{account.file}: {account.columns[assumed[0]]!r} states no unit, and the log fits "
        f"{'better' if better else 'as well'} in °{other} (a time constant of {rival.time_constant_h:.3g} h) "
        f"{'than' if better else 'as'} in {taken} ({as_read.time_constant_h:.3g} h): set "
        f"{', or '.join(keys)}."
    )
    if better:
        raise InputError(message)
    return [f"Warning: {message}"]


def _trial(log: VehicleLog, start: Pack, known: Collection[str]) -> _Trial | None:
    thermal = fit_thermal(spans_of([log], start.charge_efficiency, []), start, known)
    if not (thermal and thermal.time_constant):
        return None
    pack_c, found = thermal.spans["pack_c"], thermal.estimate
    errors_k = pack_c - Course(thermal.spans).predicted_c(bounded(found.pack), found.early)
    return _Trial(thermal.time_constant.value, float(((errors_k**2).mean() / pack_c.var()) ** 0.5))
