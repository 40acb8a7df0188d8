"""What a study's table comes to: totals, worst days, and slopes on temperature."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from scenarios.words import agreeing
from twin.audit.metrics import ratio
from twin.studies.headline import headline, records, run_name
from twin.studies.job import Row

_RUN = ["scheme", "dispatch"]
_WORST_DAYS = 5
_OF_A_WORST_DAY = (
    *("date", *_RUN, "mean_air_c", "verdict"),
    *("unmet_kwh", "cost", "cost_per_kwh", "overhead_rate"),
)
_SUMMED = (
    *("cost", "wanted_kwh", "cut_kwh", "stored_kwh", "unmet_kwh"),
    *("charge_kwh", "heat_kwh", "grid_kwh", "pv_used_kwh"),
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
        facts["rows"] = records(table)
    if kind == "season" or varied in (["weather.shift_c"], ["weather.surprise_c"]):
        sloped = _SLOPED_IN_A_WINTER if facts.get("continuous") else _SLOPED
        facts["slopes"] = [
            names | _slopes(_working(rows) if facts.get("continuous") else rows, sloped)
            for names, rows in groups
        ]
    return {"headline": headline(kind, table, groups, facts, varied), **facts}


def notes_of_days(by_date: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the notes that all of a season's days share, and a word of the others."""
    every = list(by_date.values())
    common = [note for note in every[0] if all(note in notes for notes in every)]
    own = {on: other for on, notes in by_date.items() if (other := [n for n in notes if n not in common])}
    if not own:
        return common
    return [
        *common,
        f"{len(own)} of the days {agreeing(len(own), 'has notes of its', 'have notes of their')} own, which "
        f"tcsc season --continuous lists. The first, {min(own)}: {' '.join(own[min(own)])}",
    ]


def totals(rows: pd.DataFrame) -> Row:
    sums = {name: float(rows[name].sum()) for name in _SUMMED}
    pv_kwh = sums["pv_used_kwh"] + sums["pv_curtailed_kwh"] + sums["export_kwh"]
    return {
        "days": len(rows),
        "failed_days": int((rows["verdict"] == "fail").sum()),
        "stand_in_days": int((rows["error"] != "").sum()),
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
    return records(worst[list(_OF_A_WORST_DAY)].head(_WORST_DAYS))


def _worst_nights(groups: list[tuple[Row, pd.DataFrame]], months: list[Row]) -> list[Row]:
    """The runs take turns, so that a failing baseline does not hide the plan's own worst night."""
    ranked = [
        (turn, night)
        for run, rows in groups
        for turn, night in enumerate(_nights(rows, [one for one in months if run_name(one) == run_name(run)]))
    ]
    ranked.sort(key=lambda pair: (pair[0], pair[1]["verdict"] != "fail"))
    return [night for _, night in ranked[:_WORST_DAYS]]


def _nights(rows: pd.DataFrame, months: list[Row]) -> list[Row]:
    """Return one run's failed nights, then that of its dearest peak, its coldest, and the other peaks'."""
    shown = [*_OF_A_WORST_DAY, "energy_cost", "peak_grid_kw", "short_vehicles", "trip_lacking_kwh", "error"]
    by_date = {row["date"]: row for row in records(rows[shown])}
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
