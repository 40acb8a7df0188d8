"""A plan together with its problem: what `tcsc plan` returns and writes."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.model.peaks import peaks_of
from scenarios.model.problem import Problem
from scenarios.model.problem_file import problem_json
from scenarios.words import counted, named
from scenarios.world import Day, Stay, clock_time
from solvers.plan import Plan
from solvers.schemes import solve
from twin.results.folder import publish
from twin.results.plan_notes import plan_notes
from twin.results.planned import Prospect, planned_stays, planned_steps
from twin.results.rows import Columns, as_frame, write_columns

if TYPE_CHECKING:
    import pandas as pd

VERSION = 1  # of summary.json and the tables beside it
SITE_PLAN = "site_plan.csv"
SCHEDULE_FILES = ("plan.csv", SITE_PLAN, "stays.csv", "problem.json", "summary.json")
OUTLOOK = "outlook.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A day-ahead plan, with the problem that it answers."""

    problem: Problem
    plan: Plan
    scheme: str
    forecast_method: str | None = None  # unknown for a bare problem
    notes: tuple[str, ...] = ()
    booked: tuple[Stay, ...] = ()  # the stays that the problem's vehicles were made from
    prospect: Prospect | None = None
    currency: str | None = None
    limit: str = ""  # a sentence on what leaves vehicles short

    def __repr__(self) -> str:
        vehicles = counted(len(self.problem.vehicles), "vehicle")
        return f"<Schedule by {self.scheme} for {vehicles}: {self.plan.status}>"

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
        whole_soc = {stay.vehicle: stay.duty.needed_soc for stay in self.booked}  # it may pass `max_soc`
        needs = {
            one.id: ((whole_soc.get(one.id) or one.needed_soc) - one.arrival_soc) * one.capacity_kwh
            - float(kwh)
            for one, kwh in zip(problem.vehicles, stored, strict=True)
            if one.needed_soc is not None
        }
        under_need_kwh = {name: kwh for name, kwh in needs.items() if kwh > 1e-4}
        return {
            "version": VERSION,
            "scheme": self.scheme,
            "forecast_method": self.forecast_method,
            "currency": self.currency,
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
                **({"under_need_kwh_by_vehicle": under_need_kwh} if needs else {}),
                **({"limit": self.limit} if self.limit else {}),
                "demand": [
                    {"name": peak.charge.name, "peak_kw": kw, "cost": peak.cost_in(peak.planned_tier(kw), kw)}
                    for peak, kw in zip(peaks_of(problem), peak_kw, strict=True)
                ],
            },
            **({"risk": self.prospect.risk} if self.prospect else {}),
            "notes": list(self.notes),
        }

    @property
    def table(self) -> "pd.DataFrame":
        """The content of plan.csv."""
        return as_frame(self._setpoints(), self.problem.start.tzinfo)

    @property
    def site_table(self) -> "pd.DataFrame | None":
        """The content of site_plan.csv. None where there is neither a battery nor a demand charge."""
        columns = self._site()
        return as_frame(columns, self.problem.start.tzinfo) if columns else None

    @cached_property
    def stay_columns(self) -> Columns:
        """`stays` as plain lists, for which pandas is not loaded."""
        replayed = self.prospect.by_stay if self.prospect else {}
        return planned_stays(self.problem, self._scored, self.booked) | replayed

    @property
    def stays(self) -> "pd.DataFrame":
        """The content of stays.csv: a row for each of the problem's vehicles, in their order."""
        return as_frame(self.stay_columns, self.problem.start.tzinfo)

    @property
    def outlook(self) -> "pd.DataFrame":
        """The content of outlook.csv: a row for each step."""
        return as_frame(self._outlook(), self.problem.start.tzinfo)

    def plot(self, figure: str = "plan", ax: Any = None) -> Any:
        """Draw the plan, and return its matplotlib Axes."""
        from twin.results.drawing import draw_figure

        return draw_figure(figure, self.summary, self._drawn(), ax)

    def save(self, out: str | Path, *, report: bool = False) -> list[Path]:
        """Write the summary, the problem and the tables into `out`, and with `report` the figure too."""

        def write(folder: Path) -> None:
            files = {"plan.csv": self._setpoints(), SITE_PLAN: self._site(), "stays.csv": self.stay_columns}
            for name, columns in (files | {OUTLOOK: self._outlook()}).items():
                if columns:
                    write_columns(folder / name, columns)
            write_summary_and_problem(folder, self.summary, self.problem)
            if report:
                from twin.results.drawing import draw_report

                draw_report(folder, self.summary, self._drawn())

        return publish(Path(out), write)

    def _drawn(self) -> dict[str, "pd.DataFrame"]:
        return {"plan": self.table, "stays": self.stays, "outlook": self.outlook}

    def _times(self) -> list[datetime]:
        problem = self.problem
        return [clock_time(problem.start, step * problem.step_h) for step in range(problem.steps)]

    def _setpoints(self) -> Columns:
        steps, vehicles = range(self.problem.steps), self.problem.vehicles
        return {
            "vehicle": [vehicle.id for vehicle in vehicles for _ in steps],
            "step": list(steps) * len(vehicles),
            "time": self._times() * len(vehicles),
            **{
                name: (values + 0.0).ravel().tolist()
                for name in ("charge_kw", "heat_kw", "heat_setpoint_c")
                if (values := getattr(self.plan, name)) is not None
            },
        }

    def _site(self) -> Columns:
        """A step that no demand charge meters has no cap."""
        powers: Columns = {
            name: [kw + 0.0 if math.isfinite(kw) else math.nan for kw in values.tolist()]
            for name in ("battery_kw", "grid_cap_kw")
            if (values := getattr(self._scored, name)) is not None
        }
        return powers and {"step": list(range(self.problem.steps)), "time": self._times(), **powers}

    def _outlook(self) -> Columns:
        replayed = self.prospect.by_step if self.prospect else {}
        return {"time": self._times(), **planned_steps(self.problem, self._scored), **replayed}


def day_schedule(day: Day, problem: Problem, plan: Plan, scheme: str, currency: str | None) -> Schedule:
    notes = (*day.notes, *_too_short(day, problem), *plan_notes(problem, plan, scheme))
    return Schedule(
        problem, plan, scheme, day.outlook.forecast_method, notes, day.outlook.booked, currency=currency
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
