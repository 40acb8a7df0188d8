"""The model, compiled once, and the ways to solve it."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.milp.backends import solve_program
from solvers.milp.model import LOADS, build_model
from solvers.milp.modelling import pyo
from solvers.milp.program import Effort, Program, compile_model
from solvers.milp.vehicle_data import switches_of
from solvers.vehicle.direct.envelope import Envelope
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.modes import read_modes
from solvers.vehicle.direct.records import MOST_BANDS
from solvers.vehicle.jit import Records

_NOISE = 1e-6
_SITE_GAP, _SITE_NODES = 1e-6, 200
_SWITCHES = ("heating", "cooling")


@dataclass(frozen=True, eq=False)
class Solution:
    """A point of the model, with its powers as `[vehicle, step]`."""

    charge_kw: Floats
    heat_kw: Floats
    objective: float
    x: Floats
    battery_kw: Floats | None = None  # [step]


@dataclass(frozen=True, eq=False)
class Search:
    """The best solution found, and a bound on all solutions."""

    best: Solution | None
    bound: float | None
    timed_out: bool

    def proven(self, gap: float) -> bool:
        return self.best is not None and is_proven(self.best.objective, self.bound, gap)


def is_proven(objective: float, bound: float | None, gap: float) -> bool:
    """Tell whether a bound proves an objective optimal to a relative gap."""
    return bound is not None and objective - bound <= max(gap * abs(objective), 2 * _NOISE)


def cheapest(*solutions: Solution | None) -> Solution | None:
    """Return the first of the best."""
    return min(filter(None, solutions), key=lambda solution: solution.objective, default=None)


def columns_of(
    model: pyo.ConcreteModel, name: str, numbers: dict[int, int], *shape: int
) -> NDArray[np.int64]:
    """Return the column of a vehicle's variable as `[vehicle, step, ...]`, with -1 where it has none."""
    table = np.full((len(model.vehicle), *shape), -1)
    for index, block in model.vehicle.items():
        for key, variable in () if (variables := block.component(name)) is None else variables.items():
            table[index][key] = numbers.get(id(variable), -1)
    return table


def values_at(x: Floats, columns: NDArray[np.int64]) -> Floats:
    """Return variables that cannot be negative, without the solver's noise, and 0 where absent."""
    return np.where((columns >= 0) & (x[columns] > 1e-9), x[columns], 0.0)


class Formulation:
    """An envelope's vehicles. For a block against the others' fixed load, use `Envelope.among`."""

    def __init__(self, envelope: Envelope, effort: Effort) -> None:
        self.envelope, steps = envelope, envelope.fleet.problem.steps
        model = build_model(envelope, effort)
        self._program, numbers = compile_model(model)
        self._columns = {name: columns_of(model, name, numbers, steps) for name in (*LOADS, *_SWITCHES)}
        self._bands, self._tapers = (
            columns_of(model, name, numbers, steps, MOST_BANDS) for name in ("band", "taper_band")
        )
        self._of_site = np.zeros_like(self._program.integral)  # its binaries are no part of the modes
        variables = model.station.component_data_objects(pyo.Var) if envelope.site else ()
        of_site = (numbers.get(id(one)) for one in variables if one.is_binary())
        self._of_site[[column for column in of_site if column is not None]] = True
        self._battery = [
            [numbers[id(variable)] for variable in power_kw.values()]
            for power_kw in map(model.station.component, ("charge_kw", "discharge_kw"))
            if power_kw is not None
        ]
        self.top_band = (envelope.fleet.packs["by_c"]["bands"] - 1)[:, None]
        self._top = np.take_along_axis(self._bands, self.top_band[:, :, None], axis=2)[:, :, 0]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.envelope)

    def surcharged(self, cost_per_kw: Floats) -> "Formulation":
        """Return the same model with a further cost on each step's load."""
        cost = self._program.cost.copy()
        for columns in map(self._columns.__getitem__, LOADS):
            cost[columns[columns >= 0]] += np.broadcast_to(cost_per_kw, columns.shape)[columns >= 0]
        return self._changed(cost=cost)

    def modes(self, charge_kw: Floats, heat_kw: Floats) -> Records:
        """Return the modes that powers reach."""
        return self.layout.spread(read_modes(self.layout.stays, self.layout.gather(charge_kw, heat_kw)))

    def warmth(self, solution: Solution) -> Floats:
        """Return the values of the top band's binaries, which in a relaxation are fractions."""
        return values_at(solution.x, self._top)

    def relax(self, effort: Effort) -> Solution | None:
        """Return the optimum of the LP relaxation, which is a plan only where there are no binaries."""
        outcome = solve_program(self._linear(), effort)
        return None if outcome.bound is None else self.solution(outcome.x)

    def solve_modes(self, modes: Records, effort: Effort) -> Solution | None:
        """Return the best powers for fixed modes; None if there are none, or no time."""
        x = np.zeros(len(self._program.cost) + 1)  # the last takes the steps that have no binary
        x[self._bands] = modes["band"][:, :, None] >= np.arange(MOST_BANDS)
        x[self._tapers] = modes["taper"][:, :, None] >= np.arange(MOST_BANDS)
        for name, values in switches_of(modes).items():
            x[self._columns[name]] = values
        return self.solve_site(effort, x[:-1])

    def solve_site(self, effort: Effort, fixed: Floats | None = None) -> Solution | None:
        """Return the best plan with the vehicles' binaries fixed: an LP, but for the few that a site has."""
        program, free = self._linear(fixed), self._of_site
        if free.any():
            lower, upper = np.where(
                free, (self._program.lower, self._program.upper), (program.lower, program.upper)
            )
            program = replace(program, lower=lower, upper=upper, integral=free)
            effort = replace(effort, gap=_SITE_GAP, nodes=_SITE_NODES, lean=False)
        return self.solution(solve_program(program, effort).x)

    def settle(self, starts: Iterable[tuple[Floats, Floats]], effort: Effort) -> Solution | None:
        """Return the best solution with the modes of one of the starts, which need not be feasible."""
        return cheapest(*(self.solve_modes(self.modes(*powers_kw), effort) for powers_kw in starts))

    def search(self, effort: Effort, start: Solution | None = None) -> Search:
        """Branch and bound from a start, which is returned where nothing better is found."""
        outcome = solve_program(self._program, effort, None if start is None else start.x)
        x = outcome.x
        if x is not None and not self._program.admits(
            np.where(self._program.integral, np.round(x), x), _NOISE
        ):
            # A binary that is integral only to the solver's tolerance lets a pack sit under its setpoint.
            x = solve_program(self._linear(fixed=x), replace(effort, deadline=None)).x
        return Search(cheapest(start, self.solution(x)), outcome.bound, outcome.timed_out)

    def near(self, solution: Solution, reach: int) -> "Formulation":
        """Return the model in which a solution's warm spells may only move their ends, by `reach` steps."""
        warm = self.warmth(solution) > 0.5
        around = sliding_window_view(np.pad(warm, ((0, 0), (reach, reach))), 2 * reach + 1, axis=1)
        fixed = (around.all(axis=2) | ~around.any(axis=2)) & (self._top >= 0)
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[self._top[fixed]] = upper[self._top[fixed]] = warm[fixed]
        return self._changed(lower=lower, upper=upper)

    def solution(self, x: Floats | None) -> Solution | None:
        """Return a point's powers, and its objective in this formulation."""
        if x is None:
            return None
        charge_kw, heat_kw = (values_at(x, self._columns[name]) for name in ("charge_kw", "heat_kw"))
        battery_kw = np.subtract(*x[self._battery]) if self._battery else None
        return Solution(charge_kw, heat_kw, self._program.value(x), x, battery_kw)

    def _changed(self, **arrays: Any) -> "Formulation":
        other = copy(self)
        other._program = replace(self._program, **arrays)
        return other

    def _linear(self, fixed: Floats | None = None) -> Program:
        integral, lower, upper = self._program.integral, self._program.lower, self._program.upper
        if fixed is not None:
            lower, upper = np.where(integral, np.round(fixed), (lower, upper))
        return replace(self._program, lower=lower, upper=upper, integral=np.zeros_like(integral))
