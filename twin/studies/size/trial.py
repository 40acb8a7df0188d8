"""One value, tried: the verdict and the bill of each day, with no hindsight and no findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from scenarios.case import Case
from scenarios.winter.legs import Gap, Leg
from scenarios.world import Day, Floats
from solvers.plan import SolveOptions
from solvers.schemes import Scheme
from twin.audit.cure import on_arrival
from twin.audit.day import PlayedDay
from twin.audit.expectation import expect
from twin.audit.finding import Finding
from twin.audit.missed import due_kwh, missed_energy
from twin.audit.site_alone import SiteAlone
from twin.audit.verdict import all_served, short_visits, verdict
from twin.dispatch.on_arrival import battery_on_arrival
from twin.dispatch.replan import replans_cut_short
from twin.flow import play
from twin.station.charger import takes_its_order
from twin.station.trace import Trace
from twin.studies.job import Row, failed
from twin.studies.journal import Journal
from twin.winter.simulation import live


@dataclass(frozen=True, eq=False)
class Trial:
    """It needs no file. Its options are those of `tcsc run`, since even a skipped bound may change a plan."""

    case: Case
    world: Day | Sequence[Leg | Gap]
    scheme: Scheme | None  # None: every vehicle charges on arrival
    dispatches: tuple[str]
    options: SolveOptions
    journal: Journal  # for a winter's plans

    def run(self) -> list[Row]:
        """Return one row, with its `days` and `gaps`. A failure is a row too."""
        try:
            days = list(self._days())
        except Exception as error:  # whatever a scheme raises, the search must go on
            return failed(self.dispatches, error)
        judged, gaps = (
            [day for day in days if "verdict" in day],
            [day for day in days if "verdict" not in day],
        )
        rescued = next((f"{day['date']}: {day['error']}" for day in judged if day["error"]), "")
        return [{"days": judged, "gaps": gaps, "error": rescued if judged else gaps[0]["error"]}]

    @property
    def decisive(self) -> object | None:
        """All that decides its row; None for a function, which may change unseen."""
        if callable(self.scheme):
            return None
        world: object = self.world
        if not isinstance(self.world, Day):
            world = [(one.day, one.ahead) if isinstance(one, Leg) else one.error for one in self.world]
        return "trial", self.case, world, self.scheme, self.dispatches, self.options

    def _days(self) -> Iterator[Row]:
        case, world, scheme, (dispatch,) = self.case, self.world, self.scheme, self.dispatches
        if not isinstance(world, Day):
            for lived in live(world, scheme, dispatch, self.options, self.journal.solve):
                if isinstance(lived, Gap):
                    yield {"date": str(lived.date), "error": lived.error}
                else:
                    yield _day(lived.leg.case, lived.day, lived.trace, lived.played, lived.failure)
        elif scheme is None:
            trace = on_arrival(world, battery_kw=battery_on_arrival(world.outlook, self.options.solver))
            yield _day(case, world, trace, None)
        else:
            played = play(case, world, scheme, dispatch, self.options)
            yield _day(case, world, played.trace, played)


def _day(case: Case, day: Day, trace: Trace, played: PlayedDay | None, error: str = "") -> Row:
    """With no plan, only the energy is judged: a full pack that then sits cold would fail at any size."""
    judged = _verdict(case, trace, played)
    excused = played is None and judged.kind == "fail" and all_served(case, trace)
    return {
        "date": str(day.outlook.start.date()),
        "verdict": "pass" if excused else judged.kind,
        "excused": excused,
        "reason": judged.message,
        "short": [visit.stay.vehicle for visit in short_visits(case, trace)],
        "mean_air_c": float(trace.air_c.mean()),
        "lowest_air_c": float(trace.air_c.min()),
        "unmet_kwh": trace.unmet_kwh,
        "cost": float(trace.cost),
        "peak_grid_kw": float(trace.grid_kw.max()),
        "over_limit_kw": float((trace.grid_kw - trace.grid_limit_kw).max(initial=0.0)),
        "time_limited": replans_cut_short(trace) or bool(played and played.plan.status == "time-limit"),
        "error": error,
    }


def _verdict(case: Case, trace: Trace, played: PlayedDay | None) -> Finding:
    if played is None or played.dispatch != "open-loop":
        return verdict(case, trace, {}, 0.0, open_loop=False)
    planned_kwh = _due_kwh(played)
    missed = missed_energy(played.day.outlook, planned_kwh, trace)
    return verdict(case, trace, missed, float(planned_kwh.sum()), open_loop=True)


def _due_kwh(played: PlayedDay) -> Floats:
    """Replay the scenarios only for locally controlled vehicles, and never for the site's own bill."""
    outlook, problem, plan = played.day.outlook, played.problem, played.plan
    if all(takes_its_order(stay.pack) for stay in outlook.booked):
        return due_kwh(outlook, plan, 0.0)
    bare = replace(problem, base_load_kw=None, export_limit_kw=0.0, battery=None, demand=())
    return due_kwh(outlook, plan, expect(outlook, problem, plan, SiteAlone(outlook, bare, "highs")).asked_kwh)
