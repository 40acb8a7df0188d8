"""A plan, as an operator needs it the afternoon before."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any

from scenarios.words import agreeing, counted, money, named, stay_noun
from twin.cli.text.day import heading
from twin.cli.text.figures import CENT
from twin.cli.text.layout import MOST_ROWS, Summary, aligned, notes_text

if TYPE_CHECKING:
    from twin.results.schedule import Schedule


def plan_text(schedule: "Schedule") -> Iterator[str]:
    summary, columns = schedule.summary, schedule.stay_columns
    stays = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    planned, risk, currency = summary["planned"], summary.get("risk"), summary["currency"]
    noun = stay_noun([stay["vehicle"] for stay in stays])
    yield from heading(summary, noun)
    if stays:
        yield from ("", *_timetable(stays, summary), "")
    if not risk or abs(planned["objective"] - planned["expected_cost"]) >= CENT:  # else said below
        cost = money(planned["expected_cost"], currency, ".4f")
        yield f"Objective {planned['objective']:.4f}, of which expected cost {cost}."
    for charge in planned["demand"]:
        yield (
            f"The planned peak for {charge['name']!r} is {charge['peak_kw']:.2f} kW, which adds "
            f"{money(charge['cost'], currency)} to the bill."
        )
    if short := planned["unmet_kwh_by_vehicle"]:
        yield (
            f"{len(short)} of {counted(len(stays), noun)} {agreeing(len(short), 'falls', 'fall')} "
            f"short, by {planned['unmet_kwh']:.1f} kWh in all: "
            + f"{_by_vehicle(short)}. {planned.get('limit', '')}".rstrip()
        )
    elif stays:
        yield "Every target is met" + (" in the plan." if risk else ".")
    under_need_kwh = planned.get("under_need_kwh_by_vehicle")
    if under_need_kwh:
        yield f"Under the need for the next duty, in kWh: {_by_vehicle(under_need_kwh)}."
    elif short and under_need_kwh is not None:
        yield "Every need is met."
    if risk:
        yield from _prospect(risk, stays, float(schedule.problem.grid_limit_kw.max()), currency)
    yield from notes_text(summary["notes"])


def _by_vehicle(kwh: dict[str, float]) -> str:
    return named([f"{name} {kwh[name]:.1f}" for name in sorted(kwh, key=lambda name: -kwh[name])])


def _timetable(stays: list[dict[str, Any]], summary: Summary) -> Iterator[str]:
    """List the stays in order of departure. Of too many, those that are most at risk."""
    form = "%H:%M" if summary["steps"] * summary["step_h"] <= 24 else "%a %H:%M"

    def span(*times: datetime | None) -> str:
        return "–".join(format(time, form) for time in times if time) or "-"

    def safety(stay: dict[str, Any]) -> tuple[float, float]:
        return stay.get("served_chance", 1.0), min(round(stay["planned_kwh"] - stay["wanted_kwh"], 1), 0.0)

    by_departure = sorted(stays, key=lambda stay: stay["departure"].timestamp())
    kept = {stay["vehicle"] for stay in sorted(by_departure, key=safety)[:MOST_ROWS]}
    shown = [stay for stay in by_departure if stay["vehicle"] in kept]
    labels = {
        "vehicle": [stay["vehicle"] for stay in shown],
        "on site": [span(stay["arrival"], stay["departure"]) for stay in shown],
        "charges": [span(stay["charge_from"], stay["charge_until"]) for stay in shown],
    }
    figures = {"kWh": [f"{stay['planned_kwh']:z.1f}" for stay in shown]}
    if "risk" in summary:
        labels["ready by"] = [span(stay["ready"]) for stay in shown]
        if summary["risk"]["has_spread"]:
            figures["served"] = [_percent(stay["served_chance"]) for stay in shown]
    yield from aligned(*([[head, *cells] for head, cells in part.items()] for part in (labels, figures)))
    if len(shown) < len(stays):
        yield f"  and {len(stays) - len(shown):,} more in stays.csv, none of them more at risk"


def _prospect(
    risk: Summary, stays: list[dict[str, Any]], limit_kw: float, currency: str | None
) -> Iterator[str]:
    mean_kw, high_kw, spread = risk["peak_grid_kw_mean"], risk["peak_grid_kw_high"], risk["has_spread"]
    low, high = (f"{risk[key]:z,.2f}" for key in ("cost_p05", "cost_p95"))
    where = f"{counted(risk['samples'], 'fresh scenario')} of the forecast"
    yield f"Replayed in the twin on {where if spread else 'the forecast'}, with every vehicle as booked:"
    yield (
        f"  The grid draw peaks at {mean_kw:.1f} kW"
        + f" on average, and at {high_kw:.1f} kW at the most" * (high_kw - mean_kw >= 0.05)
        + f". The limit is {limit_kw:g} kW."
    )
    yield (
        f"  The cost is {money(risk['cost_mean'], currency)}"
        + f" on average, and {low} to {high} on nine days in ten" * (low != high)
        + "."
    )
    if not stays:
        return
    at_risk = sorted((stay for stay in stays if stay["served_chance"] < 1), key=lambda s: s["served_chance"])
    names = named([stay["vehicle"] for stay in at_risk])
    if not spread:
        outcome = f"Not served: {names}" if at_risk else "All are served"
        yield f"  {outcome}. The forecast has no spread, so no chance can be measured: set forecast.error_c."
        return
    chance, least, most = (_percent(risk[f"served_chance{end}"]) for end in ("", "_low", "_high"))
    sure = f"{risk['confidence']:.0%} confidence"
    if at_risk:
        yield f"  The chance that all are served is {chance} ({sure}: {least} to {most}). At risk: {names}."
    else:
        yield f"  All are served in every one, so the chance of that is at least {least} ({sure})."


def _percent(chance: float) -> str:
    """Round down, so that only certainty reads as 100."""
    return f"{math.floor(chance * 1000 + 1e-9) / 10:g}%"
