"""What a day's page says."""

from datetime import datetime
from typing import Any

import pandas as pd

from plots.metrics import CENT, METRICS, SLIGHT_KWH, metrics_of
from plots.report.advice import day_advice
from plots.report.bill import bill_table, metrics_table, peak_table
from plots.report.cards import cards_content, unserved
from plots.report.catalogue import Summary, Tables
from plots.report.findings import Findings, main_cost_parts
from plots.report.measured import measured_content
from plots.report.tiles import tiles
from plots.traces import marked, within_the_day
from plots.words import counted, long_date, stay_noun

_STATUS = {"time-limit": "was stopped by the time limit", None: "breaks a limit"}
_MOST_CARDS = 500
_MOST_CARDS_OF_A_NIGHT = 6  # on a season's page


def headline(summary: Summary, tables: Tables) -> dict[str, Any]:
    """Return what opens a day's page."""
    return _headline(summary, tables["station"], within_the_day(tables["stays"]), Findings(summary))


def day_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    stays = within_the_day(tables["stays"])
    advice, chart = day_advice(summary, {**tables, "stays": stays}), len(main_cost_parts(summary)) > 1
    findings = Findings(summary, advice, chart)
    return {
        **_headline(summary, tables["station"], stays, findings),
        **cards_content(summary, tables["vehicles"], stays, findings.by_vehicle(), _MOST_CARDS),
        "advice": advice,
        "measured": measured_content(summary),
        "bill": bill_table(summary),
        "peaks": peak_table(summary),
        "metrics": metrics_table(summary),
        "regret": _regret(summary),
        "findings": findings.of_the_site(),
        "needless": ["cost"] * (not chart) + ["fleet"] * stays.empty,
        "method": _method(summary, stays),
    }


def night_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    """Return what a season's page shows of one day. Only vehicles that were not served get a card."""
    summary, stays = {**summary, "continuous": True}, within_the_day(tables["stays"])
    findings, short = Findings(summary), stays[unserved(summary, stays)]
    return {
        **_headline(summary, tables["station"], stays, findings),
        **cards_content(summary, tables["vehicles"], short, findings.by_vehicle(), _MOST_CARDS_OF_A_NIGHT),
        "peaks": peak_table(summary),
    }


def _headline(
    summary: Summary, station: pd.DataFrame, stays: pd.DataFrame, findings: Findings
) -> dict[str, Any]:
    differed = [
        f"The verdict is the twin's, and the real day differed. {span['message']}"
        for span in summary.get("measured", {}).get("spans", [])[:1]
    ]
    return {
        "title": long_date(summary["start"]),
        "subtitle": _subtitle(summary, station["air_c"], stays),
        "verdict": summary["audit"]["verdict"],
        "reason": summary["audit"]["reason"],
        "tiles": list(tiles(summary, station, stays)),
        "largest": differed + findings.largest(),
        "on_arrival": _on_arrival(summary) if stays["arrival"].count() else [],
    }


def _subtitle(summary: Summary, air_c: pd.Series, stays: pd.DataFrame) -> str:
    plan = summary["scheme"]
    low, high = (METRICS["mean_air_c"].text(value) for value in (air_c.min(), air_c.max()))
    edges = ", ".join(
        f"{count:,} {words}"
        for column, words in (("here_already_at", "here already"), ("still_here_at", "staying on"))
        if (count := marked(stays, column).sum())
    )
    came = counted(stays["arrival"].count(), stay_noun(stays["vehicle"]))
    return (
        f"{came}{f' ({edges})' * bool(edges)} in air of {low} to "
        f"{high} °C. {'A given plan' if plan == 'given' else f'Planned by {plan}'}, with "
        f"{summary['dispatch']} dispatch."
    )


def _on_arrival(summary: Summary) -> list[str]:
    if not (unplanned := summary["audit"].get("on_arrival")):  # an older result has none
        return []
    realized, cost = summary["realized"], metrics_of(summary)["cost"]
    more = unplanned["cost"] - realized["cost"]
    amount = (
        f"{cost.with_unit(abs(more))} {'more' if more > 0 else 'less'}" if abs(more) >= CENT else "the same"
    )
    unmet = ""
    if unplanned["unmet_kwh"] >= SLIGHT_KWH:
        unmet = f", and left {unplanned['unmet_kwh']:,.1f} kWh unmet"
    elif realized["unmet_kwh"] >= SLIGHT_KWH:
        unmet = ", and met every target"
    return [f"Charging on arrival, with no plan, would have cost {amount}{unmet}."]


def _regret(summary: Summary) -> str:
    best, sentences = summary["audit"]["hindsight"], []
    amount = metrics_of(summary)["cost"].with_unit(abs(best["regret"]))
    if best["regret"] >= CENT:
        sentences.append(f"The regret is {amount}, with unmet energy at its penalty.")
    elif best["regret"] <= -CENT:
        sentences.append(
            f"The day beat that plan, whose setpoints are fixed for each step, by {amount}, with unmet "
            "energy at its penalty."
        )
    return " ".join(sentences + ["The time limit cut that plan short."] * best["time_limited"])


def _method(summary: Summary, stays: pd.DataFrame) -> list[str]:
    planned, start = summary["planned"], datetime.fromisoformat(summary["start"])
    lines = [
        f"The day runs from {start:%H:%M}, {summary['timezone'] or start.tzname()}, in "
        f"{counted(summary['steps'], 'step')} of {summary['step_h'] * 60:g} min, "
        f"with {summary['physics']} physics.",
        f"The forecast ({summary['forecast_method']}) has {counted(planned['scenarios'], 'scenario')}.",
    ]
    if summary["scheme"] != "given":
        solver = f" The solver is {planned['solver']}." if planned["solver"] else ""
        gap = "" if planned["gap"] is None else f", within {planned['gap']:.2%} of the proven bound"
        if planned["lower_bound"] is None and summary["scheme"] == "tcsc":
            gap = ", with no proof of how near the best it is"
        status = _STATUS.get(planned["status"], f"is {planned['status']}")
        lines.append(f"The plan {status}{gap}.{solver}")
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
