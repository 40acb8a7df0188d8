"""An example as files to edit."""

import re
from datetime import date

import numpy as np

from scenarios import examples
from scenarios.case import Case, load_case
from scenarios.case.load import PVLIB_PREFIX
from scenarios.case.sections import Day
from scenarios.errors import InputError
from scenarios.timing.series import means
from scenarios.timing.window import Window, day_window, local_time
from scenarios.weather.place import locate
from scenarios.weather.record import Record

_WINTER_DAYS = 92  # from 1 December, and a day past February


def example_files(name: str) -> dict[str, str]:
    """Return each file's name and text. Weather that pvlib installs becomes a winter of plain CSV."""
    if not (folder := examples.folder_of(name)):
        raise InputError(f"Unknown example {name!r}. The examples are {', '.join(examples.names())}.")
    texts = {path.name: path.read_text(encoding="utf-8") for path in sorted(folder.iterdir())}
    installed = re.search(f'"{PVLIB_PREFIX}[^"]*"', texts["case.toml"])
    if installed:
        texts["case.toml"] = texts["case.toml"].replace(
            installed[0], '"weather.csv"'.ljust(len(installed[0]))
        )
        texts["weather.csv"] = _winter_csv(load_case(folder))
    return texts


def _winter_csv(case: Case) -> str:
    place = locate(case, [])
    assert place.air is not None and isinstance(case.day.date, date)
    start = day_window(
        Day(start="00:00"), date(case.day.date.year - (case.day.date.month < 12), 12, 1), place.zone
    ).start
    window, record = Window(start, 1.0, 24 * _WINTER_DAYS), Record(case, place, 0.0)
    names = ("air_c", "ghi_w_per_m2", "dhi_w_per_m2", "wind_m_per_s")
    rows = np.transpose([means(record.near(place.air, 0, name, window), window.edges_s) for name in names])
    lines = [
        ",".join(
            [local_time(time_s, place.zone).isoformat(timespec="minutes"), *(f"{value:g}" for value in row)]
        )
        for time_s, row in zip(window.edges_s, rows.round(2), strict=False)
    ]
    return "\n".join([",".join(["time", *names]), *lines, ""])
