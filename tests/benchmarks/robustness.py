"""Print the tables of docs/robustness.md: each dispatch and each margin, through January and February.

    python -m tests.benchmarks.robustness WEATHER.csv [dispatch|margin]

WEATHER.csv is NREL's NSRDB export for a site in Minnesota, 2013.
"""

import sys

import twin
from tests.benchmarks.tables import print_table

PACKS = ("paper", "insulated")
MARGINS_C = (0, 0.5, 1, 2, 3)
STATION = {
    "site": {"timezone": "America/Chicago", "grid_limit_kw": 35, "pv_peak_kw": 30},
    "fleet": {"count": 10},
    "forecast": {"method": "synthetic", "scenarios": 30, "error_c": 2},
}


def winter(weather, values, dispatch):
    case = twin.load_case(None, STATION | {"weather.file": weather} | values)
    table = twin.season(case, "2013-01-01", "2013-02-28", dispatch=dispatch)
    assert not table["error"].any() and table["headroom_kw"].min() >= 0
    return table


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
        table = winter(weather, {"fleet.pack": pack}, "all")
        for dispatch, days in table.groupby("dispatch", sort=False):
            yield {"pack": pack, "dispatch": dispatch, **figures(days)}
        short = days["hindsight_unmet_kwh"] > 0.5
        best = days.assign(stored_kwh=days["hindsight_stored_kwh"], cost=days["hindsight_cost"])
        best["verdict"] = short.map({True: "fail", False: "pass"})
        yield {"pack": pack, "dispatch": "hindsight", **figures(best)}


def margin_rows(weather):
    """Use other draws than the dispatch table, so that it does not test the margin on what chose it."""
    for pack in PACKS:
        for scenarios in (10, 30):
            for margin_c in MARGINS_C:
                values = {"fleet.pack": pack, "planning.margin_c": margin_c, "forecast.scenarios": scenarios}
                days = winter(weather, values | {"forecast.seed": 2, "fleet.seed": 2}, "open-loop")
                yield {"pack": pack, "scenarios": scenarios, "margin, K": margin_c, **figures(days)}


if __name__ == "__main__":
    for name in sys.argv[2:] or ("dispatch", "margin"):
        print_table({"dispatch": dispatch_rows, "margin": margin_rows}[name](sys.argv[1]))
