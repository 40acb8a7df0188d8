"""One day from end to end: plan, replay, audit."""

from functools import cached_property

from scenarios.case import Case
from scenarios.world import Day
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme
from twin.audit.expectation import Expectation, expect
from twin.audit.here_and_now import missed_energy
from twin.audit.verdict import verdict
from twin.dispatch.knowledge import declarations
from twin.dispatch.open_loop import OpenLoop
from twin.dispatch.scheduler import DayAhead
from twin.station.simulation import simulate


class PlayedDay:
    """A day that has been planned and replayed. Each part of its audit is worked out when first asked for."""

    def __init__(
        self,
        case: Case,
        day: Day,
        scheme: Scheme,
        dispatch: str,
        options: SolveOptions,
        given: Plan | None = None,
    ) -> None:
        self.case, self.day, self.dispatch, self.options = case, day, dispatch, options
        declared = declarations(day.outlook, day.reality)
        self.scheduler = DayAhead(case, day.outlook, declared, scheme, dispatch, options, given)
        self.trace = simulate(day.outlook, day.reality, self.scheduler)
        self.problem, self.plan = self.scheduler.problem, self.scheduler.plan
        self.setpoints = OpenLoop(self.problem, self.plan)
        power_kw = self.plan.charge_kw + self.plan.heat_kw
        self.missed = missed_energy(day.outlook, power_kw, self.trace)
        setpoints_kwh = float(power_kw.sum()) * self.problem.step_h
        self.verdict = verdict(case, self.trace, self.missed, setpoints_kwh, dispatch == "open-loop")

    @cached_property
    def expectation(self) -> Expectation:
        return expect(self.day.outlook, self.setpoints)

    @cached_property
    def planned_kwh(self) -> dict[str, float]:
        """The energy that the plan would store, by vehicle."""
        return {
            vehicle.id: float(charge_kw.sum()) * self.problem.step_h * vehicle.charge_efficiency
            for vehicle, charge_kw in zip(self.problem.vehicles, self.plan.charge_kw, strict=True)
        }
