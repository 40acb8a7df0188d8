"""A comparison, a sweep or a season."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from scenarios.words import counted
from twin.cli.text.figures import FIGURES, priced, worth_showing
from twin.cli.text.layout import MOST_ROWS, Summary, aligned, notes_text

_HEADS = {
    "cost": "cost",
    "demand_cost": "demand",
    "export_revenue": "export",
    "unmet_kwh": "unmet kWh",
    "unmet_soc": "unmet SoC",
    "cost_per_kwh": "cost/kWh",
    "overhead_rate": "overhead",
    "solar_usage_rate": "solar use",
}
_OF_A_MONTH = {
    "grid_kwh": "grid kWh",
    "peak_grid_kw": "peak kW",
    "energy_cost": "energy",
    "demand_cost": "demand",
    "export_revenue": "export",
    "cost": "bill",
}
_OF_A_CHARGE = {"peak_kw": "peak kW", "billed_kw": "billed kW", "cost": "cost"}
_METERED = dict.fromkeys(("peak_kw", "billed_kw"), "{:.2f}")  # 74.99 kW is billed a step lower than 75
_OF_A_NIGHT = {
    "mean_air_c": "air °C",
    "unmet_kwh": "unmet kWh",
    "peak_grid_kw": "peak kW",
    "energy_cost": "energy cost",
}


def study_text(summary: Summary) -> Iterator[str]:
    kind = summary["study"]
    resumed = f", {summary['reused_runs']} of them reused" if summary["reused_runs"] else ""
    yield from (f"{_extent(summary)}{resumed}, with {summary['forecast_method']} forecasts.", "")
    if kind == "season":
        labels = ["scheme", "dispatch", "days", "failed_days"]
        yield from _table(summary, summary["totals"], labels, heads=_HEADS | {"cut_kwh": "cut kWh"})
    if summary.get("continuous"):
        yield from _winter(summary)
    elif kind == "season":
        yield from ("", "Worst days")
        yield from _table(
            summary, summary["worst_days"], ["date", "scheme", "dispatch", "mean_air_c", "verdict"]
        )
    else:
        counts = ["days", "failed_days"] if "from" in summary else []
        labels = [*summary["varied"], "scheme", "dispatch", "verdict", *counts]
        yield from _table(summary, summary["rows"][:MOST_ROWS], labels)
        if summary["runs"] > MOST_ROWS:
            yield f"  and {summary['runs'] - MOST_ROWS} more in {kind}.csv"
    if kind == "compare":
        yield from ("", "Expected: the mean over the planned scenarios, open-loop, as in the paper's tables")
        by_scheme = {row["scheme"]: row for row in summary["rows"]}
        yield from _table(summary, list(by_scheme.values()), ["scheme"], "expected_")
    yield from ("", *summary["headline"])
    yield from notes_text([*summary["notes"], *summary.get("day_notes", ())])
    if summary.get("continuous") and summary["days"] and summary["worst_days"]:
        yield from ("", _where_days_are(summary))


def _extent(summary: Summary) -> str:
    count = summary["runs"]
    if not summary.get("continuous"):
        return counted(count, "run")
    runs = max(len(summary["days"]), len(summary["totals"]))
    days = counted(count, "day")
    if gaps := summary["failed_runs"]:
        return f"{days}{f' in {runs} runs' * (runs > 1)}, broken by {gaps} with no result"
    return f"{days} in {runs} unbroken runs" if runs > 1 else f"{days} without a break"


def _winter(summary: Summary) -> Iterator[str]:
    run = ["scheme", "dispatch"] if len(summary["totals"]) > 1 else []
    months = [
        month | {"days": f"{month['hours'] / 24:.3g}"}
        for month in sorted(summary["months"], key=lambda month: month["month"])
    ]
    charges = [
        month | charge | {"charge": charge["name"], "peak set": _minute(charge["time"])}
        for month in months
        for charge in month["demand"]
    ]
    for title, rows, labels, heads in (
        ("Each month's bill", months, ["month", *run, "days"], _OF_A_MONTH),
        ("Demand charges", charges, ["month", *run, "charge", "peak set"], _OF_A_CHARGE),
        ("Worst nights", summary["worst_days"], ["date", *run, "verdict", "why"], _OF_A_NIGHT),
    ):
        if rows:
            yield from ("", title, *_table(summary, rows, labels, heads=heads, every=heads is _OF_A_NIGHT))


def _minute(time: str | None) -> str | None:
    return time and f"{datetime.fromisoformat(time):%a %d %b %H:%M}"


def _where_days_are(summary: Summary) -> str:
    worst = summary["worst_days"][0]
    folder = next(
        run["folder"]
        for run in summary["days"]
        if all(run[key] == worst[key] for key in ("scheme", "dispatch"))
    )
    return f"Each day is saved too. In the results' folder, try: tcsc report {folder}/{worst['date']}"


def _table(
    summary: Summary,
    rows: list[Summary],
    labels: list[str],
    prefix: str = "",
    heads: dict[str, str] = _HEADS,
    every: bool = False,
) -> Iterator[str]:
    """`every` keeps the figures that would be left out for saying nothing."""

    def cell(value: Any, form: str) -> str:
        return "-" if value is None or value == "" else form.format(value)

    if not rows:
        return
    columns = [
        [key, *(cell(row[key], "{:.1f}" if key == "mean_air_c" else "{}") for row in rows)] for key in labels
    ]
    forms = {key: form for _, key, form in FIGURES} | _METERED
    figures = [
        [priced(head, key, summary), *(cell(row[prefix + key], forms.get(key, "{:z.1f}")) for row in rows)]
        for key, head in heads.items()
        if prefix + key in rows[0] and (every or worth_showing(key, rows, prefix))
    ]
    yield from aligned(columns, figures)
