"""The one way in: choose a scheme, run it, and check and score its plan."""

import math
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral, Real

import numpy as np

from scenarios.errors import InputError
from scenarios.model.depot import Depot
from scenarios.model.problem import Problem
from scenarios.words import counted
from scenarios.world import Floats
from solvers.milp.installed import SOLVERS, cbc_path
from solvers.plan import Plan, SolveOptions

Scheme = str | Callable[[Problem], Plan]

# Imported when used: Pyomo and numba are slow to load.
_FUNCTIONS = {
    "tcsc": ("solvers.decomposition.scheme", "solve_tcsc"),
    "tcsc-central": ("solvers.baselines.central", "solve_central"),
    "tcsc-decent": ("solvers.baselines.decent", "solve_decent"),
    "smart-heat": ("solvers.baselines.uncoordinated", "solve_smart_heat"),
    "instant-heat": ("solvers.baselines.uncoordinated", "solve_instant_heat"),
    "no-heat": ("solvers.baselines.no_heat", "solve_no_heat"),
}
SCHEMES = tuple(_FUNCTIONS)
ROUGH_SCHEMES = ("tcsc", "no-heat")  # they heed `SolveOptions.rough`
_THERMOSTAT_SCHEMES = ("smart-heat", "instant-heat")  # they leave it to the protection to keep the grid limit
_DEFAULTS = SolveOptions()


def solve(problem: Problem, scheme: Scheme = "tcsc", options: SolveOptions = _DEFAULTS) -> Plan:
    """Return the plan of one of `SCHEMES`, or of a function of your own, with its objective and time.

    Our own plans are verified against every scenario. Yours may break limits: the twin audits that.
    """
    check_choices(scheme, options)
    from solvers.score import Scorer
    from solvers.vehicle.jit import load_kernels

    started, scorer = time.perf_counter(), Scorer(Depot.of(problem))
    if not isinstance(scheme, str):
        plan = _well_formed(problem, scheme(problem), getattr(scheme, "__name__", "your scheme"))
    elif all(vehicle.arrival_step == vehicle.departure_step for vehicle in problem.vehicles):
        plan = _without_vehicles(problem, options)
    else:
        home, function = _FUNCTIONS[scheme]
        module = import_module(home)
        load_kernels(module.kernels_for(scorer.depot), options.tell, options.jobs)
        started = time.perf_counter()  # compilation counts neither here nor in the time limit
        plan = getattr(module, function)(problem, options)
    if problem.battery and plan.battery_kw is None:
        from solvers.steering import with_battery

        plan = with_battery(scorer, plan, options.solver)
    seconds, score = time.perf_counter() - started, scorer.score(plan)
    if score.faults and not isinstance(scheme, str):
        plan = replace(plan, status=None)
    elif score.faults and scheme not in _THERMOSTAT_SCHEMES:
        raise RuntimeError(
            f"{scheme} made a plan that breaks a limit, which is a bug: {'; '.join(score.faults)}"
        )
    bound = plan.lower_bound
    if bound is not None and (
        bound == math.inf or math.isclose(bound, score.objective, rel_tol=1e-6, abs_tol=1e-6)
    ):
        bound = min(bound, score.objective)  # rounding only: a bound that is truly higher must show
    plan = replace(plan, objective=score.objective, expected_cost=score.expected_cost, lower_bound=bound)
    if plan.status == "optimal" and bound is not None and (plan.gap or 0.0) > 2 * options.gap + 1e-6:
        plan = replace(plan, status="feasible")  # what was proven is a model with its dents smoothed out
    plan = replace(plan, peak_kw=score.bill.peak_kw, grid_cap_kw=score.bill.grid_cap_kw)
    return replace(plan, stored_kwh=score.stored_kwh, seconds=seconds)


def _without_vehicles(problem: Problem, options: SolveOptions) -> Plan:
    shape = len(problem.vehicles), problem.steps
    plan = Plan(
        np.zeros(shape), np.zeros(shape), status="optimal", lower_bound=math.inf, solver=options.solver
    )
    if not problem.battery:
        return plan
    from solvers.steering import scheduled

    battery_kw, proven = scheduled(problem, np.zeros(problem.steps), np.zeros(problem.steps), options.solver)
    return replace(
        plan if proven else replace(plan, status="feasible", lower_bound=None), battery_kw=battery_kw
    )


def check_choices(scheme: Scheme, options: SolveOptions) -> None:
    """Raise InputError for a scheme, solver or option that cannot be used."""
    if not callable(scheme):
        _check_name("scheme", scheme, SCHEMES)
    _check_name("solver", options.solver, SOLVERS)
    if options.solver == "cbc":
        cbc_path()
    limit_s = options.time_limit_s
    if limit_s is not None and not (isinstance(limit_s, Real) and 0 < float(limit_s) < math.inf):
        raise InputError(f"The time limit is {limit_s!r}: give a number of seconds above 0.")
    if not 0 <= options.gap < 1:
        raise InputError(f"The gap is {options.gap}: give a fraction from 0 to 1, such as 0.01 for 1 %.")
    if not isinstance(options.jobs, Integral) or options.jobs < 1:
        raise InputError(f"The number of jobs is {options.jobs}: give 1 or more.")


def _check_name(kind: str, name: object, known: Collection[str]) -> None:
    if name not in known:
        hint = "".join(
            f" Did you mean {guess}?" for guess in get_close_matches(str(name).lower(), known, n=1)
        )
        raise InputError(f"Unknown {kind} {name!r}.{hint} The {kind}s are {', '.join(known)}.")


def _well_formed(problem: Problem, plan: object, name: str) -> Plan:
    if not isinstance(plan, Plan):
        raise InputError(f"{name} returned {type(plan).__name__}: a scheme returns Plan(charge_kw, heat_kw).")

    def array(field: str) -> Floats:
        try:
            values = np.array(getattr(plan, field), dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} returned a {field} that is not an array of numbers.") from None
        shape = (len(problem.vehicles), problem.steps)
        if not values.size and not problem.vehicles:
            return np.zeros(shape)
        if values.shape != shape:
            raise InputError(f"{name} returned {field} of shape {values.shape}: [vehicle, step] is {shape}.")
        wrong = np.isinf(values) if field == "heat_setpoint_c" else ~np.isfinite(values)
        if wrong.any():
            vehicle, step = np.argwhere(wrong)[0]
            where = f"vehicle {problem.vehicles[vehicle].id!r}, step {step}"
            raise InputError(f"{name} returned {field} = {values[vehicle, step]} for {where}: give a number.")
        return values

    if plan.battery_kw is not None:
        plan = replace(plan, battery_kw=_schedule(problem, plan.battery_kw, name))
    setpoint_c = None if plan.heat_setpoint_c is None else array("heat_setpoint_c")
    return replace(plan, charge_kw=array("charge_kw"), heat_kw=array("heat_kw"), heat_setpoint_c=setpoint_c)


def _schedule(problem: Problem, battery_kw: object, name: str) -> Floats:
    if not problem.battery:
        raise InputError(
            f"{name} returned a battery_kw, and the site has no battery: leave it out, or add one."
        )
    with suppress(TypeError, ValueError):
        values = np.array(battery_kw, dtype=float)
        if values.shape == (problem.steps,) and np.isfinite(values).all():
            return values
    raise InputError(
        f"{name} returned a battery_kw that is not one number for each of {counted(problem.steps, 'step')}."
    )
