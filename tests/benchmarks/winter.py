"""A winter of 20 vans under a demand charge, against hindsight, for docs/reference/measurements.md.

python -m tests.benchmarks.winter NSRDB_MINNESOTA_2013.csv bills [DISPATCH...]
python -m tests.benchmarks.winter NSRDB_MINNESOTA_2013.csv speed

Hindsight knows each night's weather, and from the month's first day the peak that it will be billed for.
A month-long LP with no temperature and no least power, which shares no code with the planner, checks it.
"""

import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import twin
from scenarios.winter.legs import Winter
from scenarios.world import hours_within
from solvers.plan import SolveOptions
from tests.benchmarks.tables import print_table
from twin.winter.simulation import live

MONTHS = ((date(2013, 1, 1), date(2013, 1, 31)), (date(2013, 2, 1), date(2013, 2, 28)))
PRICE_PER_KW = 15
KNOWN = {"forecast.scenarios": 1, "forecast.error_c": 0, "forecast.sun_error": 0, "planning.margin_c": 0}
CASE = f"""
[site]
grid_limit_kw = 220
pv_peak_kw = 30
[day]
date = 2013-01-15
start = "12:00"
hours = 24
[weather]
file = "{{weather}}"
[tariff]
price_per_kwh = 0.14
periods = [{{{{ from = "22:00", to = "06:00", price_per_kwh = 0.07 }}}}]
[[tariff.demand]]
price_per_kw = {PRICE_PER_KW}
[fleet]
file = "vans.csv"
pack = "van"
trip_cold_per_k = 0.01
"""


def write_case(weather, folder):
    """The vans drive every day but Sunday, and so stay from Saturday to Monday."""
    rng, rows = np.random.default_rng(0), ["vehicle,days,arrival,departure,trip_kwh,target_soc"]
    for number in range(1, 21):
        back, away = (
            f"{at // 60:02}:{at % 60:02}" for at in (rng.integers(900, 1140), rng.integers(360, 450))
        )
        trip_kwh = rng.integers(22, 36)
        rows += [
            f"van{number},{days},{back},{day}{away},{trip_kwh},0.9"
            for days, day in (("mon-fri", ""), ("sat", "mon "))
        ]
    (folder / "vans.csv").write_text("\n".join(rows), encoding="utf-8")
    (folder / "case.toml").write_text(CASE.format(weather=weather.resolve().as_posix()), encoding="utf-8")
    return twin.load_case(folder / "case.toml")


def months(case, first, last, dispatch="open-loop"):
    """Each month's nights. A night counts with the date on which it begins."""
    traces = {}
    for lived in live(Winter(case, first, last), "tcsc", dispatch, SolveOptions()):
        assert not lived.failure, lived.failure
        traces.setdefault(lived.leg.date.month, []).append(lived.trace)
    return list(traces.values())


def figures(traces):
    name = traces[0].bill.demand[0].name
    peak_kw = max(one.window.mean_kw for trace in traces for one in trace.bill.demand if one.name == name)
    return {
        "bill": sum(trace.bill.energy_cost for trace in traces) + PRICE_PER_KW * peak_kw,
        "peak_kw": peak_kw,
        "stored_kwh": sum(trace.stored_kwh for trace in traces),
        "unmet_kwh": sum(trace.unmet_kwh for trace in traces),
    }


def month_lp(traces):
    """The bill, were each stay free to draw its metered energy at any power, in any of its hours."""
    step_h, price = traces[0].step_h, np.concatenate([trace.price_per_kwh for trace in traces])
    pv_kw, stays, open_stays, first = np.concatenate([trace.pv_available_kw for trace in traces]), [], {}, 0
    for trace in traces:
        for visit in trace.visits:
            stay = visit.stay
            if not stay.here_already or stay.owner not in open_stays:
                open_stays[stay.owner] = {"kwh": 0.0, "most": {}}
                stays.append(open_stays[stay.owner])
            hours = hours_within(len(trace.air_c), step_h, stay.arrival_h, stay.departure_h)
            open_stays[stay.owner]["kwh"] += np.sum(visit.energies_kwh)
            open_stays[stay.owner]["most"] |= {
                first + t: stay.pack.max_power_kw * hours[t] / step_h for t in np.flatnonzero(hours)
            }
        first += len(trace.air_c)
    row, step, most_kw = np.array(
        [(n, t, kw) for n, one in enumerate(stays) for t, kw in one["most"].items()]
    ).T
    cells, steps, ones = np.arange(len(row)), len(price), np.ones(len(row))
    load, eye = (
        sparse.coo_array((ones, (step.astype(int), cells)), (steps, len(cells))),
        sparse.eye_array(steps),
    )
    energy = sparse.coo_array((step_h * ones, (row.astype(int), cells)), (len(stays), len(cells) + steps + 1))
    best = linprog(
        np.r_[0 * ones, price * step_h, PRICE_PER_KW],
        sparse.block_array([[load, -eye, None], [None, eye, -np.ones((steps, 1))]]),
        np.r_[pv_kw, np.zeros(steps)],
        energy,
        [one["kwh"] * (1 - 1e-9) for one in stays],
        [*((0, kw) for kw in most_kw), *[(0, None)] * (steps + 1)],
    )
    return best.fun


def hindsight(case, first, last):
    known = case.with_values(KNOWN)
    tries = months(known, first, last)
    ideal = month_lp(tries[0])
    tries += months(known.with_values({"tariff.so_far_kw": float(figures(tries[0])["peak_kw"])}), first, last)
    return min(map(figures, tries), key=lambda one: one["bill"] + one["unmet_kwh"]), ideal


def bill_rows(case, dispatches):
    best = [hindsight(case, *month) for month in MONTHS]
    for dispatch in dispatches:
        for (first, _), traces, (known, ideal) in zip(
            MONTHS, months(case, MONTHS[0][0], MONTHS[1][1], dispatch), best, strict=True
        ):
            ours = figures(traces)
            served = [1 - one["unmet_kwh"] / (one["stored_kwh"] + one["unmet_kwh"]) for one in (ours, known)]
            yield {
                "month": f"{first:%B}",
                "dispatch": dispatch,
                "bill": f"{ours['bill']:,.0f}",
                "peak, kW": f"{ours['peak_kw']:.1f}",
                "hindsight's bill": f"{known['bill']:,.0f}",
                "its peak, kW": f"{known['peak_kw']:.1f}",
                "over it": f"{ours['bill'] / known['bill'] - 1:+.1%}",
                "over the LP": f"{ours['bill'] / ideal - 1:+.1%}",
                "unmet, kWh": f"{ours['unmet_kwh']:.1f}",
                "of its energy": f"{served[0] / served[1]:.3%}",
            }


def seconds(folder, *arguments):
    started = time.perf_counter()
    command = [sys.executable, "-m", "twin", *arguments, str(folder), "--out", str(folder / arguments[0])]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        depot = write_case(Path(sys.argv[1]), Path(name))
        if sys.argv[2] == "bills":
            print_table(bill_rows(depot, sys.argv[3:] or ["open-loop", "track"]))
        else:
            night_s = np.median([seconds(Path(name), "plan") for _ in range(3)])
            winter_s = seconds(
                Path(name), "season", "--continuous", "--from", "2013-01-01", "--to", "2013-03-31"
            )
            print(f"tcsc plan {night_s:.1f} s; 90 days {winter_s:.0f} s: {winter_s / night_s:.0f} times")
