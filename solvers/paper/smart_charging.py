"""Classical smart charging: the paper's model (1)-(10) with no heater and no temperature, which is an LP."""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from scenarios.world import Floats
from solvers.envelope import Envelope
from solvers.milp.backends import solve_program
from solvers.milp.formulation import columns_of, values_at
from solvers.milp.model import add_objective, add_state_of_charge, add_station_balance
from solvers.milp.program import Effort, compile_model
from solvers.milp.vehicle_data import VehicleData
from solvers.station import cost_curves, curves_between, typical_price_per_kwh

_TIE_BREAK = 1e-3  # of the mean price, at most


def smart_charging_kw(
    envelope: Envelope, limit_kw: Floats, capacity_kw: Floats, ordered_kwh: Floats, effort: Effort
) -> Floats:
    """Return the cheapest charging of the energy ordered, within limits for each vehicle and the station."""
    problem = envelope.fleet.problem
    model = pyo.ConcreteModel()
    model.vehicle = pyo.Block(range(envelope.fleet.size))
    for index, block in model.vehicle.items():
        effort.check()
        data = VehicleData(envelope, index)
        block.charge_kw = pyo.Var(data.steps, bounds={t: (0, float(limit_kw[index, t])) for t in data.steps})
        block.heat_kw = pyo.Var([])
        add_state_of_charge(block, data, float(ordered_kwh[index]))
    add_station_balance(model, *curves_between(cost_curves(problem), 0.0, capacity_kw))
    add_objective(model)

    program, numbers = compile_model(model, effort)
    columns = columns_of(model, "charge_kw", numbers, problem.steps)
    cost = program.cost.copy()
    cost[columns[columns >= 0]] += _queue_cost_per_kw(envelope)[columns >= 0]
    x = solve_program(replace(program, cost=cost), effort).x
    effort.check()
    if x is None:
        raise RuntimeError(
            f"{effort.solver} found no solution to the smart charging LP, which always has one"
        )
    return values_at(x, columns)


def _queue_cost_per_kw(envelope: Envelope) -> Floats:
    """Among equally cheap schedules prefer serving vehicles one after another, which needs least heat."""
    fleet, problem = envelope.fleet, envelope.fleet.problem
    haste = (fleet.size - np.argsort(np.argsort(fleet.departure_step, kind="stable"))) / fleet.size
    price = typical_price_per_kwh(problem)
    return (
        _TIE_BREAK * price * problem.step_h * np.outer(haste, np.arange(1, problem.steps + 1) / problem.steps)
    )
