"""What a study comes to, in a few sentences."""

import json
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from scenarios.words import agreeing, counted, money, named
from twin.studies.job import Row
from twin.winter.simulation import FALLBACK


def headline(
    kind: str, table: pd.DataFrame, groups: list[tuple[Row, pd.DataFrame]], facts: Row, varied: list[str]
) -> list[str]:
    """`groups` are the rows that have a result, by scheme and dispatch."""
    done = table[table["verdict"] != ""]
    sentences = {"compare": _compared, "sweep": _swept, "season": _seasoned}[kind]
    flattered = "The battery ended under its starting charge, which flatters the cost"
    return [
        *(sentences(done, facts, varied) if len(done) else ()),
        *(_unguarded(groups) if kind == "season" else ()),
        *_sloped(facts),
        *_of_each_run(groups, "surplus_kwh", "Stored past the targets, and not counted in the cost of a kWh"),
        *(() if facts.get("continuous") else _of_each_run(groups, "battery_short_kwh", flattered)),
        *_faults(kind, table),
    ]


def records(table: pd.DataFrame) -> list[Row]:
    return json.loads(table.to_json(orient="records", double_precision=12))


def run_name(row: Row) -> str:
    return f"{row['scheme']} ({row['dispatch']})"


def planned_by(run: Row, stand_ins: int, days: int) -> str:
    """Return a run's name, which is its scheme's alone only if that planned every day."""
    if not stand_ins:
        return run_name(run)
    if stand_ins == days:
        return f"{FALLBACK} ({run['dispatch']}) in place of {run['scheme']}"
    return f"{run['scheme']} ({run['dispatch']}; {FALLBACK} in its place on {stand_ins} of {days} days)"


def _compared(done: pd.DataFrame, facts: Row, varied: list[str]) -> Iterator[str]:
    """A run that leaves a vehicle short is never called the cheapest."""
    served = done[done["short_vehicles"] == 0]
    if len(served):
        best = served.loc[served["cost"].round(6).idxmin()].to_dict()
        least = money(best["cost"], facts["currency"])
        yield f"Of the runs that serve every vehicle, {run_name(best)} costs least: {least}."
    else:
        best = done.loc[done["unmet_kwh"].idxmin()].to_dict()
        yield (
            f"No run serves every vehicle. {run_name(best)} comes nearest, with {best['unmet_kwh']:.1f} kWh "
            "unmet."
        )
    short = [
        f"{run_name(row)} {row['unmet_kwh']:.1f} kWh" for row in records(done[done["short_vehicles"] > 0])
    ]
    if short and len(served):
        yield f"These leave vehicles short, so their cost does not compare: {', '.join(short)}."


def _swept(done: pd.DataFrame, facts: Row, varied: list[str]) -> Iterator[str]:
    def where(row: Row) -> str:
        return ", ".join(f"{key} = {row[key]}" for key in varied) + f" with {run_name(row)}"

    rows = records(done)
    passed = [row for row in rows if row["verdict"] == "pass"]
    every = f" on every day from {facts['from']} to {facts['to']}" if "from" in facts else ""
    gaps = max(row.get("days_without_result", 0) for row in rows)
    score = f"{len(passed)} of {counted(len(rows), 'run')} {agreeing(len(passed), 'passes', 'pass')}"
    yield f"{score} the audit{every}{' that has a result' * bool(gaps)}."
    if stood_in := facts.get("stand_in_runs"):
        yield f"In {counted(stood_in, 'run')}, {FALLBACK} planned days on which the scheme failed: see notes."
    if len(varied) == 1 and rows[0]["scheme"] == "given":
        yield from _breaks(done, varied[0])
    elif passed and any(abs(row["cost"] - row["vehicle_cost"]) >= 0.005 for row in rows):
        best = min(passed, key=lambda row: round(row["cost"], 2))
        least = money(best["cost"], facts["currency"])
        yield f"Of those, the site's bill is least, {least}, at {where(best)}."
    elif priced := [row for row in passed if row["cost_per_kwh"] is not None]:
        best = min(priced, key=lambda row: row["cost_per_kwh"])
        least = money(best["cost_per_kwh"], facts["currency"], ".4f")
        yield f"Of those, a needed kWh costs least, {least}, at {where(best)}."
    if (worst := max(rows, key=lambda row: row["unmet_kwh"]))["short_vehicles"]:
        yield f"Most energy is unmet, {worst['unmet_kwh']:.1f} kWh, at {where(worst)}."
    if gaps:
        yield f"A run has no result on up to {gaps:g} of its days, which are in no total. Its notes say why."


def _breaks(done: pd.DataFrame, key: str) -> Iterator[str]:
    """Say between which neighbouring values a given schedule's verdict changes."""
    for dispatch, rows in done.groupby("dispatch", sort=False):
        ordered = rows.sort_values(key) if pd.api.types.is_numeric_dtype(rows[key]) else rows
        for pair in pairwise(records(ordered)):
            fails, holds = sorted(pair, key=lambda row: row["verdict"])
            if fails["verdict"] != holds["verdict"]:
                yield (
                    f"With {dispatch} dispatch, the schedule holds at {key} = {holds[key]}, and breaks at "
                    f"{fails[key]}, where {fails['unmet_kwh']:.1f} kWh is unmet in a mean air of "
                    f"{fails['mean_air_c']:.1f} °C."
                )


def _seasoned(done: pd.DataFrame, facts: Row, varied: list[str]) -> Iterator[str]:
    for total in facts["totals"]:
        shared = abs(total["cost"] - total["vehicle_cost"]) >= 0.005
        added, bill = (money(total[key], facts["currency"]) for key in ("vehicle_cost", "cost"))
        cost = added + f" of the site's bill of {bill}" * shared
        run = planned_by(total, total["stand_in_days"], total["days"])
        yield (
            f"{run} stores {total['stored_kwh']:,.0f} kWh for {cost}, and leaves "
            f"{total['unmet_kwh']:,.1f} kWh unmet. {total['failed_days']} of {counted(total['days'], 'day')} "
            f"{agreeing(total['failed_days'], 'fails', 'fail')} the audit."
        )
        if total["trip_lacking_kwh"] > 0:
            yield f"Its vehicles lacked {total['trip_lacking_kwh']:,.2f} kWh to finish their trips."
    yield from _cut(facts)


def _cut(facts: Row) -> Iterator[str]:
    total = facts["totals"][0]
    if (cut_kwh := total["cut_kwh"]) < 0.05:
        return
    if facts.get("continuous"):
        yield f"{cut_kwh:,.1f} kWh were still to be charged where the season or its data ended."
    else:
        yield (
            f"The days' windows cut {cut_kwh:,.1f} kWh off the stays, which is "
            f"{cut_kwh / (cut_kwh + total['wanted_kwh']):.0%} of their energy. It is neither charged nor "
            "counted as unmet: --continuous cuts nothing."
        )


def _unguarded(groups: list[tuple[Row, pd.DataFrame]]) -> Iterator[str]:
    for run, rows in groups:
        over = rows[rows["peak_over_plan_kw"] > 0]
        if run["dispatch"] == "open-loop" and len(over):
            yield (
                f"With {run_name(run)}, the peak passed the plan's and cost more on "
                f"{named(list(over['date']))}. Open-loop, nothing guards it: --dispatch track defends it."
            )


def _sloped(facts: Row) -> Iterator[str]:
    for slope in facts.get("slopes", ()):
        if facts.get("continuous"):
            what, cost, form = "a working day's energy cost", slope["energy_cost_per_k"], "+z,.2f"
        else:
            what, cost, form = "the cost of a needed kWh", slope["cost_per_kwh_per_k"], "+.4f"
        if cost is not None and (overhead := slope["overhead_rate_per_k"]) is not None:
            yield (
                f"With {run_name(slope)}, each kelvin colder moves {what} by "
                f"{money(-cost, facts['currency'], form)}, "
                f"and the heating overhead by {-100 * overhead:+.2f} points."
            )


def _of_each_run(groups: list[tuple[Row, pd.DataFrame]], column: str, what: str) -> Iterator[str]:
    """Name the runs that have any kWh in a column."""
    if some := [
        f"{run_name(run)} {kwh:,.1f} kWh" for run, rows in groups if (kwh := rows[column].sum()) >= 0.05
    ]:
        yield f"{what}: {', '.join(some)}."


def _faults(kind: str, table: pd.DataFrame) -> Iterator[str]:
    erred = table[table["error"] != ""]
    if len(rescued := erred[erred["verdict"] != ""]):
        yield (
            f"On {len(rescued)} of the days the scheme failed, and another planned instead. The first, "
            f"{rescued['date'].iloc[0]}: {rescued['error'].iloc[0]}"
        )
    if len(errors := erred["error"][erred["verdict"] == ""]):
        yield (
            f"{len(errors)} of {counted(len(table), 'run')} ended in an error, and {kind}.csv says why. "
            f"The first: {errors.iloc[0]}"
        )
    if cut := int((table["status"] == "time-limit").sum()):
        yield f"The time limit cut in on {cut} of the runs, whose figures may differ another time."
