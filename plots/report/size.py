"""What the page of a sizing says."""

import shlex
from typing import Any

from plots.metrics import METRICS, VARIANTS, metrics_of
from plots.report.catalogue import Summary, Tables
from plots.report.parts import Advice, Table
from plots.words import counted

_TOLD_NIGHTS = 3  # the headline tells so many of the deciding days in full
_FIGURES = ("unmet_kwh", "cost", "peak_grid_kw")


def size_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    key, value, (low, high) = summary["key"], summary["value"], summary["between"]
    what = f"The season from {summary['from']} to {summary['to']}" if summary["from"] else "One day"
    doubtful = summary["may_be_lower"] or not summary["monotone"] or summary["days_without_result"]
    doubtful = doubtful or summary.get("stand_in_days")  # an older summary lacks it
    trials, shown = counted(summary["runs"], "trial"), {}
    nights = summary["deciding_days"]
    if len(nights) > _TOLD_NIGHTS or not all(night["decides"] for night in nights):
        shown[f"What fails at {summary['largest_failing']:.12g}"] = _nights(summary)
    return {
        "title": f"Size of {key}",
        "subtitle": f"{what}. {trials}, with {summary['forecast_method']} forecasts.",
        "verdict": "fail" if value is None else "mixed" if doubtful else "pass",
        "score": "No answer" if value is None else f"{value:.12g}" + " or less" * summary["may_be_lower"],
        "headline": summary["headline"],
        "advice": _advice(summary),
        "tables": shown,
        "trials": {"Every trial": _trials(summary, tables)},
        "needless": [],
        "method": [
            f"The search tries a coarse grid from {low:.12g} to {high:.12g}, halves the gap under the first "
            "value that passes, and tries a few values above it. Between the trials, nothing is known.",
            "On arrival, each vehicle takes its whole plug and heats itself, and the protection shares the "
            "connection. Only its energy is judged, and not its pack's temperature.",
            "Mild weather keeps the case's sun, building, prices and disruptions.",
            f"The trials differ in {key} alone.",
        ],
    }


def _nights(summary: Summary) -> Table:
    air, unmet = METRICS["mean_air_c"], METRICS["unmet_kwh"]
    rows = [
        [
            night["date"],
            air.text(night["mean_air_c"]),
            air.text(night["lowest_air_c"]),
            unmet.text(night["unmet_kwh"]),
            night["reason"] + " It fails at the answer too." * (not night["decides"]),
        ]
        for night in summary["deciding_days"]
    ]
    return Table(["Date", air.label, "Lowest air (°C)", unmet.label, "Why"], rows, 5)


def _trials(summary: Summary, tables: Tables) -> Table:
    rows = [
        [
            VARIANTS[trial["variant"]],
            "pass" if trial["passed"] else "fail" if trial["days"] else "no result",
            f"{trial['value']:.12g}",
            f"{trial['failed_days']} of {trial['days']}" if summary["from"] else "–",
            *(METRICS[key].text(trial[key]) for key in _FIGURES),
        ]
        for trial in tables["size"].to_dict("records")
    ]
    heads = [
        "Variant",
        "Verdict",
        summary["key"],
        "Failed days",
        *(metrics_of(summary)[key].label for key in _FIGURES),
    ]
    return Table(heads, rows, 2).less_empty_columns()


def _advice(summary: Summary) -> list[Advice]:
    command = "tcsc season --continuous" if summary["from"] else "tcsc run"
    dates = f"--from {summary['from']} --to {summary['to']} " if summary["from"] else ""
    run = f"{dates}--scheme {shlex.quote(summary['scheme'])} --dispatch {summary['dispatch']}"
    advice = [
        Advice(f"{text}: `{command}` on this case, with", f"{run} --set {shlex.quote(setting)}")
        for text, name in (
            ("See the answer in full", "value"),
            ("See the failure in full", "largest_failing"),
        )
        if summary[name] is not None
        for setting in [f"{summary['key']}={summary[name]:.12g}"]
    ]
    if summary["dispatch"] == "open-loop" and "--dispatch track" not in " ".join(summary["headline"]):
        advice.append(Advice("See whether feedback needs less.", "--dispatch track"))
    advice.append(Advice("Size it for weather colder than its forecast.", "--set weather.surprise_c=-3"))
    return advice
