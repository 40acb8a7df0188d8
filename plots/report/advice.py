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
_TRACK = Advice("Let the station follow each pack's real temperature and charge.", "--dispatch track")


def day_advice(summary: Summary, tables: Tables) -> list[Advice]:
    """Return the cures for the largest causes of a failure first, and then ways to test the day further."""
    if tables["stays"].empty:
        if "file" not in summary["case"]["fleet"] and summary["realized"]["cost"]:
            return [Advice("`tcsc check` shows the prices and charges: compare them with a real bill.")]
        return [Advice("`tcsc check` shows how the sessions were read, and which rows were left out.")]
    cures = _cures(summary, tables) if summary["audit"]["verdict"] == "fail" else ()
    by_options: dict[str, Advice] = {}
    for advice in (*cures, *_probes(summary)):
        by_options.setdefault(advice.options.partition("=")[0] or advice.text, advice)
    return list(by_options.values())[:_MOST]


def _cures(summary: Summary, tables: Tables) -> Iterator[Advice]:
    """Yield the audit's own cures, and then each cause's best remedy and its second best."""
    audit = tables["audit"]
    for finding in audit[audit["kind"].isin(("stranded", "under reserve"))].head(1).to_dict("records"):
        text = (
            "It must set out with more: raise the `target_soc` of its last stay, or cure what left it short."
        )
        yield Advice(f"{text} Where even a full pack is too small, shorten the trip.", "", finding["vehicle"])
    limit = audit["limit"] if "limit" in audit else pd.Series("", audit.index)  # an older result names none
    bound = audit[~limit.isin(("", "none"))]
    if len(bound):
        yield from _limits(summary, tables, bound)
        if summary["audit"]["hindsight"]["unmet_kwh"] >= 0.9 * summary["realized"]["unmet_kwh"]:
            avoidable = audit["cure"].str.contains("would have avoided", na=False)
            # No better plan would help the others, and what else went wrong follows from the limit.
            audit = audit[(limit == "none") | avoidable | (audit["cause"] == "became hot")]
    if any("track dispatch" in cure and "max_c" not in cure for cure in audit.get("cure", ())):
        yield _TRACK
    for kind in ("short", "undelivered", "excursion", "cold departure"):
        sizes = audit[audit["kind"] == kind].groupby("cause")["size"].sum()
        causes = sizes.sort_values(ascending=False, kind="stable").index
        for remedies in zip_longest(*(_remedies(cause or kind, summary, tables) for cause in causes)):
            yield from filter(None, remedies)


def _limits(summary: Summary, tables: Tables, bound: pd.DataFrame) -> Iterator[Advice]:
    """Yield the cure of the shortest vehicle under each limit. The audit lists the shortest first."""
    limit_kw, chargers = tables["station"]["grid_limit_kw"], summary["case"]["site"].get("chargers")
    for (limit, of_chargers), rows in bound.groupby(["limit", bound["cure_unit"] == "chargers"], sort=False):
        worst, options = rows.iloc[0], ""
        if limit == "grid" and "its cut" not in worst["cure"]:
            options = f"--set site.grid_limit_kw={limit_kw.max() + worst['cure_size']:g}"
        elif of_chargers:
            options = f"--set site.chargers={chargers + worst['cure_size']:g}"
        others = f" The same limit binds {len(rows) - 1} more." if len(rows) > 1 else ""
        yield Advice(f"{worst['cure']}{others}", options, worst["vehicle"])
    if bound["limit"].isin(("cold", "heater")).any():
        yield from _insulation(summary["case"], tables["stays"])


def _remedies(cause: str, summary: Summary, tables: Tables) -> Iterator[Advice]:
    station, dispatch, scheme = tables["station"], summary["dispatch"], summary["scheme"]
    if scheme == "given" and cause in ("not planned", "heating"):
        why = (
            "asks for too little energy"
            if cause == "not planned"
            else "leaves no room for the packs' heating"
        )
        yield Advice(f"The schedule {why}. `tcsc plan` makes one for the same case.")
    elif cause in ("cold derate", "became cold", "heater limit", "heating", "cold departure"):
        if scheme in ("no-heat", "smart-heat", "instant-heat"):
            yield Advice("Plan heating and charging together.", "--scheme tcsc")
        elif dispatch == "open-loop":
            yield _TRACK
        colder_k = (station["forecast_air_low_c"] - station["air_c"]).max()
        if scheme.startswith("tcsc") and colder_k > summary["case"]["planning"]["margin_c"]:
            text = f"Plan for colder air: it was up to {colder_k:.1f} K under the coldest scenario."
            yield Advice(text, f"--set planning.margin_c={math.ceil(colder_k)}")
        yield from _insulation(summary["case"], tables["stays"])
    elif cause == "not planned" and scheme != "tcsc":
        yield Advice("Plan with the default scheme, which may fit more in.", "--scheme tcsc")
    elif cause == "not planned" and "unmet_penalty_per_kwh" in summary["case"]["planning"]:
        yield Advice("A plan skips energy that costs more than `planning.unmet_penalty_per_kwh`. Raise it.")
    elif cause == "queuing":
        yield from _chargers(tables["stays"])
    elif cause == "heater failed":
        yield Advice("Mend the failed heater: no plan can charge a pack that stays frozen.")
    elif cause == "became hot":
        yield Advice("A pack overheated. Check its cooler_cop, and that its plug had power for the cooler.")
    elif not cause.startswith("arrived") and dispatch != "replan":
        yield Advice(
            "Plan again as the day unfolds, for the vehicles and the air that come.", "--dispatch replan"
        )


def _chargers(stays: pd.DataFrame) -> Iterator[Advice]:
    if queued := (stays["plug_in"].fillna(stays["departure"]) > stays["arrival"]).sum():
        yield Advice(f"Add chargers: {queued} of the vehicles queued.", f"--set site.chargers={len(stays)}")


def _insulation(case: Summary, stays: pd.DataFrame) -> Iterator[Advice]:
    of_the_paper = set(stays.get("heater", ())) <= {"power"}  # a sessions file may name other packs
    if of_the_paper and case["fleet"].get("pack", "paper") == "paper":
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
    if summary["dispatch"] == "open-loop" and any(
        one["cost"] > one["planned_cost"] + 0.005 for one in audit.get("demand", ())
    ):
        yield Advice("The peak passed the plan's. Feedback defends it.", "--dispatch track")
    if not audit["risk"] and not summary.get("continuous"):  # a season takes no samples
        yield Advice("Measure the chance that the plan serves everyone in other weather.", "--samples 200")
    if audit["verdict"] == "pass" and audit["cold_headroom_k"] is not None:
        surprise_c = summary["case"]["weather"]["surprise_c"] - math.floor(audit["cold_headroom_k"]) - 2
        yield Advice(
            "See the plan on a day colder than its forecast.", f"--set weather.surprise_c={surprise_c:g}"
        )
    yield Advice("`tcsc compare` sets the other schemes and dispatch modes beside this one.")


def _dates(summary: Summary, season: pd.DataFrame, day: str) -> dict[str, object]:
    """Return the keys that pick one day of a season. Moved logs, prices and loads move on with it."""
    later = date.fromisoformat(day) - date.fromisoformat(season["date"].min())
    case = summary["case"]
    sections = {"fleet": case["fleet"], "tariff": case["tariff"], "site.load": case["site"].get("load", {})}
    starts = {section: keys.get("date") for section, keys in sections.items()}
    moved = {
        f"{section}.date": date.fromisoformat(start) + later for section, start in starts.items() if start
    }
    return {"day.date": day, **moved}


def study_advice(summary: Summary, table: pd.DataFrame) -> list[Advice]:
    advice, fails = [], table[table["verdict"] == "fail"]
    if len(fails) and set(table["dispatch"]) == {"open-loop"}:
        advice.append(Advice("See whether feedback cures the runs that fail.", "--dispatch all"))
    elif len(fails) and summary.get("continuous"):
        colder = f"--set planning.margin_c={summary['case']['planning']['margin_c'] + 2:g}"
        advice.append(Advice("If a night failed in air colder than its forecast, plan for colder.", colder))
    if len(fails) and not summary.get("continuous"):  # a day run alone starts afresh, and is another day
        worst = fails.loc[fails["unmet_kwh"].idxmax()]
        keys = (
            _dates(summary, table, worst["date"]) if "date" in table else worst[summary["varied"]].to_dict()
        )
        settings = "".join(f" --set {shlex.quote(f'{key}={value}')}" for key, value in keys.items())
        options = f"--scheme {shlex.quote(worst['scheme'])} --dispatch {worst['dispatch']}{settings}"
        command = "tcsc season --continuous" if "from" in summary else "tcsc run"
        options += f" --from {summary['from']} --to {summary['to']}" if "from" in summary else ""
        advice.append(Advice(f"See why the worst run failed: `{command}` on this case, with", options))
    if summary["study"] == "compare":
        advice.append(
            Advice("Compare them on a day colder than its forecast.", "--set weather.surprise_c=-5")
        )
    elif table["scheme"].nunique() == 1:
        advice.append(Advice("Set a thermostat baseline beside the plan.", "--scheme tcsc,smart-heat"))
    return advice
