"""What to try next, by what the audit found."""

import math
import shlex
from collections.abc import Iterator
from datetime import date
from itertools import zip_longest

import pandas as pd

from plots.report.catalogue import Summary, Tables
from plots.report.parts import Advice

_MOST = 4


def day_advice(summary: Summary, tables: Tables) -> list[Advice]:
    """Return the cures for the largest causes of a failure first, and then ways to test the day further."""
    if tables["stays"].empty:
        return [Advice("`tcsc check` shows how the sessions were read, and which rows were left out.")]
    cures = _cures(summary, tables) if summary["audit"]["verdict"] == "fail" else ()
    by_options: dict[str, Advice] = {}
    for advice in (*cures, *_probes(summary)):
        by_options.setdefault(advice.options or advice.text, advice)
    return list(by_options.values())[:_MOST]


def _cures(summary: Summary, tables: Tables) -> Iterator[Advice]:
    """Yield each cause's best cure, and then each one's second best. Vehicles left short come first."""
    audit = tables["audit"]
    for kind in ("short", "undelivered", "excursion"):
        sizes = audit[audit["kind"] == kind].groupby("cause")["size"].sum()
        causes = sizes.sort_values(ascending=False, kind="stable").index
        for cures in zip_longest(*(_cure(cause, summary, tables) for cause in causes)):
            yield from filter(None, cures)


def _cure(cause: str, summary: Summary, tables: Tables) -> Iterator[Advice]:
    station, dispatch, case = tables["station"], summary["dispatch"], summary["case"]
    replan = [
        Advice("Plan again as the day unfolds, for the vehicles that really come.", "--dispatch replan")
    ]
    replan = replan if dispatch != "replan" else []
    if cause in ("cold derate", "became cold", "heater limit"):
        if summary["scheme"] in ("no-heat", "smart-heat", "instant-heat"):
            yield Advice("Plan heating and charging together.", "--scheme tcsc")
        elif dispatch == "open-loop":
            yield Advice("Let each heater follow its pack's real temperature.", "--dispatch track")
        colder_k = (station["forecast_air_low_c"] - station["air_c"]).max()
        if summary["scheme"].startswith("tcsc") and colder_k > case["planning"]["margin_c"]:
            text = f"Plan for colder air: it was up to {colder_k:.1f} K under the coldest scenario."
            yield Advice(text, f"--set planning.margin_c={math.ceil(colder_k)}")
        yield from _insulation(case)
    elif cause == "not planned":
        yield from _more_room(summary, station, tables["stays"])
    elif cause == "queuing":
        yield from _chargers(tables["stays"])
    elif cause == "heater failed":
        yield Advice("Mend the failed heater: no plan can charge a pack that stays frozen.")
    elif not cause.startswith(("arrived", "became")):
        yield from replan or _more_room(summary, station, tables["stays"])


def _more_room(summary: Summary, station: pd.DataFrame, stays: pd.DataFrame) -> Iterator[Advice]:
    if summary["scheme"] == "given":
        yield Advice("The schedule asks for too little energy. `tcsc plan` makes one for the same case.")
        return
    unavoidable_kwh = summary["audit"]["hindsight"]["unmet_kwh"]
    unavoidable = unavoidable_kwh >= 0.9 * summary["realized"]["unmet_kwh"] > 0
    if summary["scheme"] != "tcsc" and not unavoidable:
        yield Advice("Plan with the default scheme, which may fit more in.", "--scheme tcsc")
    limit_kw = station["grid_limit_kw"].max()
    if station["planned_grid_high_kw"].max() >= 0.99 * limit_kw:
        more_kw = math.ceil(max(1.5 * limit_kw, 3 * len(stays)))
        text = f"The plan reaches the grid limit of {limit_kw:g} kW. See what a larger connection gives."
        yield Advice(text, f"--set site.grid_limit_kw={more_kw}")
    yield from _chargers(stays)
    if unavoidable:
        yield Advice(
            f"Even a plan made with hindsight leaves {unavoidable_kwh:.1f} kWh unmet. Check that the short "
            "vehicles stay long enough for their targets."
        )
    yield from _insulation(summary["case"])


def _chargers(stays: pd.DataFrame) -> Iterator[Advice]:
    if queued := (stays["plug_in"].fillna(stays["departure"]) > stays["arrival"]).sum():
        yield Advice(f"Add chargers: {queued} of the vehicles queued.", f"--set site.chargers={len(stays)}")


def _insulation(case: Summary) -> Iterator[Advice]:
    if case["fleet"].get("pack", "paper") == "paper":
        yield Advice("See what packs that keep their heat would change.", "--set fleet.pack=insulated")


def _probes(summary: Summary) -> Iterator[Advice]:
    audit = summary["audit"]
    if summary["planned"]["status"] == "time-limit":
        seconds = math.ceil(5 * summary["planned"]["seconds"])
        yield Advice("The time limit cut the plan short. Give it longer.", f"--time-limit {seconds}")
    excess_kwh = summary["realized"]["heat_kwh"] - audit["hindsight"]["heat_kwh"]
    if summary["dispatch"] == "open-loop" and excess_kwh > 0.05 * summary["realized"]["stored_kwh"] > 0:
        text = (
            f"The heaters drew {excess_kwh:.1f} kWh more than with hindsight. Feedback may save some of it."
        )
        yield Advice(text, "--dispatch track")
    if not audit["risk"]:
        yield Advice("Measure the chance that the plan serves everyone in other weather.", "--samples 200")
    if audit["verdict"] == "pass" and audit["cold_headroom_k"] is not None:
        surprise_c = summary["case"]["weather"]["surprise_c"] - math.floor(audit["cold_headroom_k"]) - 2
        yield Advice(
            "See the plan on a day colder than its forecast.", f"--set weather.surprise_c={surprise_c:g}"
        )
    yield Advice("`tcsc compare` sets the other schemes and dispatch modes beside this one.")


def _dates(summary: Summary, season: pd.DataFrame, day: str) -> dict[str, object]:
    """Return the keys that pick one day of a season. Moved logs and prices move on with it."""
    later = date.fromisoformat(day) - date.fromisoformat(season["date"].min())
    starts = {section: summary["case"][section].get("date") for section in ("fleet", "tariff")}
    moved = {
        f"{section}.date": date.fromisoformat(start) + later for section, start in starts.items() if start
    }
    return {"day.date": day, **moved}


def study_advice(summary: Summary, table: pd.DataFrame) -> list[Advice]:
    advice, fails = [], table[table["verdict"] == "fail"]
    if len(fails) and set(table["dispatch"]) == {"open-loop"}:
        advice.append(Advice("See whether feedback cures the runs that fail.", "--dispatch all"))
    if len(fails):
        worst = fails.loc[fails["unmet_kwh"].idxmax()]
        keys = (
            _dates(summary, table, worst["date"]) if "date" in table else worst[summary["varied"]].to_dict()
        )
        settings = "".join(f" --set {shlex.quote(f'{key}={value}')}" for key, value in keys.items())
        options = f"--scheme {shlex.quote(worst['scheme'])} --dispatch {worst['dispatch']}{settings}"
        advice.append(Advice("See why the worst run failed: `tcsc run` on this case, with", options))
    if summary["study"] == "compare":
        advice.append(
            Advice("Compare them on a day colder than its forecast.", "--set weather.surprise_c=-5")
        )
    elif table["scheme"].nunique() == 1:
        advice.append(Advice("Set a thermostat baseline beside the plan.", "--scheme tcsc,smart-heat"))
    return advice
