"""The building behind the same meter: what it really draws, and what the planner expects of it."""

from dataclasses import replace

import numpy as np

from scenarios.case import files
from scenarios.case.sections import Load
from scenarios.readers.load import read_load
from scenarios.timing.wall import Wording, file_means
from scenarios.timing.window import Window
from scenarios.weather.forecast import unit_errors
from scenarios.weather.record import Record
from scenarios.world import Ensemble, Floats

_FILE_ERROR_FRACTION = 0.1  # assumption
_WORDS = Wording("load", "loads", "site.load")


def building_kw(keys: Load, window: Window, notes: list[str]) -> Floats:
    """Return each step's mean load, over a span of any length."""
    if keys.kw is not None:
        return np.full(window.steps, keys.kw)
    load = files.read(read_load, keys, window.start.tzinfo, "site.load")
    return file_means(load.load_kw, load.dated, load.account, _WORDS, window, keys.date, notes)


def error_fraction(keys: Load) -> float:
    default = _FILE_ERROR_FRACTION if keys.file else 0.0
    return default if keys.error_fraction is None else keys.error_fraction


def error_note(keys: Load) -> str:
    fraction = error_fraction(keys)
    known = f"as a forecast with an error of {fraction * 100:g} %" if fraction else "exactly"
    source = "an assumption: set " if keys.error_fraction is None else ""
    return f"The planner knows the building's load {known} ({source}site.load.error_fraction)."


def with_building(weather: Ensemble, record: Record, window: Window, purpose: str) -> Ensemble:
    """Add the building to scenarios. The forecast errs from reality as each scenario does from it."""
    if (keys := record.case.site.load) is None:
        return weather
    count = len(weather.probability)
    errors = unit_errors(record, window, 1, "forecast building")
    errors = errors + unit_errors(record, window, count, f"{purpose} building")
    load_kw = building_kw(keys, window, []) * np.exp(error_fraction(keys) * errors)
    return replace(weather, base_load_kw=load_kw)
