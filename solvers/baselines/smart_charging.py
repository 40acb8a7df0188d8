"""Classical smart charging: the paper's model (1)-(10) with no heater and no temperature, which is an LP."""

from dataclasses import replace

import numpy as np

from scenarios.model.meter import typical_price_per_kwh
from scenarios.world import Floats
from solvers.milp.backends import solve_program
from solvers.milp.formulation import columns_of, values_at
from solvers.milp.model import LOADS, add_objective, add_state_of_charge, add_station_balance
from solvers.milp.modelling import add_rows, pyo
from solvers.milp.program import Effort, SolverError, compile_model
from solvers.milp.vehicle_data import VehicleData
from solvers.vehicle.direct.envelope import Envelope

_TIE_BREAK = 1e-3  # of the mean price, at most


class SmartCharging:
    """The LP is built once. Its limits and the energy ordered are bounds, which each call sets."""

    def __init__(self, envelope: Envelope, effort: Effort) -> None:
        self._effort, fleet, steps = effort, envelope.fleet, envelope.fleet.problem.steps
        model = pyo.ConcreteModel()
        model.vehicle = pyo.Block(range(fleet.size))
        for index, block in model.vehicle.items():
            effort.check()
            data = VehicleData(envelope, index)
            for name in LOADS:
                block.add_component(
                    name, pyo.Var(data.steps if name == "charge_kw" else (), bounds=(0, None))
                )
            block.ordered_kwh = pyo.Var([0])
            add_state_of_charge(block, data, block.ordered_kwh[0])
        add_station_balance(model, envelope)
        model.capacity_kw = pyo.Var(range(steps))
        loads = (
            [block.charge_kw[t] for block in model.vehicle.values() if t in block.charge_kw]
            for t in range(steps)
        )
        add_rows(model, "capacity", (pyo.quicksum(kw) <= model.capacity_kw[t] for t, kw in enumerate(loads)))
        add_objective(model)

        self._program, numbers = compile_model(model)
        if envelope.site:  # only its tiers stay whole: the battery is scheduled afresh afterwards
            tiers = [
                numbers[id(one)] for block in model.station.demand.values() for one in block.within.values()
            ]
            self._program.integral[np.setdiff1d(np.arange(len(self._program.cost)), tiers)] = False
        self._charge = columns_of(model, "charge_kw", numbers, steps)
        self._ordered = columns_of(model, "ordered_kwh", numbers, 1)[:, 0]
        self._stored = [numbers[id(block.stored_kwh)] for block in model.vehicle.values()]
        self._capacity = [numbers[id(variable)] for variable in model.capacity_kw.values()]
        self._program.cost[self._charge[fleet.parked]] += _queue_cost_per_kw(envelope)[fleet.parked]

    def __call__(self, limit_kw: Floats, capacity_kw: Floats, ordered_kwh: Floats) -> Floats:
        """Return the cheapest charging of the energy ordered, within each vehicle's limit and all's."""
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        upper[self._charge[self._charge >= 0]] = limit_kw[self._charge >= 0]
        lower[self._capacity] = upper[self._capacity] = capacity_kw
        lower[self._ordered] = upper[self._ordered] = ordered_kwh
        upper[self._stored] = np.maximum(upper[self._stored], ordered_kwh)
        x = solve_program(replace(self._program, lower=lower, upper=upper), self._effort).x
        self._effort.check()
        if x is None:
            raise SolverError(
                f"{self._effort.solver} found no solution to the smart charging LP, which always has one"
            )
        return values_at(x, self._charge)


def _queue_cost_per_kw(envelope: Envelope) -> Floats:
    """Among equally cheap schedules prefer serving vehicles one after another, which needs least heat."""
    fleet, problem = envelope.fleet, envelope.fleet.problem
    haste = (fleet.size - np.argsort(np.argsort(fleet.departure_step, kind="stable"))) / fleet.size
    price = typical_price_per_kwh(problem)
    return (
        _TIE_BREAK * price * problem.step_h * np.outer(haste, np.arange(1, problem.steps + 1) / problem.steps)
    )
