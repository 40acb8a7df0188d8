"""The site's Pyomo model, compiled once: for a load that is given, or for one that has a price."""

from dataclasses import replace

import numpy as np

from scenarios.model.fleet import Indices
from scenarios.model.limits import Limits
from scenarios.model.meter import spare_sun_kw, usual_price
from scenarios.world import Floats
from solvers.milp.modelling import add_rows, pyo
from solvers.milp.program import Program, compile_model
from solvers.milp.site_model import add_limits, add_site
from solvers.site import Site

# Among equal bills the draw is low, and then the battery's power steady. In usual prices for a kW and a step.
_STEADY, _THRIFT = 1e-4, 2e-5
_LOW_PEAK_H = 3e-3  # a kW of peak counts like a kW through so many hours


def peak_tie_break_per_kw(site: Site) -> float:
    """Return the small price on the mean scenario's highest draw that settles ties."""
    return _LOW_PEAK_H * usual_price(site.problem) / site.problem.step_h


class SiteProgram:
    """`load` and `spread` have the columns of those variables by step, and `allowed` by limit and step."""

    def __init__(self, site: Site, limits: Limits | None = None) -> None:
        problem, steps, model = site.problem, range(site.problem.steps), pyo.ConcreteModel()
        self.site = site
        add_site(model, site)
        if limits:
            add_limits(model, limits)
        model.top_kw, model.change_kw = pyo.Var(bounds=(0, None)), pyo.Var(steps, bounds=(0, None))
        sun_kw = (problem.probability @ spare_sun_kw(problem)).tolist()
        add_rows(model, "top", (model.net_kw[t] - model.top_kw <= sun_kw[t] for t in steps))
        if problem.battery:
            changes = [model.power_kw[t] - model.power_kw[t - 1] if t else model.power_kw[t] for t in steps]
            add_rows(
                model, "change", (sign * changes[t] <= model.change_kw[t] for t in steps for sign in (1, -1))
            )
        model.objective = pyo.Objective(expr=model.cost)
        self.program, numbers = compile_model(model)

        def columns(variables: pyo.Var | None) -> Indices:
            listed = () if variables is None else variables.values()
            return np.array([numbers[id(one)] for one in listed if id(one) in numbers], dtype=np.int64)

        self.load, self.spread, self.top = (
            columns(model.load_kw),
            columns(model.spread_kw),
            columns(model.top_kw),
        )
        self._charge, self._discharge = (
            columns(model.component(name)) for name in ("charge_kw", "discharge_kw")
        )
        self.allowed = columns(model.component("allowed"))
        self.within = [
            dict(zip(one.within, columns(one.within), strict=True)) for one in model.demand.values()
        ]
        self._passed = [column for one in model.demand.values() for column in columns(one.passed_kw)]
        self.tie_break = np.zeros(len(self.program.cost))
        self.tie_break[columns(model.change_kw)] = _STEADY * usual_price(problem)
        self.tie_break[np.append(self._charge, self._discharge)] = _THRIFT * usual_price(problem)
        self.tie_break[self.top] = peak_tie_break_per_kw(site)

    def with_ties_settled(self, program: Program) -> Program:
        """Return a program that prefers a low peak and a steady battery among equal bills."""
        return replace(program, cost=program.cost + self.tie_break)

    def unloaded(self) -> Program:
        """Return the MILP for no load beyond the site's `used_kw`."""
        upper = self.program.upper.copy()
        upper[self.load] = 0.0
        return replace(self.program, upper=upper)

    def relaxed(self, tiers: tuple[int, ...]) -> Program:
        """Return the LP in which each demand charge keeps to a tier."""
        upper = self.program.upper.copy()
        for within, chosen in zip(self.within, tiers, strict=True):
            upper[[column for tier, column in within.items() if tier != chosen]] = 0.0
        upper[self._passed] = np.inf
        return replace(self.program, upper=upper, integral=np.zeros_like(self.program.integral))

    def battery_kw(self, x: Floats) -> Floats:
        """Return the battery's power `[step]` at a point, positive while it charges."""
        return x[self._charge] - x[self._discharge] if len(self._charge) else np.zeros(len(self.load))
