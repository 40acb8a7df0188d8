"""What a continuous season's page says: the winter, each month's bill, and the worst nights."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from plots.metrics import CENT, METRICS, metrics_of, run_name
from plots.report.catalogue import Night, Summary, Tables
from plots.report.day import night_content
from plots.report.parts import Table
from plots.report.study import figures_of, runs_table, several, study_content, subtitle
from plots.words import counted, long_date

_KW, _MONEY = METRICS["peak_grid_kw"], METRICS["cost"]
_METERED = _KW._replace(decimals=2)  # 74.99 kW is billed a step lower than 75
_OF_THE_MONTH = ("cost", "demand_cost", "cost_per_kwh")  # a day's share of them says nothing of that day


def winter_content(summary: Summary, tables: Tables, nights: Sequence[Night | str]) -> dict[str, Any]:
    content, season = study_content(summary, tables), tables["season"]
    done = season[season["verdict"] != ""]
    by_run = several(season)
    labels = ["date", *["run"] * by_run, "verdict"]
    figures = list(
        dict.fromkeys(
            key
            for key in ("mean_air_c", "stored_kwh", "unmet_kwh", "energy_cost", *figures_of(season))
            if key not in _OF_THE_MONTH
        )
    )
    worst = pd.DataFrame(summary["worst_days"][len(nights) :])
    folders = {run_name(run): run["folder"] for run in summary["days"]}
    gaps = season.loc[season["verdict"] == "", "date"].nunique()
    unbroken = f", broken by {gaps} with no result" if gaps else " without a break"
    return content | {
        "subtitle": subtitle(summary, season, counted(season["date"].nunique(), "day") + unbroken),
        "totals": content["before"].get("Totals"),
        "bills": _bills(summary, by_run),
        "charges": _charges(summary, by_run),
        "worst": runs_table(
            summary, worst, [*labels, "why"], ("mean_air_c", "unmet_kwh", "peak_grid_kw", "energy_cost")
        ),
        "nights": [
            {
                "heading": f"{long_date(row['date'])}{f' ({run_name(row)})' * by_run}",
                "why": row["why"],
                "error": row["error"],
                "folder": f"{folders[run_name(row)]}/{row['date']}",
                "missing": night if isinstance(night, str) else "",
                **({} if isinstance(night, str) else night_content(*night)),
            }
            for row, night in zip(summary["worst_days"], nights, strict=False)
        ],
        "every": runs_table(summary, done, labels, figures),
        "after": {title: table for title, table in content["after"].items() if title != "Every run"},
        "method": [
            "Each day is planned as it begins, on the forecast, and far enough ahead for the stays that are "
            "booked. Packs, the battery and the month's peaks carry over from one day to the next.",
            "A day's own cost holds what it added to the month's demand charges, so days are compared by "
            "their energy cost.",
        ],
    }


def _when(text: str | None) -> str:
    return f"{datetime.fromisoformat(text):%a %d %b, %H:%M}" if text else "–"


def _labels(month: Summary, by_run: bool) -> list[str]:
    return [f"{datetime.fromisoformat(month['month'] + '-01'):%B %Y}", *[run_name(month)] * by_run]


def _bills(summary: Summary, by_run: bool) -> Table:
    months, metrics = summary["months"], metrics_of(summary)
    parts = [key for key in ("demand_cost", "export_revenue") if any(abs(one[key]) >= CENT for one in months)]
    keys = ["energy_cost", *parts] if parts else []
    rows = [
        [
            *_labels(month, by_run),
            f"{month['hours'] / 24:.3g}",
            f"{month['grid_kwh']:,.0f}",
            _KW.text(month["peak_grid_kw"]),
            *(_MONEY.text(-month[key] if key == "export_revenue" else month[key]) for key in keys),
            _MONEY.text(month["cost"]),
        ]
        for month in sorted(months, key=lambda month: month["month"])
    ]
    heads = [
        "Days",
        "From the grid (kWh)",
        _KW.label,
        *(metrics[key].label for key in keys),
        metrics["cost"]._replace(name="Bill").label,
    ]
    return Table(["Month", *["Run"] * by_run, *heads], rows, 1 + by_run)


def _charges(summary: Summary, by_run: bool) -> Table:
    months, metrics = summary["months"], metrics_of(summary)
    rows = [
        [
            *_labels(month, by_run),
            charge["name"],
            _when(charge["time"]),
            _METERED.text(charge["peak_kw"]),
            _METERED.text(charge["billed_kw"]),
            f"{100 * charge['share']:.0f}",
            _MONEY.text(charge["cost"]),
        ]
        for month in sorted(months, key=lambda month: month["month"])
        for charge in month["demand"]
    ]
    heads = [
        "Demand charge",
        "Peak set",
        "Peak (kW)",
        "Billed demand (kW)",
        "Share of the month (%)",
        metrics["cost"].label,
    ]
    return Table(["Month", *["Run"] * by_run, *heads], rows, 3 + by_run)
