"""What the page of a comparison, a sweep or a season says."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from plots.metrics import METRICS, SLIGHT_KWH, bill_parts, metrics_of, run_name
from plots.report.advice import study_advice
from plots.report.catalogue import Summary, Tables
from plots.report.parts import Table
from plots.words import counted

_MOST_ROWS = 400
_FIGURES = ("unmet_kwh", "cost", "cost_per_kwh", "overhead_rate", "solar_usage_rate", "peak_grid_kw")
_WHERE_ANY = ("cool_kwh", "cabin_kwh", "trip_lacking_kwh")


def study_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    kind, varied = summary["study"], list(summary["varied"])
    runs = tables[kind].copy()
    crashed = runs["verdict"].fillna("") == ""
    rescued = ~crashed & (runs["error"].fillna("") != "")
    runs["verdict"] = runs["verdict"].where(~crashed, "no result")
    passed = (runs["verdict"] == "pass").sum()
    counts = ["days", "failed_days"] if "from" in summary else []  # each run is a season
    runs[counts] = runs[counts].map(lambda days: "–" if pd.isna(days) else f"{days:g}")
    named = varied + ["run"] * (several(runs) or not varied)
    labels, figures = [*named, "verdict", *counts], figures_of(runs)
    every = runs_table(
        summary, runs.head(_MOST_ROWS), labels, ("mean_air_c", *figures) if varied else figures
    )
    before = _of_a_season(summary, runs, labels) if kind == "season" else {}
    after: dict[str, Table] = {}
    (after if varied else before)["Every run"] = every
    for title, rows in (("Runs with no result", crashed), ("Days that another scheme planned", rescued)):
        after[title] = runs_table(summary, runs[rows].head(_MOST_ROWS), [*named, "error"], ())
    aside = {}
    if kind == "compare":
        title, plans = "Expected: the mean over the planned scenarios, open-loop", runs[~crashed]
        aside[title] = runs_table(summary, plans.drop_duplicates("scheme"), ["scheme"], _FIGURES, "expected_")
    differing = [key for key in (*varied, "scheme", "dispatch") if runs[key].nunique() > 1]
    return {
        "title": _title(kind, runs, varied),
        "subtitle": subtitle(summary, runs, counted(len(runs), "run")),
        "verdict": "pass" if passed == len(runs) else "mixed" if passed else "fail",
        "score": f"{passed:,} of {len(runs):,} {'passes' if passed == 1 else 'pass'}",
        "headline": _less_the_score(summary["headline"], runs),
        "advice": study_advice(summary, runs),
        **{
            place: {title: table for title, table in listed.items() if table.rows}
            for place, listed in (("before", before), ("after", after), ("aside", aside))
        },
        # The bars of `compare` are its table's numbers, and days of one temperature have no slope.
        "needless": ["compare"] + ["slopes"] * (runs["mean_air_c"].round(1).nunique() < 2),
        "unlisted": f"The first {_MOST_ROWS} runs are listed, and {kind}.csv has all."
        * (len(runs) > _MOST_ROWS),
        "method": [f"The runs differ in {' and '.join(differing)} alone."] * bool(differing),
    }


def several(runs: pd.DataFrame) -> bool:
    """Whether the rows are of more than one scheme or dispatch."""
    return len(runs.drop_duplicates(["scheme", "dispatch"])) > 1


def subtitle(summary: Summary, runs: pd.DataFrame, extent: str) -> str:
    """A scheme and a dispatch that all runs share are named here, and in no column."""
    scheme, dispatch = runs.iloc[0][["scheme", "dispatch"]]
    plan = "A given plan" if scheme == "given" else f"Planned by {scheme}"
    shared = f" {plan}, with {dispatch} dispatch." * (not several(runs))
    return f"{extent}, with {summary['forecast_method']} forecasts.{shared}"


def _less_the_score(sentences: Sequence[str], runs: pd.DataFrame) -> list[str]:
    """The count of passes stands beside the headline, but not that of each of several seasons."""
    counts = r"^\d+ of \d+ runs? pass(es)? the audit\.$"
    counts += r"| \d+ of \d+ days? fails? the audit\.$" * (not several(runs))
    return [rest for sentence in sentences if (rest := re.sub(counts, "", sentence))]


def _of_a_season(summary: Summary, runs: pd.DataFrame, labels: list[str]) -> dict[str, Table]:
    totals, worst = pd.DataFrame(summary["totals"]), pd.DataFrame(summary["worst_days"])
    summed = [*(key for key in figures_of(runs) if key in totals), *_where_any(totals, ["cut_kwh"])]
    tables = {"Totals": runs_table(summary, totals, ["run", "days", "failed_days"] * several(runs), summed)}
    if len(runs) > 2 * len(worst):  # a short season's are plain from its whole table
        tables["Worst days"] = runs_table(summary, worst, labels, ("mean_air_c", *_FIGURES[:4]))
    return tables


def figures_of(runs: pd.DataFrame) -> tuple[str, ...]:
    """Return the metrics that say something of these runs."""
    return (*_FIGURES[:2], *bill_parts(runs)[1:], *_FIGURES[2:], *_where_any(runs, _WHERE_ANY))


def _where_any(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if key in runs and runs[key].max() >= SLIGHT_KWH]


def _title(kind: str, runs: pd.DataFrame, varied: list[str]) -> str:
    if kind == "season":
        return f"Season, {runs['date'].min()} to {runs['date'].max()}"
    return f"Sweep of {', '.join(varied)}" if kind == "sweep" else "Schemes side by side"


def runs_table(
    summary: Summary, runs: pd.DataFrame, labels: list[str], figures: Sequence[str], prefix: str = ""
) -> Table:
    rows = [
        [
            *(run_name(run) if key == "run" else str(run[key]) for key in labels),
            *(METRICS[key].text(run[prefix + key]) for key in figures),
        ]
        for run in runs.to_dict("records")
    ]
    heads = [key if "." in key else key.replace("_", " ").capitalize() for key in labels]
    return Table(
        [*heads, *(metrics_of(summary)[key].label for key in figures)], rows, len(labels)
    ).less_empty_columns()
