"""What a day's page says."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd

from plots.metrics import BILL_PARTS, METRICS, OF_THE_SITE, WHERE_ANY, metrics_of
from plots.report.advice import day_advice
from plots.report.bill import bill_table, peak_table
from plots.report.catalogue import Summary, Tables
from plots.report.measured import measured_content
from plots.report.parts import Table, Tile, counted
from plots.report.sketch import Sketch, Sketcher
from plots.traces import filled, lacking_kwh, loads_in, marked, outcome, tracks, within_the_day, worst_first

_LARGEST = {  # how many findings of each kind open the page
    "overload": 1,
    "stranded": 3,
    "short": 3,
    "peak over plan": 1,
    "battery undelivered": 1,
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
_MOST_OF_A_NIGHT = 6  # vehicles, on a season's page


class _Card(NamedTuple):
    name: str
    outcome: str
    short: bool
    facts: str
    findings: list[str]
    sketch: Sketch | None


def headline(summary: Summary, tables: Tables) -> dict[str, Any]:
    """Return what opens a day's page."""
    audit, start = summary["audit"], datetime.fromisoformat(summary["start"])
    tables = {**tables, "stays": within_the_day(tables["stays"])}
    return {
        "title": f"{start:%A} {start.day} {start:%B %Y}",
        "subtitle": _subtitle(summary, tables),
        "verdict": audit["verdict"],
        "reason": audit["reason"],
        "tiles": _tiles(summary, tables),
        "largest": list(_largest(summary))[:_MOST_LARGEST],
        "on_arrival": [one["message"] for one in audit["findings"] if one["kind"] == "on arrival"],
    }


def day_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    audit, top = summary["audit"], headline(summary, tables)
    tables = {**tables, "stays": within_the_day(tables["stays"])}
    return (
        top
        | _essentials(summary, tables, tables["stays"], _MOST_SKETCHED)
        | {
            "advice": day_advice(summary, tables),
            "bill": bill_table(summary),
            "measured": measured_content(summary),
            "metrics": _metrics(summary),
            "findings": {name: _listed(audit["findings"], section) for section, name in _SECTIONS.items()},
            "method": _method(summary, tables["stays"]),
        }
    )


def night_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    """Return what a season's page shows of one day. Only vehicles that were not served get a card."""
    summary, stays = {**summary, "continuous": True}, within_the_day(tables["stays"])
    return headline(summary, tables) | _essentials(
        summary, {**tables, "stays": stays}, stays[_unserved(summary, stays)], _MOST_OF_A_NIGHT
    )


def _essentials(summary: Summary, tables: Tables, carded: pd.DataFrame, most: int) -> dict[str, Any]:
    return {
        "peaks": peak_table(summary),
        "cards": list(_cards(summary, tables["vehicles"], worst_first(carded).head(most))),
        "loads": [(load.key, load.name) for load in loads_in(tables["vehicles"])]
        + [("measured", "Measured")] * filled(tables["vehicles"], "measured_kw"),
        "planned": "Planned power" + " or limit" * ("own" in list(tables["stays"].get("heater", ()))),
        "unsketched": max(len(carded) - most, 0),
    }


def _unserved(summary: Summary, stays: pd.DataFrame) -> pd.Series:
    return (stays["unmet_kwh"] > summary["audit"]["tolerances"]["unmet_kwh"]) | (lacking_kwh(stays) > 0)


def _subtitle(summary: Summary, tables: Tables) -> str:
    air_c, plan, stays = tables["station"]["air_c"], summary["scheme"], tables["stays"]
    low, high = (METRICS["mean_air_c"].text(value) for value in (air_c.min(), air_c.max()))
    edges = ", ".join(
        f"{count:,} {words}"
        for column, words in (("here_already_at", "here already"), ("still_here_at", "staying on"))
        if (count := marked(stays, column).sum())
    )
    return (
        f"{counted(stays['arrival'].count(), 'vehicle')}{f' ({edges})' * bool(edges)} in air of {low} to "
        f"{high} °C. {'A given plan' if plan == 'given' else f'Planned by {plan}'}, with "
        f"{summary['dispatch']} dispatch."
    )


def _tiles(summary: Summary, tables: Tables) -> list[Tile]:
    realized, stays = summary["realized"], tables["stays"]
    unserved = _unserved(summary, stays)
    staying = (marked(stays, "still_here_at") & ~unserved).sum()  # they are judged on the day they leave
    came, short = stays["arrival"].count() - staying, unserved.sum()

    def tile(key: str, unit: str, remark: str) -> Tile:
        return Tile(METRICS[key].name, METRICS[key].text(realized[key]), unit, remark)

    return [
        Tile(
            "Vehicles served",
            f"{came - short:,}" if came or not staying else "–",
            f"of {came:,}",
            f"{realized['stored_kwh']:,.1f} kWh stored" + f", and {staying:,} staying on" * bool(staying),
        ),
        tile("unmet_kwh", "kWh", f"of {stays['wanted_kwh'].sum():,.1f} kWh wanted"),
        tile("cost", summary.get("currency") or "", _beside_the_cost(summary)),
        tile("peak_grid_kw", "kW", f"the limit is {tables['station']['grid_limit_kw'].max():,g} kW"),
        tile("overhead_rate", "%", f"{realized['heat_kwh']:,.1f} kWh of heating"),
        tile("solar_usage_rate", "%", f"{realized['pv_used_kwh']:,.1f} kWh of PV used"),
    ]


def _beside_the_cost(summary: Summary) -> str:
    if summary.get("continuous") and (added := summary["realized"]["demand_cost"]) >= 0.005:
        return f"{METRICS['cost'].text(added)} of it the month's demand"
    return f"{METRICS['cost'].text(summary['planned']['expected_cost'])} planned"


def _largest(summary: Summary) -> Iterator[str]:
    """The audit gives each kind's largest first."""
    audit = summary["audit"]
    for span in summary.get("measured", {}).get("spans", [])[:1]:
        yield f"The verdict is the twin's, and the real day differed. {span['message']}"
    for kind, most in _LARGEST.items():
        findings = [finding for finding in audit["findings"] if finding["kind"] == kind]
        if kind == "cost split":
            change, largest = (
                sum(audit["cost_split"].values()),
                max(findings, key=lambda one: abs(one["size"])),
            )
            if abs(change) >= 0.005:
                side = "over" if change > 0 else "under"
                amount = metrics_of(summary)["cost"].with_unit(abs(change))
                yield f"The bill was {amount} {side} the plan's. {largest['message']}"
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
        for key, metric in metrics_of(summary).items()
        if shown(key)
    ]
    return Table(["", "Realized", "Expected", "Hindsight"], rows)


def _cards(summary: Summary, vehicles: pd.DataFrame, stays: pd.DataFrame) -> Iterator[_Card]:
    messages = defaultdict(list)
    for finding in summary["audit"]["findings"]:
        messages[finding["vehicle"]].append(finding["message"])
    sketcher = None
    rows = zip(tracks(vehicles, stays), stays.to_dict("records"), _unserved(summary, stays), strict=True)
    for track, row, unserved in rows:
        sketcher = sketcher or Sketcher(track.clock)
        came = pd.notna(row["arrival"])
        yield _Card(
            row["vehicle"],
            outcome(row),
            unserved,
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
    here, stays_on = (pd.notna(stay.get(column)) for column in ("here_already_at", "still_here_at"))
    span = f"{arrival:{form}} to {departure:{form}}"
    if here or stays_on:
        span = ("Here already" if here else f"Arrived {arrival:{form}}") + (
            ", and still here as the day ends" if stays_on else f", and left {departure:{form}}"
        )
    aim = "kWh, towards a milestone of" if stays_on else "of"
    return (
        f"{span}. SoC {stay['arrival_soc']:.0%} to {stay['final_soc']:.0%}. "
        f"Stored {stay['stored_kwh']:.1f} {aim} {stay['wanted_kwh']:.1f} kWh, "
        f"with {' and '.join(drawn).replace('for cabin', 'for the cabin')}."
    )


def _method(summary: Summary, stays: pd.DataFrame) -> list[str]:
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
    if summary.get("continuous"):
        lines.append(
            "This is one day of a continuous season, and its demand cost is what it added to the month's. "
            "The same date run alone starts afresh, and may differ."
        )
    if marked(stays, "here_already_at").any():
        lines.append("A vehicle that is here already starts as the season's day before left it.")
    if marked(stays, "still_here_at").any():
        lines.append(
            "A vehicle that stays on is judged on the day that it leaves. Its dashed level is a milestone: "
            "the charge that the longer plan gives it by this day's end."
        )
    return lines
