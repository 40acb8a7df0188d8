"""What a study's table comes to: totals, worst days, slopes on temperature, and a few sentences."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from scenarios.amounts import money
from scenarios.words import named
from twin.audit.metrics import ratio
from twin.studies.job import Row

_RUN = ["scheme", "dispatch"]
_WORST_DAYS = 5
_OF_A_WORST_DAY = (
    "date",
    *_RUN,
    "mean_air_c",
    "verdict",
    "unmet_kwh",
    "cost",
    "cost_per_kwh",
    "overhead_rate",
)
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
    "trip_lacking_kwh",
    *("hindsight_energy_cost", "hindsight_demand_cost", "hindsight_export_revenue", "hindsight_vehicle_cost"),
)
_SLOPED = ("cost", "cost_per_kwh", "overhead_rate", "expected_cost_per_kwh", "expected_overhead_rate")
# A continuous day's cost holds the rise of the month's demand charges, which is not that day's doing.
_SLOPED_IN_A_WINTER = ("energy_cost", "overhead_rate", "expected_overhead_rate")


def digest(kind: str, table: pd.DataFrame, varied: list[str], known: Row, currency: str | None = None) -> Row:
    """Return the summary's own part, with some `known` facts. A run with no result is in no figure."""
    done = table[table["verdict"] != ""]
    groups = [(dict(zip(_RUN, key, strict=True)), rows) for key, rows in done.groupby(_RUN, sort=False)]
    facts = {"currency": currency, **known}
    if kind == "season":
        facts["totals"] = [names | totals(rows) for names, rows in groups]
        facts["worst_days"] = (
            _worst_nights(groups, facts["months"]) if facts.get("continuous") else _worst_days(done)
        )
    else:
        facts["rows"] = _records(table)
    if kind == "season" or varied in (["weather.shift_c"], ["weather.surprise_c"]):
        sloped = _SLOPED_IN_A_WINTER if facts.get("continuous") else _SLOPED
        facts["slopes"] = [
            names | _slopes(_working(rows) if facts.get("continuous") else rows, sloped)
            for names, rows in groups
        ]
    sentences = {"compare": _compared, "sweep": _swept, "season": _seasoned}[kind]
    headline = [
        *(sentences(done, facts, varied) if len(done) else ()),
        *(_unguarded(groups) if kind == "season" else ()),
        *_sloped(facts),
        *_past_targets(groups),
        *(() if facts.get("continuous") else _flattered(groups)),
        *_faults(kind, table),
    ]
    return {"headline": headline, **facts}


def notes_of_days(by_date: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the notes that all of a season's days share, and a word of the others."""
    every = list(by_date.values())
    common = [note for note in every[0] if all(note in notes for notes in every)]
    own = {on: other for on, notes in by_date.items() if (other := [n for n in notes if n not in common])}
    if not own:
        return common
    return [
        *common,
        f"{len(own)} of the days have notes of their own, which tcsc season --continuous lists. The first, "
        f"{min(own)}: {' '.join(own[min(own)])}",
    ]


def _records(table: pd.DataFrame) -> list[Row]:
    return json.loads(table.to_json(orient="records", double_precision=12))


def totals(rows: pd.DataFrame) -> Row:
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


def _worst_days(done: pd.DataFrame) -> list[Row]:
    worst = done.assign(short=done["unmet_kwh"].round(2)).sort_values(
        ["short", "cost_per_kwh"], ascending=False, kind="stable"
    )
    return _records(worst[list(_OF_A_WORST_DAY)].head(_WORST_DAYS))


def _worst_nights(groups: list[tuple[Row, pd.DataFrame]], months: list[Row]) -> list[Row]:
    """The runs take turns, so that a failing baseline does not hide the plan's own worst night."""
    ranked = [
        (turn, night)
        for run, rows in groups
        for turn, night in enumerate(_nights(rows, [one for one in months if _name(one) == _name(run)]))
    ]
    ranked.sort(key=lambda pair: (pair[0], pair[1]["verdict"] != "fail"))
    return [night for _, night in ranked[:_WORST_DAYS]]


def _nights(rows: pd.DataFrame, months: list[Row]) -> list[Row]:
    """Return one run's failed nights, then that of its dearest peak, its coldest, and the other peaks'."""
    shown = [*_OF_A_WORST_DAY, "energy_cost", "peak_grid_kw", "short_vehicles", "trip_lacking_kwh", "error"]
    by_date = {row["date"]: row for row in _records(rows[shown])}
    failed = sorted(
        (row for row in by_date.values() if row["verdict"] == "fail"),
        key=lambda row: -round(row["unmet_kwh"] + row["trip_lacking_kwh"], 2),
    )
    peaks = [
        (on, f"set the peak of {month['month']}")
        for month in sorted(months, key=lambda month: (-month["demand_cost"], -month["peak_grid_kw"]))
        for on in [charge["date"] for charge in month["demand"]] or [month["peak_date"]]
        if on in by_date and month["peak_grid_kw"] > 0
    ]
    coldest = min(by_date, key=lambda on: by_date[on]["mean_air_c"])
    reasons = [
        *((row["date"], _failure(row)) for row in failed),
        *peaks[:1],
        (coldest, "coldest"),
        *peaks[1:],
    ]
    why: dict[str, list[str]] = {}
    for on, reason in dict.fromkeys(reasons):
        why.setdefault(on, []).append(reason)
    return [by_date[on] | {"why": ", ".join(words)} for on, words in why.items()]


def _failure(row: Row) -> str:
    if row["trip_lacking_kwh"] > 0:
        return "a trip not finished"
    return f"{row['short_vehicles']:g} left short" if row["short_vehicles"] else "failed the audit"


def _working(rows: pd.DataFrame) -> pd.DataFrame:
    """A day on which no vehicle arrives is cheap however cold, and would only tilt a fit."""
    return rows[rows["vehicles"] != 0]


def _slopes(rows: pd.DataFrame, names: tuple[str, ...]) -> Row:
    """Return least-squares slopes on the day's mean air temperature, for each kelvin warmer."""
    slopes: Row = {}
    for name in names:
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
        least = money(best["cost"], facts["currency"])
        yield f"Of the runs that serve every vehicle, {_name(best)} costs least: {least}."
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
    every = f" on every day from {facts['from']} to {facts['to']}" if "from" in facts else ""
    gaps = max(row.get("days_without_result", 0) for row in rows)
    yield f"{len(passed)} of {len(rows)} runs pass the audit{every}{' that has a result' * bool(gaps)}."
    if len(varied) == 1 and rows[0]["scheme"] == "given":
        yield from _breaks(done, varied[0])
    elif passed and any(abs(row["cost"] - row["vehicle_cost"]) >= 0.005 for row in rows):
        best = min(passed, key=lambda row: round(row["cost"], 2))
        least = money(best["cost"], facts["currency"])
        yield f"Of those, the site's bill is least, {least}, at {where(best)}."
    elif priced := [row for row in passed if row["cost_per_kwh"] is not None]:
        best = min(priced, key=lambda row: row["cost_per_kwh"])
        least = money(best["cost_per_kwh"], facts["currency"], ".4f")
        yield f"Of those, a needed kWh costs least, {least}, at {where(best)}."
    if (worst := max(rows, key=lambda row: row["unmet_kwh"]))["short_vehicles"]:
        yield f"Most energy is unmet, {worst['unmet_kwh']:.1f} kWh, at {where(worst)}."
    if gaps:
        yield f"A run has no result on up to {gaps:g} of its days, which are in no total. Its notes say why."


def _breaks(done: pd.DataFrame, key: str) -> Iterator[str]:
    """Say between which neighbouring values a given schedule's verdict changes."""
    for dispatch, rows in done.groupby("dispatch", sort=False):
        ordered = rows.sort_values(key) if pd.api.types.is_numeric_dtype(rows[key]) else rows
        for pair in pairwise(_records(ordered)):
            fails, holds = sorted(pair, key=lambda row: row["verdict"])
            if fails["verdict"] != holds["verdict"]:
                yield (
                    f"With {dispatch} dispatch, the schedule holds at {key} = {holds[key]}, and breaks at "
                    f"{fails[key]}, where {fails['unmet_kwh']:.1f} kWh is unmet in a mean air of "
                    f"{fails['mean_air_c']:.1f} °C."
                )


def _seasoned(done: pd.DataFrame, facts: Row, varied: list[str]) -> Iterator[str]:
    for total in facts["totals"]:
        shared = abs(total["cost"] - total["vehicle_cost"]) >= 0.005
        added, bill = (money(total[key], facts["currency"]) for key in ("vehicle_cost", "cost"))
        cost = added + f" of the site's bill of {bill}" * shared
        yield (
            f"{_name(total)} stores {total['stored_kwh']:,.0f} kWh for {cost}, and leaves "
            f"{total['unmet_kwh']:,.1f} kWh unmet. {total['failed_days']} of {total['days']} days fail the "
            "audit."
        )
        if total["trip_lacking_kwh"] > 0:
            yield f"Its vehicles lacked {total['trip_lacking_kwh']:,.2f} kWh to finish their trips."
    yield from _cut(facts)


def _cut(facts: Row) -> Iterator[str]:
    total = facts["totals"][0]
    if (cut_kwh := total["cut_kwh"]) < 0.05:
        return
    if facts.get("continuous"):
        yield f"{cut_kwh:,.1f} kWh were still to be charged where the season or its data ended."
    else:
        yield (
            f"The days' windows cut {cut_kwh:,.1f} kWh off the stays, which is "
            f"{cut_kwh / (cut_kwh + total['wanted_kwh']):.0%} of their energy. It is neither charged nor "
            "counted as unmet: --continuous cuts nothing."
        )


def _unguarded(groups: list[tuple[Row, pd.DataFrame]]) -> Iterator[str]:
    for run, rows in groups:
        over = rows[rows["peak_over_plan_kw"] > 0]
        if run["dispatch"] == "open-loop" and len(over):
            yield (
                f"With {_name(run)}, the peak passed the plan's and cost more on "
                f"{named(list(over['date']))}. Open-loop, nothing guards it: --dispatch track defends it."
            )


def _sloped(facts: Row) -> Iterator[str]:
    for slope in facts.get("slopes", ()):
        if facts.get("continuous"):
            what, cost, form = "a working day's energy cost", slope["energy_cost_per_k"], "+z,.2f"
        else:
            what, cost, form = "the cost of a needed kWh", slope["cost_per_kwh_per_k"], "+.4f"
        if cost is not None and (overhead := slope["overhead_rate_per_k"]) is not None:
            yield (
                f"With {_name(slope)}, each kelvin colder moves {what} by "
                f"{money(-cost, facts['currency'], form)}, "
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
    erred = table[table["error"] != ""]
    if len(rescued := erred[erred["verdict"] != ""]):
        yield (
            f"On {len(rescued)} of the days the scheme failed, and another planned instead. The first, "
            f"{rescued['date'].iloc[0]}: {rescued['error'].iloc[0]}"
        )
    if len(errors := erred["error"][erred["verdict"] == ""]):
        yield (
            f"{len(errors)} of {len(table)} runs ended in an error, and {kind}.csv says why. The first: "
            f"{errors.iloc[0]}"
        )
    if cut := int((table["status"] == "time-limit").sum()):
        yield f"The time limit cut in on {cut} of the runs, whose figures may differ another time."
