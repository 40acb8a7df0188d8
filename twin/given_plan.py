"""A plan from outside, in any form that `replay` takes, laid on a day."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.account import account_and_day, file_facts
from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.readers.profiles import PROFILES, Profiles, profiles_in, read_profiles
from scenarios.readers.source import Source
from scenarios.weather.place import locate
from scenarios.words import counted
from scenarios.world import Day
from solvers.plan import Plan
from twin.audit.missed import Given
from twin.dispatch.given.profiles import lay_profiles
from twin.dispatch.given.table import read_plan, read_rows
from twin.results.result import Result
from twin.results.schedule import Schedule
from twin.results.site_plan import SitePlan, keys_for_saved


@dataclass(frozen=True, eq=False)
class GivenPlan:
    """A plan from outside, laid on one day."""

    plan: Plan
    kind: Given = "setpoints"
    site: SitePlan | None = None  # the part for the site that was saved with it


def lay_plan(case: Case, day: Day, source: Any) -> tuple[Day, GivenPlan]:
    """Return anything that `replay` takes as a plan for this day, and the day with the notes on it."""
    source = _opened(source)
    if isinstance(source, Profiles):
        (day, plan), site = lay_profiles(day, source), None
    else:
        day, plan, site = _with_setpoints(case, day, source)
    day, plan = _with_battery(day, plan, site)
    return day, GivenPlan(plan, "limits" if isinstance(source, Profiles) else "setpoints", site)


def plan_path(source: str | PathLike[str]) -> Path:
    """Return a plan's file, given that or the folder in which it was saved."""
    inside = (path for name in ("plan.csv", PROFILES) if (path := Path(source, name)).is_file())
    return next(inside, Path(source))


def plan_account(case: Case, source: Any) -> dict[str, Any]:
    """Return a case's account, with how a plan is read and what comes of laying it on the day."""
    checked, day = account_and_day(case)
    given, files = _opened(source), list(checked["files"])
    if isinstance(given, Profiles):
        name = "profiles" if isinstance(source, list) else plan_path(source).name
        lines = [counted(len(given.requests), "OCPP profile")]
        files.append({"section": "schedule", "file": name, "lines": lines})
    elif not isinstance(given, Plan | Schedule | Result):
        rows = read_rows(_keys(case, given), locate(case, []).zone, given)
        files.append(file_facts("schedule", rows.account, []))
    checked = checked | {"files": files}
    if day is None:
        return checked
    try:
        notes = lay_plan(case, day, given)[0].notes
    except InputError as error:
        return checked | {"error": str(error)}
    return checked | {"notes": list(dict.fromkeys([*checked["notes"], *notes]))}


def _opened(source: Any) -> Any:
    """Return profiles as such, any other file as its path, and the rest as it is."""
    if isinstance(source, str | PathLike):
        return read_profiles(path := plan_path(source)) or path
    return profiles_in(source, "The list of profiles") if isinstance(source, list) else source


def _keys(case: Case, given: Any) -> Source:
    """[schedule] describes another tool's columns and units, not those of a plan that we saved."""
    saved = isinstance(given, Path) and given.name == "plan.csv" and given.with_name("problem.json").is_file()
    return keys_for_saved(case.schedule) if saved else case.schedule


def _with_setpoints(case: Case, day: Day, given: Any) -> tuple[Day, Plan, SitePlan | None]:
    if isinstance(given, Plan):
        return day, given, None
    if isinstance(given, Schedule):
        (day, plan), known, table = read_plan(Source(), day, given.table), given.plan, given.site_table
        plan = replace(plan, status=known.status, solver=known.solver, heaters_off=known.heaters_off)
    elif isinstance(given, Result):
        (day, plan), table = read_plan(Source(), day, given.plan), given.site_plan
    elif isinstance(given, Path):
        return *read_plan(_keys(case, given), day, given), SitePlan.beside(given, case.schedule, day.outlook)
    else:
        return *read_plan(case.schedule, day, given), None
    return day, plan, None if table is None else SitePlan.of_table(table, day.outlook)


def _with_battery(day: Day, plan: Plan, site: SitePlan | None) -> tuple[Day, Plan]:
    """Give the plan its saved schedule for the battery, and note what the battery follows."""
    if site:
        day = replace(day, notes=(*day.notes, *site.rows.account.notes))
    if not day.outlook.battery:
        if site and "battery_kw" in site.rows.table:
            day = noted(day, f"The case has no battery, so battery_kw in {site.name} is not used.")
    elif site and (battery_kw := site.battery_kw(day.outlook)) is not None:
        day = noted(day, f"The battery's orders come from {site.name}.")
        plan = replace(plan, battery_kw=battery_kw)
    elif plan.battery_kw is None:
        day = noted(
            day,
            "The given plan has no schedule for the battery, which is run at the least bill for that "
            "plan's load.",
        )
    return day, plan


def noted(day: Day, note: str) -> Day:
    return replace(day, notes=(*day.notes, note))
