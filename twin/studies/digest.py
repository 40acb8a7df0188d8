"""What a study's table comes to: totals, worst days, slopes on temperature, and a few sentences."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.audit.metrics import ratio
from twin.studies.job import Row

_RUN = ["scheme", "dispatch"]
_WORST_DAYS = 5
_SUMMED = (
    *(
        "cost",
        "wanted_kwh",
        "cut_kwh",
        "stored_kwh",
        "unmet_kwh",
        "charge_kwh",
        "heat_kwh",
        "grid_kwh",
        "pv_used_kwh",
    ),
    *("pv_curtailed_kwh", "hindsight_cost", "hindsight_stored_kwh", "hindsight_surplus_kwh"),
    *("surplus_kwh", "cool_kwh", "cabin_kwh", "energy_cost", "demand_cost", "export_revenue", "vehicle_cost"),
    *("base_load_kwh", "battery_in_kwh", "battery_out_kwh", "battery_short_kwh", "export_kwh"),
    *("hindsight_energy_cost", "hindsight_demand_cost", "hindsight_export_revenue", "hindsight_vehicle_cost"),
)
_SLOPED = ("cost", "cost_per_kwh", "overhead_rate", "expected_cost_per_kwh", "expected_overhead_rate")


def digest(kind: str, table: pd.DataFrame, varied: list[str], known: Row) -> Row:
    """Return the summary's own part, with some `known` facts. A run with no result is in no figure."""
    done = table[table["verdict"] != ""]
    groups = [(dict(zip(_RUN, key, strict=True)), rows) for key, rows in done.groupby(_RUN, sort=False)]
    facts = dict(known)
    if kind == "season":
        facts["totals"] = [names | _totals(rows) for names, rows in groups]
        worst = done.assign(short=done["unmet_kwh"].round(2)).sort_values(
            ["short", "cost_per_kwh"], ascending=False, kind="stable"
        )
        shown = ["date", *_RUN, "mean_air_c", "verdict", "unmet_kwh", "cost", "cost_per_kwh", "overhead_rate"]
        facts["worst_days"] = _records(worst[shown].head(_WORST_DAYS))
    else:
        facts["rows"] = _records(table)
    if kind == "season" or varied in (["weather.shift_c"], ["weather.surprise_c"]):
        facts["slopes"] = [names | _slopes(rows) for names, rows in groups]
    sentences = {"compare": _compared, "sweep": _swept, "season": _seasoned}[kind]
    headline = [
        *(sentences(done, facts, varied) if len(done) else ()),
        *_sloped(facts),
        *_past_targets(groups),
        *(() if facts.get("continuous") else _flattered(groups)),
        *_faults(kind, table),
    ]
    return {"headline": headline, **facts}


def _records(table: pd.DataFrame) -> list[Row]:
    return json.loads(table.to_json(orient="records", double_precision=12))


def _totals(rows: pd.DataFrame) -> Row:
    sums = {name: float(rows[name].sum()) for name in _SUMMED}
    pv_kwh = sums["pv_used_kwh"] + sums["pv_curtailed_kwh"] + sums["export_kwh"]
    return {
        "days": len(rows),
        "failed_days": int((rows["verdict"] == "fail").sum()),
        **sums,
        "cost_per_kwh": ratio(sums["vehicle_cost"], sums["stored_kwh"] - sums["surplus_kwh"]),
        "overhead_rate": ratio(sums["heat_kwh"], sums["heat_kwh"] + sums["charge_kwh"]),
        "solar_usage_rate": ratio(sums["pv_used_kwh"], pv_kwh),
        "peak_grid_kw": float(rows["peak_grid_kw"].max()),
    }


def _slopes(rows: pd.DataFrame) -> Row:
    """Return least-squares slopes on the day's mean air temperature, for each kelvin warmer."""
    slopes: Row = {}
    for name in _SLOPED:
        air_c, values = rows[["mean_air_c", name]].dropna().to_numpy(dtype=float).T
        defined = len(air_c) > 1 and np.ptp(air_c) > 1e-6
        slopes[f"{name}_per_k"] = float(np.polyfit(air_c, values, 1)[0]) if defined else None
    return slopes


def _name(row: Row) -> str:
    return f"{row['scheme']} ({row['dispatch']})"


def _compared(done: pd.DataFrame, facts: Row, varied: list[str]) -> Iterator[str]:
    """A run that leaves a vehicle short is never called the cheapest."""
    served = done[done["short_vehicles"] == 0]
    if len(served):
        best = served.loc[served["cost"].round(6).idxmin()].to_dict()
        yield f"Of the runs that serve every vehicle, {_name(best)} costs least: {best['cost']:.2f}."
    else:
        best = done.loc[done["unmet_kwh"].idxmin()].to_dict()
        yield (
            f"No run serves every vehicle. {_name(best)} comes nearest, with {best['unmet_kwh']:.1f} kWh "
            "unmet."
        )
    short = [f"{_name(row)} {row['unmet_kwh']:.1f} kWh" for row in _records(done[done["short_vehicles"] > 0])]
    if short and len(served):
        yield f"These leave vehicles short, so their cost does not compare: {', '.join(short)}."


def _swept(done: pd.DataFrame, facts: Row, varied: list[str]) -> Iterator[str]:
    def where(row: Row) -> str:
        return ", ".join(f"{key} = {row[key]}" for key in varied) + f" with {_name(row)}"

    rows = _records(done)
    passed = [row for row in rows if row["verdict"] == "pass"]
    yield f"{len(passed)} of {len(rows)} runs pass the audit."
    if passed and any(abs(row["cost"] - row["vehicle_cost"]) >= 0.005 for row in rows):
        best = min(passed, key=lambda row: round(row["cost"], 2))
        yield f"Of those, the site's bill is least, {best['cost']:,.2f}, at {where(best)}."
    elif priced := [row for row in passed if row["cost_per_kwh"] is not None]:
        best = min(priced, key=lambda row: row["cost_per_kwh"])
        yield f"Of those, a needed kWh costs least, {best['cost_per_kwh']:.4f}, at {where(best)}."
    if (worst := max(rows, key=lambda row: row["unmet_kwh"]))["short_vehicles"]:
        yield f"Most energy is unmet, {worst['unmet_kwh']:.1f} kWh, at {where(worst)}."


def _seasoned(done: pd.DataFrame, facts: Row, varied: list[str]) -> Iterator[str]:
    for total in facts["totals"]:
        shared = abs(total["cost"] - total["vehicle_cost"]) >= 0.005
        cost = f"{total['vehicle_cost']:z,.2f}" + f" of the site's bill of {total['cost']:,.2f}" * shared
        yield (
            f"{_name(total)} stores {total['stored_kwh']:,.0f} kWh for {cost}, and leaves "
            f"{total['unmet_kwh']:,.1f} kWh unmet. {total['failed_days']} of {total['days']} days fail the "
            "audit."
        )
    yield from _cut(facts)
    for month in facts.get("months", ()):
        yield _billed(month)


def _cut(facts: Row) -> Iterator[str]:
    total = facts["totals"][0]
    if (cut_kwh := total["cut_kwh"]) < 0.05:
        return
    if facts.get("continuous"):
        yield f"{cut_kwh:,.1f} kWh were still to be charged where the season or its data ended."
    else:
        yield (
            f"The days' windows cut {cut_kwh:,.1f} kWh off the stays, which is "
            f"{cut_kwh / (cut_kwh + total['wanted_kwh']):.0%} of their energy. It is not charged on the day "
            "that cuts it, nor counted as unmet: --continuous cuts nothing."
        )


def _billed(month: Row) -> str:
    charges = "".join(
        f", {one['name']} {one['cost']:,.2f} on {one['billed_kw']:.1f} kW" for one in month["demand"]
    )
    sold = f", less {month['export_revenue']:,.2f} for export" if month["export_revenue"] >= 0.005 else ""
    return (
        f"{month['month']} ({month['hours'] / 24:.3g} days) with {_name(month)} costs {month['cost']:,.2f}"
        + (f": energy {month['energy_cost']:,.2f}{charges}{sold}." if charges or sold else ".")
    )


def _sloped(facts: Row) -> Iterator[str]:
    for slope in facts.get("slopes", ()):
        cost, overhead = slope["cost_per_kwh_per_k"], slope["overhead_rate_per_k"]
        if cost is not None and overhead is not None:
            yield (
                f"With {_name(slope)}, each kelvin colder moves the cost of a needed kWh by {-cost:+.4f}, "
                f"and the heating overhead by {-100 * overhead:+.2f} points."
            )


def _past_targets(groups: list[tuple[Row, pd.DataFrame]]) -> Iterator[str]:
    over = [
        f"{_name(run)} {kwh:,.1f} kWh" for run, rows in groups if (kwh := rows["surplus_kwh"].sum()) >= 0.05
    ]
    if over:
        yield f"Stored past the targets, and not counted in the cost of a kWh: {', '.join(over)}."


def _flattered(groups: list[tuple[Row, pd.DataFrame]]) -> Iterator[str]:
    low = [
        f"{_name(run)} {kwh:,.1f} kWh"
        for run, rows in groups
        if (kwh := rows["battery_short_kwh"].sum()) >= 0.05
    ]
    if low:
        yield f"The battery ended under its starting charge, which flatters the cost: {', '.join(low)}."


def _faults(kind: str, table: pd.DataFrame) -> Iterator[str]:
    if len(errors := table["error"][table["error"] != ""]):
        yield (
            f"{len(errors)} of {len(table)} runs ended in an error, and {kind}.csv says why. The first: "
            f"{errors.iloc[0]}"
        )
    if cut := int((table["status"] == "time-limit").sum()):
        yield f"The time limit cut in on {cut} of the runs, whose figures may differ another time."
