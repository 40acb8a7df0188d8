"""The plan to export, with the day that its problem describes."""

from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.source import Source
from scenarios.readers.text import plain_text
from scenarios.world import Connection, Day, Ensemble, Faults, Floats, Outlook, Reality, Stay
from solvers.plan import Plan
from solvers.problem import Problem, Vehicle
from solvers.problem_file import read_problem
from twin.dispatch.given.table import lay_table
from twin.results.result import Result
from twin.results.rows import CONNECTION_KINDS
from twin.results.schedule import Schedule
from twin.results.site_plan import SitePlan
from twin.results.stored import as_written


@dataclass(frozen=True, eq=False)
class SavedPlan:
    problem: Problem
    plan: Plan  # with any schedule for the battery, and any cap on the draw
    day: Day  # the problem's vehicles as stays, in its mean forecast


def open_plan(source: Any) -> SavedPlan:
    """Open a `Schedule`, a `Result`, or the folder or plan.csv that one was saved as."""
    if isinstance(source, Schedule | Result):
        table, site_table = (
            (source.table, source.site_table)
            if isinstance(source, Schedule)
            else (source.plan, source.site_plan)
        )
        day = _day(source.problem, source.stays)
        site = None if site_table is None else SitePlan.of_table(site_table, day.outlook)
        return _saved(source.problem, day, table, site)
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
    return _saved(problem, day, path, SitePlan.beside(path, Source(), day.outlook))


def _read_stays(path: Path) -> pd.DataFrame | None:
    """Return the stays' names and connections. A plan of an earlier release has no such file."""
    if not path.is_file():
        return None
    table = pd.read_csv(path, dtype="str", keep_default_na=False).filter(["vehicle", *CONNECTION_KINDS])
    table = table.map(plain_text).replace("", None)
    return table.astype({name: kind for name, kind in CONNECTION_KINDS.items() if name in table})


def _saved(problem: Problem, day: Day, table: Path | pd.DataFrame, site: SitePlan | None) -> SavedPlan:
    day, plan, _ = lay_table(Source(), day, table)
    if site:
        cap_kw = site.rows.table.get("grid_cap_kw")
        plan = replace(
            plan,
            battery_kw=site.battery_kw(day.outlook) if problem.battery else None,
            grid_cap_kw=None
            if cap_kw is None or len(cap_kw) != problem.steps
            else cap_kw.fillna(np.inf).to_numpy(),
        )
    return SavedPlan(problem, plan, day)


def _day(problem: Problem, stays: pd.DataFrame | None) -> Day:
    def mean(values: Floats) -> Floats:
        return problem.probability @ values / problem.probability.sum()

    connections = (
        {} if stays is None else {row["vehicle"]: _connection(row) for row in stays.to_dict("records")}
    )
    booked = tuple(
        _stay(
            problem, one, float(mean(np.broadcast_to(one.arrival_c, len(problem.probability)))), connections
        )
        for one in problem.vehicles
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
    )
