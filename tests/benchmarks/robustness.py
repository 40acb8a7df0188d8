"""Each dispatch and each margin, on every other day of a winter, for docs/reference/measurements.md.

    python -m tests.benchmarks.robustness WEATHER.csv [dispatch|margin]

WEATHER.csv is NREL's NSRDB export for a site in Minnesota, 2013.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd

import twin
from scenarios.day import build_day
from solvers.plan import SolveOptions
from tests.benchmarks.tables import print_table
from twin.audit.verdict import short_visits
from twin.flow import play
from twin.parallel import core_count, spread

PACKS = ("paper", "insulated")
MARGINS_C = {"paper": (0, 0.5, 1, 2), "insulated": (0, 1)}
DATES = list(pd.date_range("2013-01-01", "2013-02-28", freq="2D").date)
STATION = {
    "site": {"timezone": "America/Chicago", "grid_limit_kw": 35, "pv_peak_kw": 30},
    "fleet": {"count": 10},
    "forecast": {"method": "synthetic", "scenarios": 30, "error_c": 2},
}


def station(weather, values):
    return twin.load_case(None, STATION | {"weather.file": weather} | values)


def figures(days):
    stored_kwh, best_kwh = days["stored_kwh"].sum(), days["hindsight_stored_kwh"].sum()
    cost, best = days["cost"].sum(), days["hindsight_cost"].sum()
    return {
        "stored, kWh": f"{stored_kwh:,.0f}",
        "of hindsight": f"{stored_kwh / best_kwh:.2%}",
        "cost": f"{cost:,.0f}",
        "a kWh": f"{cost / stored_kwh:.4f}",
        "over hindsight": f"{cost / stored_kwh / (best / best_kwh) - 1:+.1%}",
        "failed days": (days["verdict"] == "fail").sum(),
    }


def dispatch_rows(weather):
    for pack in PACKS:
        table = twin.sweep(station(weather, {"fleet.pack": pack}), {"day.date": DATES}, dispatch="all")
        assert not table["error"].any() and table["headroom_kw"].min() >= 0
        for dispatch, days in table.groupby("dispatch", sort=False):
            yield {"pack": pack, "dispatch": dispatch, **figures(days)}
        short = days["hindsight_unmet_kwh"] > 0.5
        best = days.assign(stored_kwh=days["hindsight_stored_kwh"], cost=days["hindsight_cost"])
        best["verdict"] = short.map({True: "fail", False: "pass"})
        yield {"pack": pack, "dispatch": "hindsight", **figures(best)}


def open_loop(case, date):
    case = case.with_values({"day.date": date})
    day = play(case, build_day(case), "tcsc", "open-loop", SolveOptions(certify=False))
    trace, planned_kwh = day.trace, sum(day.planned_kwh.values())
    off_plan, failed = trace.stored_kwh < 0.98 * planned_kwh, bool(short_visits(case, trace))
    return trace.stored_kwh + trace.unmet_kwh, planned_kwh, trace.stored_kwh, trace.cost, off_plan, failed


def margin_rows(weather):
    """Use other draws than the dispatch table, so that it does not test the margin on what chose it."""
    for pack in PACKS:
        for margin_c in MARGINS_C[pack]:
            values = {"fleet.pack": pack, "planning.margin_c": margin_c}
            case = station(weather, values | {"forecast.seed": 2, "fleet.seed": 2})
            days = spread(partial(open_loop, case), DATES, core_count())
            wanted, planned, stored, cost, fell, failed = np.sum(list(days), axis=0)
            yield {
                "pack": pack,
                "margin, K": margin_c,
                "planned": f"{planned / wanted:.1%}",
                "stored": f"{stored / wanted:.1%}",
                "cost a kWh": f"{cost / stored:.4f}",
                "days off plan": f"{fell:.0f}",
                "days short": f"{failed:.0f}",
            }


if __name__ == "__main__":
    for name in sys.argv[2:] or ("dispatch", "margin"):
        print_table({"dispatch": dispatch_rows, "margin": margin_rows}[name](sys.argv[1]))
