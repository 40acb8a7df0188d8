"""A continuous season's bill, by calendar month."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from scenarios.world import clock_time
from twin.station.meter import export_price_per_kwh
from twin.studies.job import Row
from twin.winter.simulation import Lived


def month_parts(lived: Lived) -> list[Row]:
    """Return what a day adds to the bill of each calendar month that it touches."""
    outlook, trace = lived.day.outlook, lived.trace
    times = [clock_time(outlook.start, step * outlook.step_h) for step in range(outlook.steps)]
    months, parts = [min(date(time.year, time.month, 1), lived.leg.last_month) for time in times], []
    for month in dict.fromkeys(months):
        inside = np.array([one == month for one in months])
        grid_kwh, step = trace.grid_kw * inside * outlook.step_h, int((trace.grid_kw + inside * 1e9).argmax())
        charges = [
            {
                "name": lived.leg.months[one.name].rule,
                "cost": one.cost,
                "share": charge.share,
                "billed_kw": one.billed_kw,
                "peak_kw": one.window.mean_kw if one.window else None,
                "time": clock_time(outlook.start, one.window.from_h).isoformat() if one.window else None,
            }
            for one, charge in zip(trace.bill.demand, outlook.demand, strict=True)
            if lived.leg.months[one.name].month == month
        ]
        parts.append(
            {
                "month": f"{month:%Y-%m}",
                "hours": float(inside.sum()) * outlook.step_h,
                "grid_kwh": float(grid_kwh.sum()),
                "energy_cost": float(outlook.price_per_kwh @ grid_kwh),
                "export_revenue": float(export_price_per_kwh(outlook) @ (trace.export_kw * inside))
                * outlook.step_h,
                "peak_grid_kw": float(trace.grid_kw[step]),
                "peak_time": times[step].isoformat(),
                "demand": charges,
            }
        )
    return parts


def months_of(rows: Iterable[Row]) -> list[Row]:
    """Return each calendar month's bill, from one run's days in order."""
    by_month: dict[str, list[tuple[str, Row]]] = {}
    for row in rows:
        for part in row.get("months", ()):
            by_month.setdefault(part["month"], []).append((row["date"], part))
    return [_month(month, parts) for month, parts in by_month.items()]


def _month(month: str, parts: list[tuple[str, Row]]) -> Row:
    sums = {
        key: sum(part[key] for _, part in parts)
        for key in ("hours", "grid_kwh", "energy_cost", "export_revenue")
    }
    peak_date, highest = max(parts, key=lambda pair: pair[1]["peak_grid_kw"])
    demand: dict[str, Row] = {}
    for on, charge in ((on, charge) for on, part in parts for charge in part["demand"]):
        last = demand.get(charge["name"], {"cost": 0.0, "peak_kw": None})
        higher = charge["peak_kw"] is not None and (
            last["peak_kw"] is None or charge["peak_kw"] > last["peak_kw"] + 1e-6
        )
        peak = {"peak_kw": charge["peak_kw"], "time": charge["time"], "date": on} if higher else {}
        demand[charge["name"]] = (
            charge
            | {"date": None}
            | last
            | peak
            | {"cost": last["cost"] + charge["cost"], "billed_kw": charge["billed_kw"]}
        )
    demand_cost = float(sum(charge["cost"] for charge in demand.values()))
    return {
        "month": month,
        "cost": sums["energy_cost"] + demand_cost - sums["export_revenue"],
        "demand_cost": demand_cost,
        **sums,
        "peak_grid_kw": highest["peak_grid_kw"],
        "peak_time": highest["peak_time"],
        "peak_date": peak_date,
        "demand": list(demand.values()),
    }
