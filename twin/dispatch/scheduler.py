"""What the station's scheduler process runs: plan the evening before, then dispatch in one of three ways."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.model.problem import Problem
from scenarios.words import counted
from scenarios.world import Outlook, Stay
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme, solve
from twin.dispatch.open_loop import OpenLoop
from twin.dispatch.reference import Reference
from twin.dispatch.replan import Replan, Solve
from twin.dispatch.returns import plan_day
from twin.dispatch.track import Track
from twin.station.signals import Order, Reading, Scheduler

DISPATCHES = ("open-loop", "track", "replan")


def check_dispatch(dispatch: str) -> None:
    if dispatch not in DISPATCHES:
        raise InputError(f"Unknown dispatch {dispatch!r}. Choose from {', '.join(DISPATCHES)}.")


class Planned:
    """Dispatches a plan that has been made."""

    def __init__(
        self,
        case: Case,
        outlook: Outlook,
        problem: Problem,
        plan: Plan,
        declared: Mapping[str, Stay],
        dispatch: str,
        solve_again: Solve,
    ) -> None:
        self.problem, self.plan = problem, plan
        self._outlook, self._declared, self._dispatch = outlook, declared, dispatch
        replans = dispatch == "replan"
        self._dispatcher = (
            Replan(case, outlook, problem, plan, declared, solve_again) if replans else self.without_solver()
        )

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        vehicles, scenarios = len(self.problem.vehicles), len(self.problem.probability)
        log("plan", f"{counted(vehicles, 'vehicle')}, {counted(scenarios, 'scenario')}")
        self._dispatcher.plan_ahead(log)

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        return self._dispatcher.orders(reading)

    def without_solver(self) -> Scheduler:
        """Return a dispatcher for replays by the thousand. `track` stands in for `replan`."""
        if self._dispatch == "open-loop":
            return OpenLoop(self.problem, self.plan)
        return Track(self._outlook, Reference(self.problem, self.plan), self._declared)


class DayAhead:
    """It has `planned` once the scheduler process has woken."""

    planned: Planned

    def __init__(
        self,
        case: Case,
        outlook: Outlook,
        declared: Mapping[str, Stay],
        scheme: Scheme,
        dispatch: str,
        options: SolveOptions,
        given: Plan | None = None,
    ) -> None:
        self._case, self._outlook, self._declared = case, outlook, declared
        self._scheme, self._dispatch, self._options, self._given = scheme, dispatch, options, given

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        case, outlook = self._case, self._outlook
        problem, plan = plan_day(case, outlook, self._solve_ahead)
        self.planned = Planned(
            case, outlook, problem, plan, self._declared, self._dispatch, self._solve_again
        )
        self.planned.plan_ahead(log)

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        return self.planned.orders(reading)

    def _solve_ahead(self, problem: Problem, hint: Plan | None) -> Plan:
        given, options = self._given, replace(self._options, start=hint or self._options.start)
        return solve(problem, self._scheme if given is None else lambda _: given, options)

    def _solve_again(self, problem: Problem, hint: Plan) -> Plan:
        self._options.tell(f"replanning at {problem.start:%H:%M}")
        return solve(problem, self._scheme, replace(self._options, start=hint, certify=False))
