"""A study's results on disk."""

from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path
from typing import Any

import pandas as pd

from twin.csv_file import read_table, write_table
from twin.results.days import worst_nights
from twin.results.drawing import draw_report, report_files
from twin.results.folder import publish
from twin.results.schedule import write_summary

_TRACES = ("details", "stations")  # of a comparison
_TEXT = (
    "scheme",
    "dispatch",
    "verdict",
    "status",
    "error",
    "notes",
    "date",
    "vehicle",
    "month",
    "peak_time",
    "peak_date",
)
OF_A_WINTER = ("days", "failed_days", "days_without_result")  # in a sweep whose rows are seasons
_METRICS = (
    *("cost", "unmet_kwh", "unmet_soc", "cost_per_kwh", "overhead_rate", "solar_usage_rate", "stored_kwh"),
    *("peak_grid_kw", "charge_kwh", "heat_kwh", "grid_kwh", "pv_used_kwh", "pv_curtailed_kwh"),
    *("surplus_kwh", "cool_kwh", "cabin_kwh", "energy_cost", "demand_cost", "export_revenue", "vehicle_cost"),
    *("base_load_kwh", "battery_in_kwh", "battery_out_kwh", "battery_end_kwh", "battery_short_kwh"),
    *("export_kwh", "trip_kwh", "trip_lacking_kwh"),
)
_COLUMNS = (
    *_METRICS,
    *("mean_air_c", "vehicles", "short_vehicles", "wanted_kwh", "headroom_kw"),
    *(f"expected_{name}" for name in _METRICS),
    *("hindsight_cost", "hindsight_stored_kwh", "hindsight_unmet_kwh", "hindsight_surplus_kwh", "regret"),
    *("hindsight_energy_cost", "hindsight_demand_cost", "hindsight_export_revenue", "hindsight_vehicle_cost"),
    *("objective", "gap", "status", "error", "notes", "cut_kwh", "grid_limit_kw", "peak_over_plan_kw"),
)


def study_table(rows: pd.DataFrame, varied: list[str]) -> pd.DataFrame:
    """Give rows every column, in order, whichever runs failed."""
    counts = [name for name in OF_A_WINTER if name in rows]
    table = rows.reindex(columns=[*varied, "scheme", "dispatch", "verdict", *counts, *_COLUMNS])
    for name in table:
        if name in _TEXT:
            table[name] = table[name].astype("str").fillna("")
        elif name in varied:
            table[name] = (
                table[name] if pd.api.types.is_numeric_dtype(table[name]) else table[name].astype("str")
            )
        elif not pd.api.types.is_integer_dtype(table[name]):
            table[name] = table[name].astype(float)
    return table


def study_files(kind: str, report: bool, continuous: bool = False) -> tuple[str, ...]:
    tables = (kind, *_TRACES) if kind == "compare" else (kind, "months") if continuous else (kind,)
    drawn = report_files("winter" if continuous else kind) if report else ()
    return ("summary.json", *(f"{name}.csv" for name in tables), *drawn)


def save_study(
    folder: Path, summary: dict[str, Any], tables: Mapping[str, pd.DataFrame], report: bool
) -> None:
    def write(staging: Path) -> None:
        write_summary(staging, summary)
        for name, table in tables.items():
            write_table(staging / f"{name}.csv", table)
        if report:
            draw_report(staging, summary, tables, nights=worst_nights(folder, summary, tables.get("season")))

    publish(folder, write)


def read_study(folder: Path, summary: dict[str, Any], zone: tzinfo) -> dict[str, pd.DataFrame]:
    labels = summary["rows"][0] if "rows" in summary else {}
    text = (*_TEXT, *(key for key in summary["varied"] if isinstance(labels.get(key), str)))
    names = [
        name
        for name in ("compare", "sweep", "season", "size", "months", *_TRACES)
        if name in summary["tables"]
    ]
    return {name: read_table(folder / f"{name}.csv", text, ("time",), zone) for name in names}
