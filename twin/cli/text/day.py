"""A replayed day and its audit."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from scenarios.words import counted, money, stay_noun
from twin.cli.text.figures import CENT, FIGURES, SLIGHT_KWH, worth_showing
from twin.cli.text.layout import Row, Summary, notes_text
from twin.cli.text.measured import measured_text

if TYPE_CHECKING:
    from twin.results.result import Result

_SHOWN = 3  # findings of each kind
_STATUS = {
    "optimal": "optimal",
    "feasible": "feasible",
    "time-limit": "stopped by the time limit",
    None: "breaks a limit",
}
_OF_VEHICLES = ("vehicle_cost", "stored_kwh", "unmet_kwh", "unmet_soc", "cost_per_kwh", "overhead_rate")


def day_text(result: "Result") -> Iterator[str]:
    summary, air_c = result.summary, result.station["air_c"]
    audit, findings = summary["audit"], summary["audit"]["findings"]
    pv_kwh = float(result.station["pv_available_kw"].sum()) * summary["step_h"]
    yield from heading(summary, stay_noun(list(result.stays["vehicle"])))
    yield (
        f"Replayed with {summary['dispatch']} dispatch in air of {air_c.min():.1f} to {air_c.max():.1f} °C"
        f"{f', with {pv_kwh:.0f} kWh of PV' * (pv_kwh > 0)}."
    )
    yield from ("", f"{audit['verdict'].upper()}: {audit['reason']}", "")
    yield from (*_figures(summary, not result.stays.empty), "")
    if not result.stays.empty:
        yield "Here and now"
        yield from _listed(findings, "here-and-now", _SHOWN) or [
            f"  Every setpoint was delivered to within {SLIGHT_KWH} kWh, and every pack stayed in range."
        ]
    yield "Wait and see"
    yield from _wait_and_see(findings, summary)
    yield from ("Cost", *_cost(summary))
    if risks := _listed(findings, "risk", _SHOWN):
        yield from ("Risk", *risks)
    if "measured" in summary:
        yield from measured_text(summary["measured"])
    yield from notes_text(summary["notes"])


def _figures(summary: Summary, has_vehicles: bool) -> Iterator[str]:
    columns = {
        "realized": summary["realized"],
        "expected": summary["expected"],
        "hindsight": summary["audit"]["hindsight"],
    }
    yield Row(" " * 22 + "".join(f"{name:>11}" for name in columns))
    for label, key, form in FIGURES:
        if worth_showing(key, list(columns.values())) and (has_vehicles or key not in _OF_VEHICLES):
            cells = ("-" if column[key] is None else form.format(column[key]) for column in columns.values())
            label += f", {summary['currency']}" if summary["currency"] and key == "cost" else ""
            yield Row(f"  {label:<20}" + "".join(f"{cell:>11}" for cell in cells))


def _cost(summary: Summary) -> Iterator[str]:
    audit, currency = summary["audit"], summary["currency"]
    parts = ", ".join(
        f"{part} {change:+.2f}" for part, change in audit["cost_split"].items() if abs(change) >= CENT
    )
    real, planned = summary["realized"]["cost"], summary["planned"]["expected_cost"]
    yield f"  {money(real, currency)} against {planned:z,.2f} planned" + (f": {parts}." if parts else ".")
    told = ("demand peak", "peak over plan", "battery undelivered", "battery low", "regret", "on arrival")
    yield from (f"  {finding['message']}" for finding in audit["findings"] if finding["kind"] in told)


def heading(summary: Summary, noun: str) -> Iterator[str]:
    planned, start = summary["planned"], datetime.fromisoformat(summary["start"])
    forecast = f"{summary['forecast_method']} " if summary["forecast_method"] else ""
    yield (
        f"{start:%Y-%m-%d} from {start:%H:%M}, {summary['steps'] * summary['step_h']:g} h: "
        f"{counted(planned['vehicles'], noun)}, {counted(planned['scenarios'], forecast + 'scenario')}, "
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
        slight = finding["unit"] == "kWh" and finding["size"] < SLIGHT_KWH and section == "here-and-now"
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
    unused_kwh = summary["realized"]["pv_curtailed_kwh"] + summary["realized"]["export_kwh"]
    yield peak + headroom[1:] + curtailed[1:] * bool(unused_kwh >= SLIGHT_KWH)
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
