"""What the page of a comparison, a sweep or a season says."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from plots.metrics import METRICS, WHERE_ANY, bill_parts, metrics_of, run_name
from plots.report.advice import study_advice
from plots.report.catalogue import Summary, Tables
from plots.report.parts import Table, counted

_MOST_ROWS = 400
_FIGURES = ("unmet_kwh", "cost", "cost_per_kwh", "overhead_rate", "solar_usage_rate", "peak_grid_kw")


def study_content(summary: Summary, tables: Tables) -> dict[str, Any]:
    kind, varied = summary["study"], list(summary["varied"])
    runs = tables[kind].assign(run=tables[kind].apply(run_name, axis=1))
    crashed = runs["verdict"].fillna("") == ""
    rescued = ~crashed & (runs["error"].fillna("") != "")
    runs["verdict"] = runs["verdict"].where(~crashed, "no result")
    passed = (runs["verdict"] == "pass").sum()
    counts = ["days", "failed_days"] if "from" in summary else []  # each run is a season
    runs[counts] = runs[counts].map(lambda days: "–" if pd.isna(days) else f"{days:g}")
    labels = [*varied, "run", "verdict", *counts]
    figures = figures_of(runs)
    every = runs_table(
        summary, runs.head(_MOST_ROWS), labels, ("mean_air_c", *figures) if varied else figures
    )
    before: dict[str, Table] = {}
    after: dict[str, Table] = {}
    if kind == "season":
        totals = pd.DataFrame(summary["totals"])
        summed = [*(key for key in figures if key in totals), *_where_any(totals, ["cut_kwh"])]
        before["Totals"] = runs_table(summary, totals, ["run", "days", "failed_days"], summed)
        before["Worst days"] = runs_table(
            summary, pd.DataFrame(summary["worst_days"]), labels, ("mean_air_c", *_FIGURES[:4])
        )
    (after if varied else before)["Every run"] = every
    if kind == "compare":
        plans = runs[~crashed].drop_duplicates("scheme")
        title = "Expected: the mean over the planned scenarios, open-loop"
        after[title] = runs_table(summary, plans, ["scheme"], _FIGURES, "expected_")
    after["Runs with no result"] = runs_table(
        summary, runs[crashed].head(_MOST_ROWS), [*varied, "run", "error"], ()
    )
    after["Days that another scheme planned"] = runs_table(
        summary, runs[rescued].head(_MOST_ROWS), [*varied, "run", "error"], ()
    )
    return {
        "title": _title(kind, runs, varied),
        "subtitle": f"{counted(len(runs), 'run')}, with {summary['forecast_method']} forecasts.",
        "verdict": "pass" if passed == len(runs) else "mixed" if passed else "fail",
        "score": f"{passed:,} of {len(runs):,} pass",
        "headline": summary["headline"],
        "advice": study_advice(summary, runs),
        "before": {title: table for title, table in before.items() if table.rows},
        "after": {title: table for title, table in after.items() if table.rows},
        "unlisted": f"The first {_MOST_ROWS} runs are listed, and {kind}.csv has all."
        if len(runs) > _MOST_ROWS
        else "",
        "method": [
            f"The runs differ in {', '.join([*varied, 'scheme'])} and dispatch alone. The rest is below."
        ],
    }


def figures_of(runs: pd.DataFrame) -> tuple[str, ...]:
    """Return the metrics that say something of these runs."""
    return (*_FIGURES[:2], *bill_parts(runs)[1:], *_FIGURES[2:], *_where_any(runs, WHERE_ANY))


def _where_any(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if key in runs and runs[key].max() >= 0.05]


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
    return Table([*heads, *(metrics_of(summary)[key].label for key in figures)], rows, len(labels))
