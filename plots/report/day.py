"""What a day's page says."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd

from plots.metrics import BILL_PARTS, METRICS, OF_THE_SITE, WHERE_ANY
from plots.report.advice import day_advice
from plots.report.bill import bill_table, peak_table
from plots.report.catalogue import Summary, Tables
from plots.report.parts import Table, Tile, counted
from plots.report.sketch import Sketch, Sketcher
from plots.traces import loads_in, outcome, tracks, worst_first

_LARGEST = {  # how many findings of each kind open the page
    "overload": 1,
    "short": 3,
    "battery low": 1,
    "cold departure": 1,
    "undelivered": 1,
    "cold cabin": 1,
    "air envelope": 1,
    "served chance": 1,
    "cold headroom": 1,
    "excursion": 1,
    "replanning": 1,
    "cost split": 1,
    "regret": 1,
    "grid band": 1,
}
_SECTIONS = {"here-and-now": "Here and now", "wait-and-see": "Wait and see", "cost": "Cost", "risk": "Risk"}
_TABULATED = ("bill part", "demand peak")
_MOST_LARGEST = 6
_MOST_LISTED = 20  # findings of one kind
_MOST_OF_A_VEHICLE = 6
_MOST_SKETCHED = 500


class _Card(NamedTuple):
    name: str
    outcome: str
    short: bool
    facts: str
    findings: list[str]
    sketch: Sketch | None


def day_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    audit, start = summary["audit"], datetime.fromisoformat(summary["start"])
    return {
        "title": f"{start:%A} {start.day} {start:%B %Y}",
        "subtitle": _subtitle(summary, tables),
        "verdict": audit["verdict"],
        "reason": audit["reason"],
        "tiles": _tiles(summary, tables),
        "on_arrival": [one["message"] for one in audit["findings"] if one["kind"] == "on arrival"],
        "largest": list(_largest(summary))[:_MOST_LARGEST],
        "advice": day_advice(summary, tables),
        "bill": bill_table(summary),
        "peaks": peak_table(summary),
        "metrics": _metrics(summary),
        "cards": list(_cards(summary, tables)),
        "loads": [(load.key, load.name) for load in loads_in(tables["vehicles"])],
        "planned": "Planned power" + " or limit" * ("own" in list(tables["stays"].get("heater", ()))),
        "unsketched": max(len(tables["stays"]) - _MOST_SKETCHED, 0),
        "findings": {name: _listed(audit["findings"], section) for section, name in _SECTIONS.items()},
        "method": _method(summary),
    }


def _subtitle(summary: Summary, tables: Tables) -> str:
    air_c, plan = tables["station"]["air_c"], summary["scheme"]
    low, high = (METRICS["mean_air_c"].text(value) for value in (air_c.min(), air_c.max()))
    return (
        f"{counted(tables['stays']['arrival'].count(), 'vehicle')} in air of {low} to {high} °C. "
        f"{'A given plan' if plan == 'given' else f'Planned by {plan}'}, with {summary['dispatch']} dispatch."
    )


def _tiles(summary: Summary, tables: Tables) -> list[Tile]:
    realized, stays = summary["realized"], tables["stays"]
    came = stays["arrival"].count()
    short = (stays["unmet_kwh"] > summary["audit"]["tolerances"]["unmet_kwh"]).sum()

    def tile(key: str, unit: str, remark: str) -> Tile:
        return Tile(METRICS[key].name, METRICS[key].text(realized[key]), unit, remark)

    return [
        Tile(
            "Vehicles served",
            f"{came - short:,}",
            f"of {came:,}",
            f"{realized['stored_kwh']:,.1f} kWh stored",
        ),
        tile("unmet_kwh", "kWh", f"of {stays['wanted_kwh'].sum():,.1f} kWh wanted"),
        tile("cost", "", f"{METRICS['cost'].text(summary['planned']['expected_cost'])} planned"),
        tile("peak_grid_kw", "kW", f"the limit is {tables['station']['grid_limit_kw'].max():,g} kW"),
        tile("overhead_rate", "%", f"{realized['heat_kwh']:,.1f} kWh of heating"),
        tile("solar_usage_rate", "%", f"{realized['pv_used_kwh']:,.1f} kWh of PV used"),
    ]


def _largest(summary: Summary) -> Iterator[str]:
    """The audit gives each kind's largest first."""
    audit = summary["audit"]
    for kind, most in _LARGEST.items():
        findings = [finding for finding in audit["findings"] if finding["kind"] == kind]
        if kind == "cost split":
            change, largest = (
                sum(audit["cost_split"].values()),
                max(findings, key=lambda one: abs(one["size"])),
            )
            if abs(change) >= 0.005:
                side = "over" if change > 0 else "under"
                yield f"The bill was {abs(change):,.2f} {side} the plan's. {largest['message']}"
        elif kind != "cold headroom" or audit["cold_headroom_k"] is not None:
            yield from (finding["message"] for finding in findings[:most])


def _listed(findings: list[Summary], section: str) -> list[str]:
    by_kind = defaultdict(list)
    for finding in findings:
        if finding["section"] == section and finding["kind"] not in _TABULATED:
            by_kind[finding["kind"]].append(finding["message"])
    return [line for messages in by_kind.values() for line in _first(messages, _MOST_LISTED)]


def _first(messages: list[str], most: int) -> list[str]:
    return messages[:most] + ([f"And {len(messages) - most:,} more in audit.csv."] if messages[most:] else [])


def _metrics(summary: Summary) -> Table:
    columns = summary["realized"], summary["expected"], summary["audit"]["hindsight"]

    def shown(key: str) -> bool:
        if key not in columns[0] or key in (*BILL_PARTS, "vehicle_cost"):  # the bill has its own table
            return False
        return key not in (*WHERE_ANY, *OF_THE_SITE) or any(one[key] >= 0.05 for one in columns)

    rows = [
        [metric.label, *(metric.text(column[key]) for column in columns)]
        for key, metric in METRICS.items()
        if shown(key)
    ]
    return Table(["", "Realized", "Expected", "Hindsight"], rows)


def _cards(summary: Summary, tables: Tables) -> Iterator[_Card]:
    messages, stays = defaultdict(list), worst_first(tables["stays"]).head(_MOST_SKETCHED)
    for finding in summary["audit"]["findings"]:
        messages[finding["vehicle"]].append(finding["message"])
    sketcher = None
    for track, row in zip(tracks(tables["vehicles"], stays), stays.to_dict("records"), strict=True):
        sketcher = sketcher or Sketcher(track.clock)
        came = pd.notna(row["arrival"])
        yield _Card(
            row["vehicle"],
            outcome(row),
            row["unmet_kwh"] > summary["audit"]["tolerances"]["unmet_kwh"],
            _facts(row) if came else "",
            _first(messages[row["vehicle"]], _MOST_OF_A_VEHICLE),
            sketcher.sketch(track) if came else None,
        )


def _facts(stay: dict[str, Any]) -> str:
    arrival, departure = stay["arrival"], stay["departure"]
    form = "%H:%M" if arrival.date() == departure.date() else "%a %H:%M"
    drawn = [
        f"{stay[load.key + '_kwh']:.1f} kWh for {load.name.lower()}" for load in loads_in(stay, "kwh")[1:]
    ]
    return (
        f"{arrival:{form}} to {departure:{form}}. SoC {stay['arrival_soc']:.0%} to {stay['final_soc']:.0%}. "
        f"Stored {stay['stored_kwh']:.1f} of {stay['wanted_kwh']:.1f} kWh, "
        f"with {' and '.join(drawn).replace('for cabin', 'for the cabin')}."
    )


def _method(summary: Summary) -> list[str]:
    planned, start = summary["planned"], datetime.fromisoformat(summary["start"])
    lines = [
        f"The day runs from {start:%H:%M}, {summary['timezone'] or start.tzname()}, in "
        f"{counted(summary['steps'], 'step')} of {summary['step_h'] * 60:g} minutes, "
        f"with {summary['physics']} physics.",
        f"The forecast ({summary['forecast_method']}) has {counted(planned['scenarios'], 'scenario')}.",
    ]
    if summary["scheme"] != "given":
        solver = f" on {planned['solver']}" if planned["solver"] else ""
        gap = "" if planned["gap"] is None else f", within {planned['gap']:.2%} of the proven bound"
        if planned["lower_bound"] is None and summary["scheme"] == "tcsc":
            gap = ", with no proof of how near the best it is"
        status = f"Its status is {planned['status']}{gap}" if planned["status"] else "It breaks a limit"
        lines.append(f"The plan is by {summary['scheme']}{solver}. {status}.")
    return lines
