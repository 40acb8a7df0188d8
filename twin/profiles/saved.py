"""The plan to export, with the day that its problem describes."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.model.problem import Problem, Vehicle
from scenarios.model.problem_file import read_problem
from scenarios.readers.source import Source
from scenarios.readers.text import plain_text
from scenarios.world import Connection, Day, Duty, Ensemble, Faults, Floats, Outlook, Reality, Stay
from solvers.plan import Plan
from twin.dispatch.given.table import lay_table
from twin.results.result import Result
from twin.results.rows import STATED_KINDS
from twin.results.schedule import Schedule
from twin.results.site_plan import SitePlan
from twin.results.stored import as_written


@dataclass(frozen=True, eq=False)
class SavedPlan:
    problem: Problem
    plan: Plan  # with any schedule for the battery, and any cap on the draw
    day: Day  # the problem's vehicles as stays, in its mean forecast
    currency: str | None = None

    def with_stays(self, stays: Iterable[Stay]) -> "SavedPlan":
        day, stays = self.day, tuple(stays)
        outlook, reality = replace(day.outlook, booked=stays), replace(day.reality, stays=stays)
        return replace(self, day=replace(day, outlook=outlook, reality=reality))

    def in_coldest_air(self) -> "SavedPlan":
        """Return the same, in the scenario with the lowest mean air."""
        problem, coldest = self.problem, self.problem.air_c.mean(axis=1).argmin()
        day = replace(self.day, reality=replace(self.day.reality, air_c=problem.air_c[coldest]))
        return replace(self, day=day).with_stays(
            replace(stay, arrival_c=float(_arrivals_c(problem, vehicle)[coldest]))
            for stay, vehicle in zip(day.outlook.booked, problem.vehicles, strict=True)
        )


def open_plan(source: Any) -> SavedPlan:
    """Open a `Schedule`, a `Result`, or the folder or plan.csv that one was saved as."""
    if isinstance(source, Schedule):
        saved = _of_tables(source.problem, source.stays, source.table, source.site_table)
        return replace(saved, currency=source.currency)
    if isinstance(source, Result):
        saved = _of_tables(source.problem, source.stays, source.plan, source.site_plan)
        return replace(saved, currency=source.summary.get("currency"))
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"A plan to export is a folder, a Schedule or a Result, not a {type(source).__name__}."
        )
    path = Path(source) if Path(source).is_file() else Path(source, "plan.csv")
    folder = path.parent
    if path.suffix == ".json" or not path.is_file() or not (folder / "problem.json").is_file():
        raise InputError(
            f"{source} is no saved plan: that is a folder with plan.csv and problem.json. Give the one that "
            "tcsc plan, run or replay wrote."
        )
    problem = read_problem(folder / "problem.json")
    with as_written(folder):
        day = _day(problem, _read_stays(folder / "stays.csv"))
    saved = _saved(problem, day, path, SitePlan.beside(path, Source(), day.outlook))
    return replace(saved, currency=_read_currency(folder / "summary.json"))


def _read_currency(path: Path) -> str | None:
    """It is only a label, so a plan whose summary is lost is exported without."""
    try:
        currency = json.loads(path.read_bytes()).get("currency")
    except (OSError, ValueError, AttributeError):
        return None
    return currency if isinstance(currency, str) else None


def _of_tables(
    problem: Problem, stays: pd.DataFrame, table: pd.DataFrame, site: pd.DataFrame | None
) -> SavedPlan:
    day = _day(problem, stays)
    return _saved(problem, day, table, None if site is None else SitePlan.of_table(site, day.outlook))


def _read_stays(path: Path) -> pd.DataFrame:
    """Return the stays' names and connections. A plan of an earlier release has no such file."""
    if not path.is_file():
        return pd.DataFrame()
    table = pd.read_csv(path, dtype="str", keep_default_na=False).filter(["vehicle", *STATED_KINDS])
    table = table.map(plain_text).replace("", None)
    return table.astype({name: kind for name, kind in STATED_KINDS.items() if name in table})


def _saved(problem: Problem, day: Day, table: Path | pd.DataFrame, site: SitePlan | None) -> SavedPlan:
    day, plan, _ = lay_table(Source(), day, table)
    if site and problem.battery:
        plan = replace(plan, battery_kw=site.battery_kw(day.outlook))
    if site:
        plan = replace(plan, grid_cap_kw=site.grid_cap_kw(day.outlook))
    return SavedPlan(problem, plan, day)


def _day(problem: Problem, stays: pd.DataFrame) -> Day:
    def mean(values: Floats) -> Floats:
        return problem.probability @ values / problem.probability.sum()

    connections = {row["vehicle"]: _connection(row) for row in stays.to_dict("records")}
    booked = tuple(
        _stay(problem, one, float(mean(_arrivals_c(problem, one))), connections) for one in problem.vehicles
    )
    outlook = Outlook(
        start=problem.start,
        step_h=problem.step_h,
        physics=problem.physics,
        price_per_kwh=problem.price_per_kwh,
        grid_limit_kw=float(problem.grid_limit_kw.max()),
        chargers=None,  # the vehicles' times are those at a charger
        booked=booked,
        forecast=Ensemble(problem.probability, problem.air_c, problem.pv_kw, problem.base_load_kw),
        forecast_method="file",
        export_limit_kw=problem.export_limit_kw,
        export_price_per_kwh=problem.export_price_per_kwh,
        battery=problem.battery,
        demand=problem.demand,
    )
    building_kw = None if problem.base_load_kw is None else mean(problem.base_load_kw)
    faults = Faults(grid_limit_kw=problem.grid_limit_kw)
    return Day(outlook, Reality(mean(problem.air_c), mean(problem.pv_kw), booked, faults, building_kw))


def _arrivals_c(problem: Problem, vehicle: Vehicle) -> Floats:
    return np.broadcast_to(vehicle.arrival_c, len(problem.probability))


def _connection(row: dict[Any, Any]) -> Connection:
    return Connection(
        **{key.name: row[key.name] for key in fields(Connection) if pd.notna(row.get(key.name))}
    )


def _stay(problem: Problem, vehicle: Vehicle, arrival_c: float, connections: dict[str, Connection]) -> Stay:
    return Stay(
        vehicle.id,
        vehicle.arrival_step * problem.step_h + vehicle.arrives_late_h,
        vehicle.departure_step * problem.step_h - vehicle.leaves_early_h,
        vehicle.arrival_soc,
        vehicle.target_soc,
        vehicle,
        arrival_c,
        connection=connections.get(vehicle.id, Connection()),
        duty=Duty(vehicle.needed_soc, priority=vehicle.priority),
    )
