"""`tcsc-decent`: the paper's reduced-order dual decomposition and vehicle rescheduling (Steps 1 to 3)."""

import contextlib
from dataclasses import dataclass, field, replace

import numpy as np

from scenarios.errors import InputError
from scenarios.model.cost_curves import Curves, convex, curves_between
from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Fleet
from scenarios.model.meter import cost_curves, spare_sun_kw, supply_kw, typical_price_per_kwh
from scenarios.model.problem import Problem
from scenarios.words import counted
from scenarios.world import Floats
from solvers.milp.backends import side_by_side
from solvers.milp.formulation import Formulation, Search, Solution
from solvers.milp.optimise import branch, round_relaxation, solve_together
from solvers.milp.program import Effort, OutOfTime
from solvers.plan import Plan, SolveOptions, Status
from solvers.score import Scorer
from solvers.vehicle.direct import layout as layouts
from solvers.vehicle.direct.envelope import Envelope, build_envelope
from solvers.vehicle.direct.layout import Layout

# The paper gives no values for these. A step size is the first update's largest multiplier, in mean prices.
STEP_SIZES = (0.1, 0.25, 0.6)
ITERATIONS = 3
_DECOMPOSITION_SHARE = 10 / 15  # of a time limit: the paper allows 10 s a vehicle, and 5 s for rescheduling

# With no time limit, work is limited instead.
_VEHICLE_GAP, _VEHICLE_NODES = 0.02, 20
_GROUP_NODES, _LARGEST_SEARCHED_GROUP = 200, 4

_NO_EXCESS_KW = 1e-7  # a solver's noise


def kernels_for(_: Depot) -> tuple[object, ...]:
    """Return the compiled functions that this scheme needs."""
    return layouts.KERNELS


def solve_decent(problem: Problem, options: SolveOptions) -> Plan:
    """Return a plan that keeps the grid limit, made one vehicle at a time. It has no bound."""
    effort = Effort.within(options.time_limit_s, options.solver, options.gap)
    envelope = replace(
        build_envelope(Fleet(problem)), site=None
    )  # the paper's method knows no peak and no battery
    for vehicle, direct in zip(problem.vehicles, envelope.fleet.direct, strict=True):
        if not direct:
            has = "a least power" if vehicle.heater in ("power", "none") else f'heater = "{vehicle.heater}"'
            raise InputError(
                f"tcsc-decent plans only vehicles that take any power that they are sent, and {vehicle.id!r} "
                f"has {has}: use tcsc or tcsc-central."
            )
    decomposition = _Decomposition(envelope, options, effort.share(_DECOMPOSITION_SHARE))
    plan = decomposition.run()
    if plan is None:
        plan = _reschedule(envelope, list(range(envelope.fleet.size)), _zero_plan(envelope), effort)
    elif (excess_kw(envelope, plan) > _NO_EXCESS_KW).any():
        plan = _balance(envelope, plan, effort, options)
    timed_out = decomposition.timed_out or plan.status == "time-limit"
    status: Status = "time-limit" if timed_out else "feasible"
    return Plan(plan.charge_kw, plan.heat_kw, status=status, solver=options.solver)


def _loads_kw(envelope: Envelope, plan: Plan) -> Floats:
    """Return each vehicle's load, with its cooling."""
    layout = Layout(envelope)
    return layout.spread(layout.gather(plan.charge_kw, plan.heat_kw)["load_kw"])


def excess_kw(envelope: Envelope, plan: Plan) -> Floats:
    """Return δ (30): the load, less the PV that every scenario gives (25), less the grid limit."""
    problem = envelope.fleet.problem
    load_kw = _loads_kw(envelope, plan).sum(axis=0) + supply_kw(problem) - envelope.supply_kw
    sun_kw = np.maximum(spare_sun_kw(problem).min(axis=0), -problem.grid_limit_kw)
    return load_kw - np.minimum(sun_kw, load_kw) - problem.grid_limit_kw


def updated_multipliers(multipliers: Floats, excess: Floats, step_size: float) -> Floats:
    """Return α after one subgradient step (29)."""
    return np.maximum(multipliers + step_size * excess, 0.0)


def flexibility(load_kw: Floats, excess: Floats) -> Floats:
    """Return each vehicle's index FL (31): how much of its load lies in the congested steps."""
    return load_kw @ np.maximum(excess, 0.0)


def tariff_curves(envelope: Envelope) -> Curves:
    """Return the cost in a vehicle's own model (28), before the multipliers: the tariff on every kWh."""
    problem = envelope.fleet.problem
    edges_kw = np.column_stack([np.zeros(problem.steps), envelope.supply_kw])
    return edges_kw, (problem.price_per_kwh * problem.step_h)[:, None]


def proxy_curves(envelope: Envelope) -> Curves:
    """Return the proxy objective (27), whose sun is the least of all scenarios', up to the supply (26)."""
    problem = envelope.fleet.problem
    least_kw, base_kw = spare_sun_kw(problem).min(axis=0, keepdims=True), envelope.base_load_kw
    proxy = replace(
        problem,
        probability=np.ones(1),
        air_c=problem.air_c[:1],
        pv_kw=least_kw.clip(0),
        base_load_kw=(-least_kw).clip(0),
        vehicles=(),
    )
    return convex(curves_between(cost_curves(proxy), base_kw, base_kw + envelope.supply_kw))


@dataclass
class _Decomposition:
    """Step 1."""

    envelope: Envelope
    options: SolveOptions
    effort: Effort
    timed_out: bool = False
    rounds_left: int = field(default_factory=lambda: 1 + len(STEP_SIZES) * ITERATIONS)

    def run(self) -> Plan | None:
        """Return the iterate with the smallest largest excess, or None if there was no time for one."""
        envelope, problem = self.envelope, self.envelope.fleet.problem
        plans: list[Plan] = []
        with contextlib.suppress(OutOfTime):
            alone = replace(envelope, curves=tariff_curves(envelope))
            models = [Formulation(alone.select([i]), self.effort) for i in range(envelope.fleet.size)]
            first = self._round(models, np.zeros(problem.steps), [None] * len(models))
            plans.append(_joined(first))
            first_excess = excess_kw(envelope, plans[0])
            if first_excess.max() <= _NO_EXCESS_KW:
                return plans[0]
            price = typical_price_per_kwh(problem)
            for size in STEP_SIZES:
                multipliers, solutions, excess = np.zeros(problem.steps), first, first_excess
                for _ in range(ITERATIONS):
                    multipliers = updated_multipliers(multipliers, excess, size * price / first_excess.max())
                    solutions = self._round(models, multipliers, [solution.x for solution in solutions])
                    plans.append(_joined(solutions))
                    excess = excess_kw(envelope, plans[-1])
        self.timed_out |= self.rounds_left > 0
        return min(plans, key=lambda plan: excess_kw(envelope, plan).max(), default=None)

    def _round(
        self, models: list[Formulation], multipliers: Floats, last: list[Floats | None]
    ) -> list[Solution]:
        """Solve every vehicle's model (28) at the tariff plus the multipliers."""
        self.options.tell(f"dual decomposition, at most {counted(self.rounds_left, 'round')} to go")
        effort, jobs = self.effort, self.options.jobs
        if effort.deadline is None:
            effort = replace(effort, gap=max(effort.gap, _VEHICLE_GAP), nodes=_VEHICLE_NODES)

        def solve(index: int) -> Search:
            model = models[index].surcharged(multipliers * self.envelope.fleet.problem.step_h)
            start = round_relaxation(model, effort, model.solution(last[index]))
            share = min(jobs, len(models)) / (self.rounds_left * len(models) - index + 1)
            return branch(model, replace(effort.share(share), lean=True), start)

        searches = side_by_side(solve, range(len(models)), jobs, effort)
        self.timed_out |= any(search.timed_out for search in searches)
        solutions = [search.best for search in searches if search.best]
        if len(solutions) < len(models):
            raise OutOfTime
        self.rounds_left -= 1
        return solutions


def _joined(solutions: list[Solution]) -> Plan:
    return Plan(
        np.vstack([one.charge_kw for one in solutions]), np.vstack([one.heat_kw for one in solutions])
    )


def _zero_plan(envelope: Envelope) -> Plan:
    return Plan(np.zeros_like(envelope.power_kw), np.zeros_like(envelope.power_kw))


def balancing_vehicles(envelope: Envelope, plan: Plan) -> tuple[list[int], int]:
    """Step 2: return all vehicles in the order they are chosen, and how many remove the excess.

    A chosen vehicle keeps the heating that holds its floor, so its rescheduling always has a solution.
    """
    load_kw = _loads_kw(envelope, plan)
    first_excess = load_kw.sum(axis=0) - envelope.supply_kw  # δ, wherever that is positive
    excess, left, chosen = first_excess, list(range(len(load_kw))), []
    while left and (excess > _NO_EXCESS_KW).any():
        chosen.append(left.pop(int(flexibility(load_kw[left], excess).argmax())))
        excess = excess - load_kw[chosen[-1]] + envelope.holding_kw[chosen[-1]]
    index = flexibility(load_kw, first_excess)
    return chosen + sorted(left, key=lambda vehicle: -index[vehicle]), len(chosen)


def _balance(envelope: Envelope, plan: Plan, effort: Effort, options: SolveOptions) -> Plan:
    """Steps 2 and 3. Where the balancing vehicles lose energy, there were not enough: twice as many try."""
    scorer = Scorer(Depot.of(envelope.fleet.problem))
    order, count = balancing_vehicles(envelope, plan)
    alone = scorer.score(plan)
    tries = []
    while True:
        options.tell(f"rescheduling {count} of {counted(len(order), 'vehicle')}")
        last = count == len(order)
        balanced = _reschedule(envelope, order[:count], plan, effort if last else effort.share(0.5))
        score = scorer.score(balanced)
        tries.append((score.objective, balanced))
        lost = (
            score.unmet_kwh.sum() - alone.unmet_kwh.sum(),
            score.excursion_k_h.sum() - alone.excursion_k_h.sum(),
        )
        if last or max(lost) <= TOLERANCE:
            best = min(tries, key=lambda pair: pair[0])[1]
            timed_out = any(tried.status == "time-limit" for _, tried in tries)
            return replace(best, status="time-limit" if timed_out else "feasible")
        # Out of time, the whole fleet's greedy plan may still serve more than a part's.
        count = min(2 * count, len(order)) if effort.seconds_left() else len(order)


def _reschedule(envelope: Envelope, group: list[int], plan: Plan, effort: Effort) -> Plan:
    """Step 3: plan the balancing vehicles again (33), in the supply that the others leave (32)."""
    charge_kw, heat_kw = plan.charge_kw.copy(), plan.heat_kw.copy()
    part = replace(envelope, curves=proxy_curves(envelope)).among(group, _loads_kw(envelope, plan))
    if effort.deadline is None:
        effort = replace(effort, nodes=_GROUP_NODES * (len(group) <= _LARGEST_SEARCHED_GROUP), lean=True)
    moved = solve_together(part, effort)
    charge_kw[group], heat_kw[group] = moved.charge_kw, moved.heat_kw
    return Plan(charge_kw, heat_kw, status=moved.status)
