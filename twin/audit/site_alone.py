"""The same site with no vehicle: what its bill would be anyway."""

from dataclasses import replace

from scenarios.model.problem import Problem
from scenarios.world import Outlook, Reality
from solvers.plan import SolveOptions
from solvers.schemes import solve
from twin.audit.metrics import Metrics, metrics
from twin.dispatch.open_loop import OpenLoop
from twin.station.simulation import simulate
from twin.station.trace import Trace


class SiteAlone:
    """Its battery is planned the evening before for the building alone, and follows that plan."""

    def __init__(self, outlook: Outlook, problem: Problem, solver: str) -> None:
        self._outlook, self._setpoints = outlook, None
        if problem.base_load_kw is not None or problem.export_limit_kw or problem.battery or problem.demand:
            empty = replace(problem, vehicles=())
            self._setpoints = OpenLoop(empty, solve(empty, "tcsc", SolveOptions(solver)))

    def metrics(self, trace: Trace, reality: Reality) -> Metrics:
        """Return the figures of a replay of `reality`, with what its vehicles add to the bill."""
        site_cost = 0.0
        if not trace.visits:
            site_cost = trace.cost
        elif self._setpoints:
            site_cost = simulate(self._outlook, replace(reality, stays=()), self._setpoints).cost
        return metrics(self._outlook, trace, site_cost)
