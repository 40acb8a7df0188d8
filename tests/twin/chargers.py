"""A small depot on 15 January 2024 in UTC, from 00:00 for 12 hours, and schedules for it."""

import numpy as np

import twin
from scenarios.day import build_day
from twin.given_plan import lay_plan

CASE = """\
[site]
latitude = 51.5
longitude = 0
timezone = "UTC"
grid_limit_kw = 30
pv_peak_kw = 0
[day]
date = 2024-01-15
start = "00:00"
hours = 12
[weather]
air_c = [20, 20]
clear_sky_fraction = 0.5
[forecast]
scenarios = 2
error_c = 0
[tariff]
price_per_kwh = 0.1
periods = [{ from = "04:00", to = "12:00", price_per_kwh = 0.3 }]
[fleet]
file = "sessions.csv"
pack = "van"
"""
TWO = ("a,01:00,09:00,0.3", "b,02:00,10:00,0.5")
COLD = {"weather.air_c": [-15, -15]}


def depot(folder, stays=TWO, columns="", values=None):
    """`stays` are rows of vehicle, arrival, departure, arrival_soc and the further `columns`."""
    header = ",".join(filter(None, ["vehicle,arrival,departure,arrival_soc", columns]))
    (folder / "sessions.csv").write_text("\n".join([header, *stays, ""]), encoding="utf-8")
    (folder / "case.toml").write_text(CASE, encoding="utf-8")
    return twin.load_case(folder, values or {})


def laid(case, source):
    """Return a schedule as the plan that is replayed, and the notes that it adds."""
    day = build_day(case)
    noted, given = lay_plan(case, day, source)
    return given.plan, " ".join(noted.notes[len(day.notes) :])


def by_hour(power_kw):
    return np.reshape(power_kw, (-1, 4)).mean(axis=1).round(6).tolist()
