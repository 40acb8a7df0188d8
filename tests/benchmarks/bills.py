"""Bill simulated months with the twin's meter and with NREL's PySAM, on URDB records.

Run `pip install nrel-pysam`, then `python -m tests.benchmarks.bills RECORD.json ...`.
"""

import json
import sys
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

import twin
from scenarios.day import build_day
from scenarios.tariff.months import monthly_charges
from scenarios.tariff.rates import step_prices
from scenarios.timing.wall import wall_clock
from scenarios.timing.window import Window
from scenarios.world import Outlook
from tests.benchmarks.tables import print_table
from twin.dispatch.knowledge import declarations
from twin.dispatch.on_arrival import OnArrival
from twin.station.meter import bill
from twin.station.simulation import simulate

MONTHS = date(2018, 1, 1), date(2018, 7, 1)  # PySAM's year starts on a Monday, and has 365 days
DAYS, STEPS = 31, 96
DEPOT = {"site.grid_limit_kw": 600, "site.load.kw": 25, "forecast.scenarios": 1}


def month_kw(first):
    """Return the draw of `real-depot` and a building, charged on arrival, from midnight to midnight."""
    days_kw = []
    for number in range(-1, DAYS):
        day = build_day(twin.load_case("real-depot", DEPOT | {"day.date": first + timedelta(days=number)}))
        days_kw.append(
            simulate(day.outlook, day.reality, OnArrival(declarations(day.outlook, day.reality))).grid_kw
        )
    midnight = STEPS - 4 * day.outlook.start.hour
    return np.concatenate(days_kw)[midnight : midnight + DAYS * STEPS]


def ours(path, first, grid_kw):
    tariff = twin.load_case(None, {"tariff.urdb": path}).tariff
    window = Window(
        datetime(first.year, first.month, 1, tzinfo=ZoneInfo("America/New_York")), 0.25, len(grid_kw)
    )
    dates, prices = [first + timedelta(days) for days in range(DAYS)], step_prices(tariff, window, [])
    charges = [
        one.within(wall_clock(window), first, 0.0) for one in monthly_charges(tariff, window, dates, [])
    ]
    outlook = Outlook(window.start, 0.25, "continuous", prices, np.inf, None, (), None, "", demand=charges)
    paid = bill(outlook, grid_kw, 0 * grid_kw)
    return paid.energy_cost, paid.demand_cost


def pysam(path, first, grid_kw):
    from PySAM import Utilityrate5
    from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

    record = json.loads(path.read_text())
    year_kw, start = np.zeros(365 * STEPS), (first.timetuple().tm_yday - 1) * STEPS
    year_kw[start : start + len(grid_kw)] = grid_kw
    model = Utilityrate5.new()
    model.assign(
        {
            "ElectricityRates": URDBv8_to_ElectricityRates(record.get("items", [record])[0])
            | {"rate_escalation": [0]},
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0.0] * len(year_kw), "degradation": [0]},
            "Load": {"load": year_kw.tolist()},
        }
    )
    model.execute()
    out, month = model.Outputs, first.month - 1
    demand = out.year1_monthly_dc_fixed_with_system[month] + out.year1_monthly_dc_tou_with_system[month]
    return out.year1_monthly_ec_charge_with_system[month], demand


def row(path, first, grid_kw):
    (energy, demand), (their_energy, their_demand) = ours(path, first, grid_kw), pysam(path, first, grid_kw)
    return {
        "record": path.stem,
        "month": f"{first:%Y-%m}",
        "kWh": f"{grid_kw.sum() / 4:,.0f}",
        "peak, kW": f"{grid_kw.max():.1f}",
        "energy": f"{energy:,.2f}",
        "PySAM's": f"{their_energy:,.2f}",
        "demand": f"{demand:,.2f}",
        "PySAM's ": f"{their_demand:,.2f}",
        "difference": f"{abs(energy - their_energy) + abs(demand - their_demand):.6f}",
    }


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    draws_kw = {first: month_kw(first) for first in MONTHS}
    print_table(row(Path(name).resolve(), *month) for name in sys.argv[1:] for month in draws_kw.items())
