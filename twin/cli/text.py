"""Results in plain sentences, for the terminal."""

import shutil
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from scenarios.amounts import agreeing, money
from scenarios.words import counted

if TYPE_CHECKING:
    from twin.results.result import Result

Summary = dict[str, Any]
_SLIGHT_KWH = 0.05  # such findings are left to audit.csv
_CENT = 0.005  # less prints as 0.00
_SHOWN = 3  # findings of each kind
_STATUS = {
    "optimal": "optimal",
    "feasible": "feasible",
    "time-limit": "stopped by the time limit",
    None: "breaks a limit",
}
_FIGURES = (
    ("Cost", "cost", "{:.2f}"),
    ("  energy", "energy_cost", "{:z.2f}"),
    ("  demand charges", "demand_cost", "{:z.2f}"),
    ("  less export", "export_revenue", "{:z.2f}"),
    ("Added by vehicles", "vehicle_cost", "{:z.2f}"),
    ("Stored energy, kWh", "stored_kwh", "{:.1f}"),
    ("  past the targets", "surplus_kwh", "{:.1f}"),
    ("Unmet energy, kWh", "unmet_kwh", "{:.1f}"),
    ("Unmet SoC, fleet sum", "unmet_soc", "{:.2f}"),
    ("Cost per needed kWh", "cost_per_kwh", "{:.4f}"),
    ("Heating overhead", "overhead_rate", "{:.1%}"),
    ("Cooling, kWh", "cool_kwh", "{:.1f}"),
    ("Cabins, kWh", "cabin_kwh", "{:.1f}"),
    ("Building, kWh", "base_load_kwh", "{:.1f}"),
    ("Battery gave, kWh", "battery_out_kwh", "{:.1f}"),
    ("  held at the end", "battery_end_kwh", "{:z.1f}"),
    ("Exported, kWh", "export_kwh", "{:.1f}"),
    ("Solar usage", "solar_usage_rate", "{:.1%}"),
    ("Peak grid draw, kW", "peak_grid_kw", "{:.1f}"),
)
_WHERE_ANY = ("surplus_kwh", "cool_kwh", "cabin_kwh", "base_load_kwh", "export_kwh", "cut_kwh")
_OF_VEHICLES = ("vehicle_cost", "stored_kwh", "unmet_kwh", "unmet_soc", "cost_per_kwh", "overhead_rate")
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
_OF_A_NIGHT = {
    "mean_air_c": "air °C",
    "unmet_kwh": "unmet kWh",
    "peak_grid_kw": "peak kW",
    "energy_cost": "energy cost",
}
_OF_A_METER = (
    ("kWh", "measured_kwh", "{:z.1f}"),
    ("twin", "twin_kwh", "{:z.1f}"),
    ("error", "error_kwh", "{:+z.1f}"),
    ("", "error_fraction", "{:+z.1%}"),
    ("  peak kW", "measured_peak_kw", "{:z.1f}"),
    ("twin", "twin_peak_kw", "{:z.1f}"),
    ("error", "peak_error_kw", "{:+z.1f}"),
    ("  gaps, h", "gap_h", "{:.3g}"),
)
_SCOPES = {"site": "site's meter", "chargers": "all chargers"}
_MOST_SPANS = 8
MOST_ROWS = 60


class _Row(str):
    """A table's line, which is never wrapped."""


def show(summary: Summary, as_json: bool, lines: Iterable[str], paths: list[Path]) -> None:
    """Print the summary alone as JSON, or else the lines, wrapped, and where the files are."""
    from twin.results.schedule import summary_json

    if as_json:
        typer.echo(summary_json(summary))
        return
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    for line in lines:
        plain = "".join(sign if sign.isprintable() else " " for sign in line)  # a name is no escape code
        if not isinstance(line, _Row):
            indent = " " * (len(plain) - len(plain.lstrip()) + 2)
            plain = textwrap.fill(
                plain, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
            )
        typer.secho(plain, fg={"PASS:": "green", "FAIL:": "red"}.get(plain[:5]))
    if paths:
        typer.echo(f"\n{written_text(paths)}")


def written_text(paths: list[Path]) -> str:
    page = next((path for path in paths if path.name in ("report.html", "plan.png")), None)
    return f"Wrote {counted(len(paths), 'file')} in {paths[0].parent}" + (f". Open {page}" if page else "")


def day_text(result: "Result") -> Iterator[str]:
    summary, station = result.summary, result.station
    audit, findings = summary["audit"], summary["audit"]["findings"]
    currency = summary["currency"]
    yield from heading(summary)
    yield (
        f"Replayed with {summary['dispatch']} dispatch in air of {station['air_c'].min():.1f} to "
        f"{station['air_c'].max():.1f} °C, with {station['pv_available_kw'].sum() * summary['step_h']:.0f} "
        "kWh of PV."
    )
    yield from ("", f"{audit['verdict'].upper()}: {audit['reason']}", "")
    columns = {
        "realized": summary["realized"],
        "expected": summary["expected"],
        "hindsight": audit["hindsight"],
    }
    yield _Row(" " * 22 + "".join(f"{name:>11}" for name in columns))
    for label, key, form in _FIGURES:
        if not _worth_showing(key, list(columns.values())) or (key in _OF_VEHICLES and result.stays.empty):
            continue
        cells = ("-" if column[key] is None else form.format(column[key]) for column in columns.values())
        label += f", {currency}" if currency and key == "cost" else ""
        yield _Row(f"  {label:<20}" + "".join(f"{cell:>11}" for cell in cells))
    yield ""
    if not result.stays.empty:
        yield "Here and now"
        yield from _listed(findings, "here-and-now", _SHOWN) or [
            f"  Every setpoint was delivered to within {_SLIGHT_KWH} kWh, and every pack stayed in range."
        ]
    yield "Wait and see"
    yield from _wait_and_see(findings, summary)
    yield "Cost"
    parts = ", ".join(
        f"{part} {change:+.2f}" for part, change in audit["cost_split"].items() if abs(change) >= 0.005
    )
    real, planned = summary["realized"]["cost"], summary["planned"]["expected_cost"]
    yield f"  {money(real, currency)} against {planned:z,.2f} planned" + (f": {parts}." if parts else ".")
    told = ("demand peak", "peak over plan", "battery undelivered", "battery low", "regret", "on arrival")
    yield from (f"  {finding['message']}" for finding in findings if finding["kind"] in told)
    if risks := _listed(findings, "risk", _SHOWN):
        yield from ("Risk", *risks)
    if "measured" in summary:
        yield from _measured(summary["measured"])
    yield from notes_text(summary["notes"])


def _measured(measured: Summary) -> Iterator[str]:
    vehicles, spans = measured["vehicles"], measured["spans"]
    worst = sorted(vehicles, key=lambda row: -round(abs(row["error_kwh"]), 1))[:MOST_ROWS]
    rows = [*filter(None, [measured["site"], measured["chargers"]]), *worst]
    yield f"Measured in {measured['file']}. An error is the twin's figure less the measured one."
    yield from aligned(
        [["", *(row["vehicle"] or _SCOPES[row["scope"]] for row in rows)]],
        [
            [head, *("-" if row[key] is None else form.format(row[key]) for row in rows)]
            for head, key, form in _OF_A_METER
        ],
    )
    if len(worst) < len(vehicles):
        yield f"  and {len(vehicles) - len(worst):,} more in measured_errors.csv"
    yield (
        "Where they part (the verdict above is the twin's)"
        if spans
        else "  They part nowhere by more than measured.tolerance_kw (a tenth of the peak, unless set)."
    )
    yield from (f"  {span['message']}" for span in spans[:_MOST_SPANS])
    if len(spans) > _MOST_SPANS:
        yield f"  and {len(spans) - _MOST_SPANS:,} smaller spans in measured_spans.csv"


def _worth_showing(key: str, rows: list[Summary], prefix: str = "") -> bool:
    """Whether a figure says anything: a part of the bill does so only where there are several."""

    def most(name: str) -> float:
        return max(abs(row.get(prefix + name) or 0.0) for row in rows)

    match key:
        case "energy_cost":
            return max(most("demand_cost"), most("export_revenue")) >= _CENT
        case "demand_cost" | "export_revenue":
            return most(key) >= _CENT
        case "vehicle_cost":
            return any(abs(row["cost"] - row[key]) >= _CENT for row in rows)
        case "battery_out_kwh" | "battery_end_kwh":
            return max(most("battery_out_kwh"), most("battery_end_kwh")) >= _SLIGHT_KWH
    return key not in _WHERE_ANY or most(key) >= _SLIGHT_KWH


def heading(summary: Summary) -> Iterator[str]:
    planned, start = summary["planned"], datetime.fromisoformat(summary["start"])
    forecast = f"{summary['forecast_method']} " if summary["forecast_method"] else ""
    yield (
        f"{start:%Y-%m-%d} from {start:%H:%M}, {summary['steps'] * summary['step_h']:g} h: "
        f"{counted(planned['vehicles'], 'vehicle')}, {counted(planned['scenarios'], forecast + 'scenario')}, "
        f"{summary['physics']} physics."
    )
    if summary["scheme"] == "given":
        return
    solver = f" on {planned['solver']}" if planned["solver"] else ""
    gap = "" if planned["gap"] is None else f", within {planned['gap']:.2%} of the proven bound"
    if planned["lower_bound"] is not None and not (planned["gap"] is not None and planned["gap"] < 1):
        gap = f", at {planned['objective']:.4f} against a proven bound of {planned['lower_bound']:.4f}"
    elif planned["lower_bound"] is None and summary["scheme"] == "tcsc":
        gap = ", with no proof of how near the best it is"
    yield (
        f"Planned by {summary['scheme']}{solver} in {planned['seconds']:.1f} s: "
        f"{_STATUS[planned['status']]}{gap}."
    )


def _listed(findings: list[Summary], section: str, most: int) -> list[str]:
    """Return the largest findings of each kind in a section."""
    by_kind = defaultdict(list)
    for finding in findings:
        slight = finding["unit"] == "kWh" and finding["size"] < _SLIGHT_KWH and section == "here-and-now"
        if finding["section"] == section and not slight:
            by_kind[finding["kind"]].append(finding["message"])
    lines = []
    for messages in by_kind.values():
        lines += [f"  {message}" for message in messages[:most]]
        if len(messages) > most:
            lines[-1] += f" ({len(messages) - most} more in audit.csv)"
    return lines


def _wait_and_see(findings: list[Summary], summary: Summary) -> Iterator[str]:
    peak, headroom, curtailed, *bands = _listed(findings, "wait-and-see", 1)
    yield peak + headroom[1:] + curtailed[1:]
    kinds = {finding["kind"] for finding in findings}
    if "grid band" not in kinds:
        foreseen = (
            "undelivered" in kinds and summary["expected"]["unmet_kwh"] > summary["planned"]["unmet_kwh"] + 1
        )
        yield (
            "  Grid draw was as on the forecast, where the setpoints are not delivered either."
            if foreseen
            else "  Grid draw stayed in its planned band."
        )
    yield from bands
    if not kinds & {"air envelope", "pv envelope"}:
        yield "  The weather stayed in the forecast's envelope."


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
    forms = {key: form for _, key, form in _FIGURES}
    figures = [
        [priced(head, key, summary), *(cell(row[prefix + key], forms.get(key, "{:z.1f}")) for row in rows)]
        for key, head in heads.items()
        if prefix + key in rows[0] and (every or _worth_showing(key, rows, prefix))
    ]
    yield from aligned(columns, figures)


def priced(head: str, key: str, summary: Summary) -> str:
    """Name the currency in a column's head, but not again in those of a bill's parts."""
    if not (currency := summary.get("currency")):
        return head
    if key == "cost_per_kwh":
        return f"{currency}/kWh"
    return f"{head} {currency}" if key == "cost" or head.endswith("cost") else head


def aligned(columns: list[list[str]], figures: list[list[str]]) -> Iterator[str]:
    """Yield the rows of a table: columns of text on the left, and of figures on the right."""
    padded = [[one.ljust(max(map(len, column))) for one in column] for column in columns]
    padded += [[one.rjust(max(map(len, column))) for one in column] for column in figures]
    yield from (_Row("  " + "  ".join(cells)) for cells in zip(*padded, strict=True))


def notes_text(notes: list[str]) -> Iterator[str]:
    if notes:
        yield "Notes"
        yield from (f"  {note}" for note in notes)


def check_text(account: Summary) -> Iterator[str]:
    for file in account["files"]:
        yield f"{file['section']}: {file['file']}"
        yield from (f"  {line}" for line in file["lines"])
    if day := account["day"]:
        booked, came = day["booked"], day["came"]
        yield (
            f"The day: {day['window']}, {day['timezone']}, in {counted(day['steps'], 'step')} of "
            f"{day['step_minutes']:g} min"
        )
        yield (
            f"  Air {day['air_low_c']:.1f} to {day['air_high_c']:.1f} °C, and {day['pv_kwh']:.1f} kWh of PV."
        )
        yield (
            f"  Prices {day['price_low_per_kwh']:.5g} to "
            f"{money(day['price_high_per_kwh'], account['currency'], '.5g')} a kWh, "
            f"and a grid limit of {day['grid_limit_kw']:g} kW."
        )
        yield (
            f"  {counted(booked, 'stay')} {agreeing(booked, 'is', 'are')} booked, to store "
            f"{day['wanted_kwh']:.1f} kWh; {came} {agreeing(came, 'comes', 'come')}."
        )
        if day["trip_cold_kwh"] >= _SLIGHT_KWH:
            yield (
                f"  On top of that, the cold adds about {day['trip_cold_kwh']:.1f} kWh to their trips "
                "(fleet.trip_cold_per_k)."
            )
        yield f"  The forecast ({day['forecast_method']}) has {counted(day['scenarios'], 'scenario')}."
    if account["bill"]:
        yield from account["bill"]["lines"]
    yield from notes_text(account["notes"])
