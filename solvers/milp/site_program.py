"""The site's model on its own, compiled once: for a load that is given, or for one that has a price."""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.milp.modelling import add_rows, pyo
from solvers.milp.program import Program, compile_model
from solvers.milp.site_model import add_site
from solvers.site import Site
from solvers.station import usual_price

# Among equal bills, the battery keeps the draw low, and then its own power steady. In usual prices for a kW.
_LOW_DRAW, _STEADY, _THRIFT = 1e-3, 1e-4, 2e-5


class SiteProgram:
    """`load` has the column of the vehicles' load in each step."""

    def __init__(self, site: Site) -> None:
        self.site, steps, model = site, range(site.problem.steps), pyo.ConcreteModel()
        add_site(model, replace(site, tiers=None))
        model.top_kw, model.change_kw = pyo.Var(bounds=(0, None)), pyo.Var(steps, bounds=(0, None))
        if site.problem.battery:
            changes = [model.power_kw[t] - model.power_kw[t - 1] if t else model.power_kw[t] for t in steps]
            add_rows(model, "top", (model.draw_kw[t] <= model.top_kw for t in steps))
            add_rows(
                model, "change", (sign * changes[t] <= model.change_kw[t] for t in steps for sign in (1, -1))
            )
        model.objective = pyo.Objective(expr=model.cost)
        self.program, numbers = compile_model(model)

        def columns(variables: pyo.Var | None) -> list[int]:
            listed = () if variables is None else variables.values()
            return [numbers[id(variable)] for variable in listed if id(variable) in numbers]

        self.load = np.array(columns(model.load_kw))
        self._charge, self._discharge = (
            columns(model.component(name)) for name in ("charge_kw", "discharge_kw")
        )
        self._within = [
            dict(zip(one.within, columns(one.within), strict=True)) for one in model.demand.values()
        ]
        self._passed = [column for one in model.demand.values() for column in columns(one.passed_kw)]
        self._tie_break = np.zeros(len(self.program.cost))
        self._tie_break[columns(model.top_kw)] = _LOW_DRAW
        self._tie_break[columns(model.change_kw)] = _STEADY
        self._tie_break[self._charge + self._discharge] = _THRIFT
        self._tie_break *= usual_price(site.problem)

    def calm(self, program: Program) -> Program:
        """Return the program with its ties settled."""
        return replace(program, cost=program.cost + self._tie_break)

    def unloaded(self) -> Program:
        """Return the MILP for no load beyond the site's `used_kw`."""
        upper = self.program.upper.copy()
        upper[self.load] = 0.0
        return replace(self.program, upper=upper)

    def relaxed(self, tiers: tuple[int, ...]) -> Program:
        """Return the LP in which each demand charge keeps to a tier."""
        upper = self.program.upper.copy()
        for within, chosen in zip(self._within, tiers, strict=True):
            upper[[column for tier, column in within.items() if tier != chosen]] = 0.0
        upper[self._passed] = np.inf
        return replace(self.program, upper=upper, integral=np.zeros_like(self.program.integral))

    def battery_kw(self, x: Floats) -> Floats:
        return x[self._charge] - x[self._discharge] if self._charge else np.zeros(len(self.load))
