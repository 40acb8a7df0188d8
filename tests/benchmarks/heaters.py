"""What planning the heat gains, for each kind of heater control, through January and February 2013.

    python -m tests.benchmarks.heaters NSRDB.csv [EVERY_SO_MANY_DAYS [FLEET ...]]

Every run is open-loop. Only energy up to the targets counts as delivered.
"""

import sys
from datetime import date, timedelta

import numpy as np

import twin
from scenarios.day import build_day
from solvers.plan import SolveOptions
from tests.benchmarks.tables import print_table
from twin.audit.cost import foreseen
from twin.flow import play
from twin.parallel import core_count, spread

SITE = {
    **{"site.latitude": None, "site.longitude": None, "site.timezone": None},
    **{"fleet.capacity_kwh": None, "forecast.error_c": 2},
}
NIGHT = {
    **{"day.start": "16:00", "day.hours": 16, "site.pv_peak_kw": 0, "site.grid_limit_kw": 90},
    **{"fleet.count": 20, "fleet.arrival": ["17:00", "20:00"], "fleet.departure": ["06:00", "07:30"]},
    **{"fleet.arrival_soc": [0.2, 0.5], "fleet.above_air_k": 15, "tariff.price_per_kwh": 0.2},
    "tariff.periods": [{"from": "22:00", "to": "06:00", "price_per_kwh": 0.1}],
}
FLEETS = {
    **{
        f"lfp-car, {kind}": NIGHT | {"fleet.pack": "lfp-car", "fleet.heater": kind}
        for kind in ("own", "setpoint", "power", "none")
    },
    "nmc-car, own": NIGHT | {"fleet.pack": "nmc-car", "fleet.arrival_soc": [0.35, 0.6]},
    **{f"paper, {kind}": {"fleet.count": 10, "fleet.heater": kind} for kind in ("setpoint", "power")},
}
SCHEMES = ("tcsc", "smart-heat", "instant-heat", "no-heat")


def totals(trace):
    wanted_kwh = sum(visit.stay.wanted_kwh for visit in trace.visits)
    heat_kwh = sum(sum(visit.heat_kwh) for visit in trace.visits)
    return trace.cost, wanted_kwh - trace.unmet_kwh, trace.unmet_kwh, heat_kwh


def one_day(values):
    """Return each scheme's totals, and then hindsight's."""
    case, options = twin.load_case(None, values), SolveOptions(certify=False)
    day = build_day(case)
    traces = [play(case, day, scheme, "open-loop", SolveOptions()).trace for scheme in SCHEMES]
    return [totals(trace) for trace in (*traces, foreseen(case, day, options)[0])]


def rows(weather, every=1, *fleets):
    dates = [date(2013, 1, 1) + timedelta(days) for days in range(0, 59, int(every))]
    for fleet in fleets or FLEETS:
        cases = [SITE | FLEETS[fleet] | {"weather.file": weather, "day.date": on} for on in dates]
        sums = np.sum(list(spread(one_day, cases, core_count())), axis=0)
        for scheme, (cost, delivered_kwh, unmet_kwh, heat_kwh) in zip(
            (*SCHEMES, "hindsight"), sums, strict=True
        ):
            yield {
                "fleet": fleet,
                "days": len(dates),
                "scheme": scheme,
                "of hindsight's energy": f"{delivered_kwh / sums[-1, 1]:.2%}",
                "unmet, kWh": f"{unmet_kwh:,.0f}",
                "heating, kWh": f"{heat_kwh:,.0f}",
                "cost": f"{cost:,.0f}",
                "a kWh": f"{cost / delivered_kwh:.4f}" if delivered_kwh else "-",
            }


if __name__ == "__main__":
    print_table(rows(*sys.argv[1:]))
