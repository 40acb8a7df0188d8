"""A plan together with its problem: what `tcsc plan` returns and writes."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.fleet.fitting import named
from scenarios.readers.text import spreadsheet_text
from scenarios.world import Day, clock_time
from solvers.peaks import peaks_of
from solvers.plan import Plan
from solvers.problem import Problem
from solvers.problem_file import problem_json
from solvers.schemes import solve
from twin.results.folder import publish

if TYPE_CHECKING:
    import pandas as pd

VERSION = 1  # of summary.json and the tables beside it
SITE_PLAN = "site_plan.csv"
SCHEDULE_FILES = ("plan.csv", SITE_PLAN, "problem.json", "summary.json")


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A day-ahead plan, with the problem that it answers."""

    problem: Problem
    plan: Plan
    scheme: str
    forecast_method: str | None = None  # unknown for a bare problem
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Schedule by {self.scheme} for {len(self.problem.vehicles)} vehicles: {self.plan.status}>"

    @cached_property
    def _scored(self) -> Plan:
        """A plan that a user built by hand has no figures yet, and perhaps no schedule for the battery."""
        return self.plan if self.plan.stored_kwh is not None else solve(self.problem, lambda _: self.plan)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        problem, plan = self.problem, self.plan
        figures = ("objective", "expected_cost", "lower_bound", "gap", "status", "solver", "seconds")
        stored, peak_kw = self._scored.stored_kwh, self._scored.peak_kw
        assert stored is not None
        unmet_kwh = {
            vehicle.id: vehicle.wanted_kwh - float(stored_kwh)
            for vehicle, stored_kwh in zip(problem.vehicles, stored, strict=True)
        }
        unmet_kwh = {name: kwh for name, kwh in unmet_kwh.items() if kwh > 1e-4}
        return {
            "version": VERSION,
            "scheme": self.scheme,
            "forecast_method": self.forecast_method,
            "physics": problem.physics,
            "start": problem.start.isoformat(),
            "timezone": getattr(problem.start.tzinfo, "key", None),
            "step_h": problem.step_h,
            "steps": problem.steps,
            "planned": {
                **{name: getattr(plan, name) for name in figures},
                "vehicles": len(problem.vehicles),
                "scenarios": len(problem.probability),
                "margin_c": problem.margin_c,
                "unmet_kwh": float(sum(unmet_kwh.values())),
                "unmet_kwh_by_vehicle": unmet_kwh,
                "demand": [
                    {"name": peak.charge.name, "peak_kw": kw, "cost": peak.cost_in(peak.planned_tier(kw), kw)}
                    for peak, kw in zip(peaks_of(problem), peak_kw, strict=True)
                ],
            },
            "notes": list(self.notes),
        }

    @property
    def table(self) -> "pd.DataFrame":
        """The content of plan.csv."""
        return self._frame(self._columns(), self._rows(datetime.timestamp))

    @property
    def site_table(self) -> "pd.DataFrame | None":
        """The content of site_plan.csv. None where there is neither a battery nor a demand charge."""
        columns = self._site_columns(datetime.timestamp)
        return self._frame(list(columns), zip(*columns.values(), strict=True)) if columns else None

    def save(self, out: str | Path) -> list[Path]:
        """Write the plan, problem.json and summary.json into the folder `out`, and return their paths."""

        def write(folder: Path) -> None:
            _write_rows(folder / "plan.csv", self._columns(), self._rows(datetime.isoformat))
            if columns := self._site_columns(datetime.isoformat):
                _write_rows(folder / SITE_PLAN, list(columns), zip(*columns.values(), strict=True))
            write_summary_and_problem(folder, self.summary, self.problem)

        return publish(Path(out), write)

    def _frame(self, columns: list[str], rows: Iterable[Sequence[Any]]) -> "pd.DataFrame":
        import pandas as pd

        kinds = {name: {"vehicle": "str", "step": int}.get(name, float) for name in columns}
        table = pd.DataFrame(rows, columns=columns).astype(kinds)
        time = pd.to_datetime(table["time"], unit="s", utc=True)
        return table.assign(time=time.dt.tz_convert(self.problem.start.tzinfo).dt.as_unit("us"))

    def _times(self, stamp: Callable[[datetime], Any]) -> list[Any]:
        problem = self.problem
        return [stamp(clock_time(problem.start, step * problem.step_h)) for step in range(problem.steps)]

    def _site_columns(self, stamp: Callable[[datetime], Any]) -> dict[str, list[Any]]:
        """A step that no demand charge meters has no cap."""
        powers = {
            name: [kw + 0.0 if math.isfinite(kw) else math.nan for kw in values.tolist()]
            for name in ("battery_kw", "grid_cap_kw")
            if (values := getattr(self._scored, name)) is not None
        }
        return powers and {"step": list(range(self.problem.steps)), "time": self._times(stamp), **powers}

    def _columns(self) -> list[str]:
        thermostat = [] if self.plan.heat_setpoint_c is None else ["heat_setpoint_c"]
        return ["vehicle", "step", "time", "charge_kw", "heat_kw", *thermostat]

    def _rows(self, stamp: Callable[[datetime], Any]) -> Iterator[tuple[Any, ...]]:
        problem, times = self.problem, self._times(stamp)
        arrays = [(getattr(self.plan, column) + 0.0).tolist() for column in self._columns()[3:]]
        for vehicle, *rows in zip(problem.vehicles, *arrays, strict=True):
            for step, values in enumerate(zip(times, *rows, strict=True)):
                yield vehicle.id, step, *values


def _write_rows(path: Path, columns: list[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write without pandas, whose import would double the time of `tcsc plan`."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for first, *values in rows:
            if isinstance(values[-1], float) and math.isnan(values[-1]):
                values[-1] = ""
            writer.writerow([spreadsheet_text(str(first)), *values])


def day_schedule(day: Day, problem: Problem, plan: Plan, scheme: str) -> Schedule:
    return Schedule(
        problem, plan, scheme, day.outlook.forecast_method, (*day.notes, *_too_short(day, problem))
    )


def _too_short(day: Day, problem: Problem) -> Iterator[str]:
    """Yield a note on the stays that want energy, and in which no plan can give any."""
    step_h, paper = problem.step_h, problem.physics == "paper"
    names = [
        stay.vehicle
        for stay, vehicle in zip(day.outlook.booked, problem.vehicles, strict=True)
        if stay.wanted_kwh
        and vehicle.arrival_step == vehicle.departure_step
        and 0 < stay.departure_h - stay.arrival_h < (2 * step_h if paper else 1 / 60)
    ]
    if names:
        why = (
            f"the paper's physics plans whole steps of {60 * step_h:g} min, and the stay holds none. Shorten "
            'day.step_minutes, or set physics = "continuous"'
            if paper
            else "a stay of seconds is too short to use"
        )
        yield f"Nothing is planned for {named(names)}: {why}."


def summary_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False)


def write_summary_and_problem(folder: Path, summary: dict[str, Any], problem: Problem) -> None:
    write_summary(folder, summary)
    (folder / "problem.json").write_text(problem_json(problem), encoding="utf-8")


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    (folder / "summary.json").write_text(summary_json(summary) + "\n", encoding="utf-8")
