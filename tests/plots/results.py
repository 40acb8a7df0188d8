"""Small real days and studies, each made once, as (summary, tables)."""

import csv
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import twin
from plots.figures.canvas import Sheet
from plots.report import draw

NAMES = ["<script>alert(1)</script>", "<b>x</b>", "$a_1$", "$\\oops$", "=1+1", "_x", "W" * 150, "电动车一号"]
SMALL = {"fleet.count": 2, "forecast.scenarios": 3, "day.step_minutes": 30}
DAYS = {
    "mild": {},
    "cold snap": {"weather.surprise_c": -12, "site.chargers": 1},
    "no vehicles": {"fleet.count": 0},
    "no pv, negative prices": {"site.pv_peak_kw": 0, "tariff.periods": [], "tariff.price_per_kwh": -0.05},
    "clocks go back": {"day.date": "2023-11-04", "day.hours": 48, "day.step_minutes": 60},
    "nobody comes": {"disruptions.no_shows": ["ev1", "ev2"]},
    "one step": {"day.start": "12:00", "day.hours": 1, "day.step_minutes": 60},
}


def case(values=None):
    """The rough example's site and weather, with two drawn vehicles and nothing going wrong."""
    return twin.load_case(
        "rough-day", {"disruptions": {}, "weather.surprise_c": 0, **SMALL, **(values or {})}
    )


def day(name):
    return run(name).summary, run(name).tables


@cache
def run(name):
    if name == "odd names":
        return _odd_names()
    if name == "given plan":
        plan = pd.DataFrame({"vehicle": "ev1", "step": range(8, 14), "charge_kw": 7.0, "heat_kw": 0.0})
        return twin.replay(case(), plan)
    return twin.run(case(DAYS[name]), samples=6 if name == "cold snap" else 0)


def _odd_names():
    """Thermostats, and a first stay of no length."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sessions.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            rows = [(name, "08:10", "16:00" if index else "08:10", 0.5) for index, name in enumerate(NAMES)]
            csv.writer(file).writerows([("vehicle", "arrival", "departure", "arrival_soc"), *rows])
        return twin.run(case({"fleet.count": None, "fleet.file": str(path)}), scheme="instant-heat")


def broken(problem):
    raise RuntimeError("<script>no plan</script>")


@cache
def study(kind):
    """Each has a scheme that fails, and one that leaves vehicles short."""
    with tempfile.TemporaryDirectory() as folder:
        how = {"scheme": ["tcsc", "no-heat", broken], "out": folder, "report": False, "jobs": 1}
        if kind == "compare":
            twin.compare(case(), **how)
        elif kind == "sweep":
            twin.sweep(case(), {"fleet.pack": ["paper", "insulated"]}, **how)
        else:
            twin.season(case(), "2023-01-06", "2023-01-07", **how)
        table = twin.load_result(folder)
        traces = {path.stem: pd.read_csv(path) for path in Path(folder).glob("*.csv")}
    return table.attrs["summary"], traces | {kind: table}


def drawn(name, result, **options):
    """Draw as the report does, outside pyplot."""
    return draw(name, *result, Sheet().add_subplot(), **options)
