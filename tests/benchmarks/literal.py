"""The paper's model as it is printed: a temperature for each scenario, and one big M.

It is the oracle of the solvers' tests and the baseline of the benchmark. It shares no equation with
`solvers/`, only the way a Pyomo model reaches HiGHS and CBC. Numbers in brackets are the paper's equations.
"""

import math
import time

import numpy as np
import pyomo.core as pyo

from solvers.milp.backends import solve_program
from solvers.milp.formulation import is_proven
from solvers.milp.program import Effort, compile_model
from solvers.plan import Plan

BIG_M = 100.0


def solve_literal(problem, options, floor_c=None, floor_penalty_per_k_h=None):
    """Return the best plan found, or None. The time limit is the solver's: building the model comes on top.

    The paper has no solution for a pack that is, or must get, colder than `min_c`. For those give `floor_c`
    `[vehicle, instant]`, which is soft if it has a penalty. A frozen pack then gets a binary of its own.
    """
    started = time.perf_counter()
    model = literal_model(problem, floor_c, floor_penalty_per_k_h)
    program, columns = compile_model(model)
    outcome = solve_program(program, Effort.within(options.time_limit_s, options.solver, 0.95 * options.gap))
    if outcome.x is None:
        return None
    powers_kw = np.zeros((2, len(problem.vehicles), problem.steps))
    for table, variables in zip(powers_kw, (model.charge, model.heat), strict=True):
        for key, variable in variables.items():
            table[key] = max(outcome.x[columns[id(variable)]], 0.0)
    objective = program.value(outcome.x)
    unproven = "time-limit" if outcome.timed_out else "feasible"
    return Plan(
        *powers_kw,
        status="optimal" if is_proven(objective, outcome.bound, options.gap) else unproven,
        objective=objective,
        lower_bound=outcome.bound,
        solver=options.solver,
        seconds=time.perf_counter() - started,
    )


def literal_model(problem, floor_c=None, floor_penalty_per_k_h=None):
    """Return model (22), with a soft target. A margin adds a colder copy of each scenario."""
    cars = problem.vehicles
    parked = [(i, t) for i, car in enumerate(cars) for t in range(car.arrival_step, car.departure_step)]
    instants = parked + [(i, car.departure_step) for i, car in enumerate(cars)]
    weathers = [(w, shift) for shift in {0.0, problem.margin_c} for w in range(len(problem.probability))]

    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    m.charge = pyo.Var(parked, within=pyo.NonNegativeReals)  # (6)
    m.heat = pyo.Var(parked, within=pyo.NonNegativeReals)
    m.soc = pyo.Var(instants, bounds=(0, 1))  # (10)
    m.unmet_soc = pyo.Var(range(len(cars)), within=pyo.NonNegativeReals)
    m.temperature = pyo.Var(instants, range(len(weathers)))
    m.cold = pyo.Var(parked, within=pyo.Binary)
    m.frozen = pyo.Var([] if floor_c is None else parked, within=pyo.Binary)
    m.under = pyo.Var([] if floor_penalty_per_k_h is None else parked, within=pyo.NonNegativeReals)

    for i in range(len(cars)):
        _add_energy(m, problem, i)
        for number, (w, shift) in enumerate(weathers):
            _add_temperature(m, problem, i, number, w, shift, floor_c)
    unmet_kwh = sum(car.capacity_kwh * m.unmet_soc[i] for i, car in enumerate(cars))
    excursion = (floor_penalty_per_k_h or 0) * problem.step_h * sum(m.under.values())
    m.objective = pyo.Objective(
        expr=_add_station(m, problem) + problem.unmet_penalty_per_kwh * unmet_kwh + excursion
    )
    return m


def _add_station(m, problem):
    """Add the wait-and-see variables, and return the expected cost (1)."""
    keys = [(t, w) for t in range(problem.steps) for w in range(len(problem.probability))]
    m.grid = pyo.Var(keys, bounds=lambda _, t, w: (0, float(problem.grid_limit_kw[t])))  # (3)
    m.pv = pyo.Var(keys, bounds=lambda _, t, w: (0, float(problem.pv_kw[w, t])))  # (4)
    for t, w in keys:
        load = sum(m.charge[i, t] + m.heat[i, t] for i in range(len(problem.vehicles)) if (i, t) in m.charge)
        m.rows.add(m.pv[t, w] + m.grid[t, w] == load)  # (2)
    weight = np.outer(problem.price_per_kwh, problem.probability) * problem.step_h
    return sum(float(weight[key]) * m.grid[key] for key in keys)


def _add_energy(m, problem, i):
    car = problem.vehicles[i]
    for t in range(car.arrival_step, car.departure_step):
        m.rows.add(m.charge[i, t] + m.heat[i, t] <= car.max_power_kw)  # (5)
        gain = car.charge_efficiency * problem.step_h / car.capacity_kwh * m.charge[i, t]
        m.rows.add(m.soc[i, t + 1] == m.soc[i, t] + gain)  # (7)
    m.rows.add(m.soc[i, car.arrival_step] == car.arrival_soc)  # (8)
    m.rows.add(m.soc[i, car.departure_step] + m.unmet_soc[i] >= car.target_soc)  # (9)


def _add_temperature(m, problem, i, number, w, shift, floor_c):
    car = problem.vehicles[i]
    exact = problem.physics == "continuous"
    time_constant_h = car.heat_capacity_kwh_per_k / car.loss_kw_per_k
    span_h = time_constant_h * (1 - math.exp(-problem.step_h / time_constant_h)) if exact else problem.step_h
    arrival_c = car.arrival_c[w] if isinstance(car.arrival_c, tuple) else car.arrival_c
    m.rows.add(m.temperature[i, car.arrival_step, number] == arrival_c)  # (15)
    for t in range(car.arrival_step, car.departure_step):
        now, then = m.temperature[i, t, number], m.temperature[i, t + 1, number]
        charge, heat = m.charge[i, t], m.heat[i, t]
        loss = car.loss_kw_per_k * (now - float(problem.air_c[w, t] - shift))
        gain = car.heater_efficiency * heat + (1 - car.charge_efficiency) * charge
        m.rows.add(car.heat_capacity_kwh_per_k * (then - now) / span_h == gain - loss)  # (13)
        lowest_c = car.min_c if floor_c is None else float(floor_c[i, t + 1])
        then.setub(car.max_c)  # (14)
        if (i, t) in m.under:
            m.rows.add(then + m.under[i, t] >= lowest_c)
        else:
            then.setlb(lowest_c)

        thaw = 0
        if (i, t) in m.frozen:
            thaw = BIG_M * m.frozen[i, t]
            m.rows.add(charge <= BIG_M - thaw)
        for at in (now, then) if exact else (now,):
            m.rows.add(heat <= car.heater_base_kw - car.heater_kw_per_k * at)  # (16)
            m.rows.add(charge <= car.charge_base_kw + car.charge_kw_per_k * at + thaw)  # (17)
            m.rows.add(charge <= car.cold_charge_kw_per_k * at + BIG_M * (1 - m.cold[i, t]) + thaw)  # (20)
            m.rows.add(m.cold[i, t] >= (car.setpoint_c - at) / BIG_M)  # (21)
