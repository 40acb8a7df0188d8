"""Small files for the readers, and ways to look at what comes back."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.readers.load import read_load
from scenarios.readers.prices import read_prices
from scenarios.readers.results import Load, Prices, Weather
from scenarios.readers.schedule import read_schedule
from scenarios.readers.sessions import read_sessions
from scenarios.readers.weather import read_weather

NEW_YORK = ZoneInfo("America/New_York")
READERS = {
    "weather": read_weather,
    "sessions": read_sessions,
    "prices": read_prices,
    "load": read_load,
    "schedule": read_schedule,
}


def seconds(stamp):
    return datetime.fromisoformat(stamp).timestamp()


def hourly(row, hours=(10, 11, 12)):
    """Fill `{h}` with each hour, `{next}` with the one after, and `{n}` with 1, 2, 3..."""
    return "".join(
        row.format(h=f"{hour:02}", next=f"{hour + 1:02}", n=n) + "\n" for n, hour in enumerate(hours, 1)
    )


def spans(series):
    """Return each entry as (start in UTC, minutes, value)."""
    return [
        (str(np.datetime64(round(start / 60), "m")), round((end - start) / 60), round(value, 6))
        for start, end, value in zip(series.start_s, series.end_s, series.values, strict=True)
    ]


def content(result):
    """Return all that a reader found, without the account of how."""
    if isinstance(result, Weather):
        return [{name: spans(series) for name, series in one.series.items()} for one in result.scenarios]
    if isinstance(result, Prices):
        return spans(result.price_per_kwh)
    if isinstance(result, Load):
        return spans(result.load_kw)
    return result.table.drop(columns="row").to_csv(index=False, float_format="%.6f")


def notes(result):
    return "\n".join(result.account.notes)
