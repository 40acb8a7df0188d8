"""How the plan fares on days that did not come."""

import math
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from scenarios.case import Case
from scenarios.case.values import PackChoice
from scenarios.day import fresh_scenarios
from scenarios.draws import stream
from scenarios.fleet.packs import unsure_origins
from scenarios.words import counted, money
from scenarios.world import Day, Ensemble, Outlook, Reality
from solvers.plan import SolveOptions
from twin.audit.finding import Finding
from twin.audit.site_alone import SiteAlone
from twin.audit.verdict import all_served
from twin.dispatch.knowledge import in_each
from twin.parallel import spread
from twin.station.signals import Scheduler
from twin.station.simulation import simulate

CONFIDENCE = 0.95
COLDEST_K = 32.0  # where the search for the cold headroom ends
_RESOLUTION_K = 1 / 16
_TOLD_EVERY = 200

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Risk:
    cold_headroom_k: float | None = None
    by_source: dict[str, Row] = field(default_factory=dict)  # each as `risk_summary` gives it
    rows: list[Row] = field(default_factory=list)  # one for each replayed scenario
    findings: list[Finding] = field(default_factory=list)


def assess_risk(
    case: Case,
    day: Day,
    scheduler: Scheduler,
    alone: SiteAlone,
    dispatch: str,
    samples: int,
    options: SolveOptions,
) -> Risk:
    """Replay on colder days, on `samples` fresh scenarios, and on those of the weather file."""
    headroom_k = cold_headroom_k(case, day, scheduler)
    serves = bool(day.reality.stays)
    findings, rows, by_source = [headroom_finding(headroom_k, dispatch)] * serves, [], {}
    sources = {
        "samples": fresh_scenarios(case, samples) if samples else None,
        "weather file": day.alternatives,
    }
    for source, weather in sources.items():
        if weather is not None:
            days, drawn = in_each(weather, day.reality), Row()
            if source == "samples":
                days, drawn = with_drawn_packs(case, day.outlook, days, case.disruptions.real_pack)
            replays = replay_each(case, day.outlook, scheduler, alone, source, weather, days, options)
            figures = (
                risk_summary(replays) | {"dispatch": "track" if dispatch == "replan" else dispatch} | drawn
            )
            by_source[source.replace(" ", "_")] = figures
            findings += risk_findings(source, figures, serves, case.tariff.currency)
            rows += replays
    return Risk(headroom_k, by_source, rows, findings)


def cold_headroom_k(case: Case, day: Day, scheduler: Scheduler) -> float | None:
    """Return how much colder the realized day may be, all day, with every vehicle still served.

    None where the realized day already leaves one short.
    """

    def serves(colder_k: float) -> bool:
        colder = replace(day.reality, air_c=day.reality.air_c - colder_k)
        return all_served(case, simulate(day.outlook, colder, scheduler))

    if not serves(0.0):
        return None
    good_k, bad_k = 0.0, 1.0
    while serves(bad_k):
        if bad_k >= COLDEST_K:
            return COLDEST_K
        good_k, bad_k = bad_k, 2 * bad_k
    while bad_k - good_k > _RESOLUTION_K:
        middle_k = (good_k + bad_k) / 2
        good_k, bad_k = (middle_k, bad_k) if serves(middle_k) else (good_k, middle_k)
    return good_k


def headroom_finding(headroom_k: float | None, dispatch: str) -> Finding:
    how = (
        "Tracking the day-ahead plan, with no replanning"
        if dispatch == "replan"
        else f"With {dispatch} dispatch"
    )
    if headroom_k is None:
        message = f"{how}, this day already leaves a vehicle short."
    else:
        least = "at least " if headroom_k >= COLDEST_K else ""
        shown_k = math.floor(headroom_k * 10) / 10
        message = f"{how}, the day could be {least}{shown_k:.1f} K colder before a vehicle leaves short."
    return Finding("risk", "cold headroom", message, headroom_k, "K")


def with_drawn_packs(
    case: Case, outlook: Outlook, days: list[Reality], real: PackChoice | None = None
) -> tuple[list[Reality], Row]:
    """Give one fleet's days real packs drawn from their files' intervals, and say which keys were drawn.

    A file's vehicles share a draw: an interval is what we do not know of their kind, and does not even out.
    """
    unsure = unsure_origins(days[0].stays, real)
    if not unsure:
        return days, {}
    deviates, keys = {}, defaultdict[str, set[str]](set)
    for one in unsure.values():
        keys[one.name].update(one.keys)
        if (one.name, one.intervals) not in deviates:
            random = stream(case.forecast.seed, outlook.start.date(), f"pack {one.name}")
            deviates[one.name, one.intervals] = one.intervals.deviates(random, len(days))

    def drawn(index: int, reality: Reality) -> Reality:
        packs = dict(reality.faults.packs)
        for stay in reality.stays:
            if one := unsure.get(stay.vehicle):
                own, draw = packs.get(stay.vehicle, stay.pack), deviates[one.name, one.intervals][index]
                packs[stay.vehicle] = one.intervals.moved(own, one.pack, draw, one.keys)
        return replace(reality, faults=replace(reality.faults, packs=packs))

    said = {"drawn_packs": {name: sorted(keys[name]) for name in sorted(keys)}}
    return [drawn(*one) for one in enumerate(days)], said


def replay_each(
    case: Case,
    outlook: Outlook,
    scheduler: Scheduler,
    alone: SiteAlone,
    source: str,
    weather: Ensemble,
    days: list[Reality],
    options: SolveOptions,
) -> list[Row]:
    """Replay on the day of each scenario. One row each."""
    replay, rows = partial(_replay, case, outlook, scheduler, alone), []
    with closing(spread(replay, days, options.jobs)) as replays:
        for index, row in enumerate(replays):
            if index % _TOLD_EVERY == 0:
                options.tell(f"replaying {index} of {counted(len(days), 'scenario')}")
            probability = float(weather.probability[index])
            rows.append({"source": source, "scenario": index + 1, "probability": probability} | row)
    return rows


def _replay(case: Case, outlook: Outlook, scheduler: Scheduler, alone: SiteAlone, reality: Reality) -> Row:
    trace = simulate(outlook, reality, scheduler)
    served = all_served(case, trace)
    return {"mean_air_c": float(reality.air_c.mean()), "served": served, **alone.metrics(trace, reality)}


def risk_summary(rows: list[Row]) -> Row:
    """Return the chance that all are served, its Clopper-Pearson interval, and the spread of cost.

    Scenarios of unequal probability count as Kish's effective number of equal ones.
    """
    from scipy.special import betaincinv

    weight, served, cost, unmet = (
        np.array([row[key] for row in rows], dtype=float)
        for key in ("probability", "served", "cost", "unmet_kwh")
    )
    chance = float(np.average(served, weights=weight))
    count = weight.sum() ** 2 / (weight**2).sum()
    good, bad, tail = chance * count, (1 - chance) * count, (1 - CONFIDENCE) / 2
    mean = float(np.average(cost, weights=weight))
    low, median, high = np.quantile(cost, [0.05, 0.5, 0.95], weights=weight, method="inverted_cdf").tolist()
    return {
        "samples": len(rows),
        "served_chance": chance,
        "served_chance_low": float(betaincinv(good, bad + 1, tail)) if good > 1e-9 else 0.0,
        "served_chance_high": float(betaincinv(good + 1, bad, 1 - tail)) if bad > 1e-9 else 1.0,
        "confidence": CONFIDENCE,
        "cost_mean": mean,
        "cost_std": math.sqrt(np.average((cost - mean) ** 2, weights=weight)),
        "cost_p05": low,
        "cost_p50": median,
        "cost_p95": high,
        "unmet_kwh_mean": float(np.average(unmet, weights=weight)),
    }


def risk_findings(source: str, risk: Row, serves: bool, currency: str | None) -> list[Finding]:
    """A site that `serves` no vehicle has only a cost."""
    days = counted(risk["samples"], "fresh scenario")
    if source != "samples":
        days = f"{counted(risk['samples'], 'scenario')} of the weather file"
    if "drawn_packs" in risk:
        days += f", with packs drawn from the intervals of {' and '.join(risk['drawn_packs'])}"
    chance = (
        f"On {days}, every vehicle is served with a chance of {risk['served_chance']:.1%} "
        f"({CONFIDENCE:.0%} confidence: {risk['served_chance_low']:.1%} to {risk['served_chance_high']:.1%})."
    )
    whose = "Their" if serves else f"On {days}, the"
    spread = (
        f"{whose} cost is {money(risk['cost_mean'], currency)} on average, and {risk['cost_p05']:z,.2f} to "
        f"{money(risk['cost_p95'], currency)} on nine days in ten."
    )
    return [
        *[Finding("risk", "served chance", chance, risk["served_chance"], "fraction", source)] * serves,
        Finding("risk", "cost spread", spread, risk["cost_std"], "money", source),
    ]
