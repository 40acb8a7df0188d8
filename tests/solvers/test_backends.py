"""Status, bound, time-outs and interrupts, on both solvers."""

import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pyomo.core as pyo
import pytest

from scenarios.errors import InputError
from scenarios.model.fleet import Fleet
from solvers.bound.master import Master
from solvers.bound.supplier import Curved
from solvers.milp import backends, cbc
from solvers.milp.formulation import Formulation
from solvers.milp.optimise import move_warm_spells, solve_together
from solvers.milp.program import Effort, Outcome, SolverError, compile_model
from solvers.plan import Plan, SolveOptions
from solvers.schemes import SCHEMES, solve
from solvers.score import evaluate
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.patterns import PatternLP
from tests.depth import thorough
from tests.solvers.problems import plain_problem, small_problem, vehicle

BRANCHING = small_problem(
    0, (), physics="paper", vehicles=1, steps=18, step_h=0.25
)  # its relaxation is not tight
LARGE = small_problem(0, (), vehicles=6, steps=48, step_h=0.25)  # no solver proves it in minutes


@pytest.fixture(scope="module")
def optimum():
    return solve(BRANCHING, "tcsc-central", SolveOptions(gap=0)).objective


@pytest.fixture(params=["highs", "cbc", "cbc on PATH"])
def backend(request, monkeypatch):
    if request.param == "cbc on PATH":
        if not shutil.which("cbc"):
            pytest.skip("no CBC on PATH")
        monkeypatch.setitem(sys.modules, "cbcbox", None)
    return request.param.split()[0]


@pytest.mark.parametrize("gap", [1e-4, 0.03])
def test_optimal_means_proven_to_the_gap_asked(gap, backend, optimum):
    plan = solve(BRANCHING, "tcsc-central", SolveOptions(backend, gap=gap))
    assert plan.status == "optimal"
    assert plan.lower_bound - 1e-6 <= optimum <= plan.objective + 1e-6
    assert plan.gap == pytest.approx(1 - plan.lower_bound / plan.objective, abs=1e-9)
    assert plan.gap <= gap


def test_a_search_that_is_cut_short_gives_a_true_bound(backend, optimum):
    effort = Effort(backend, gap=1e-4, nodes=1, lean=True)
    outcome = Formulation(build_envelope(Fleet(BRANCHING)), effort).search(effort)
    assert 0.8 * optimum < outcome.bound < optimum - 1e-4
    plan = solve_together(build_envelope(Fleet(BRANCHING)), effort)
    assert plan.status == "feasible"
    assert outcome.bound - 0.05 * optimum <= plan.lower_bound <= optimum


@pytest.mark.parametrize("limit_s", [1e-6, 0.3])
@pytest.mark.parametrize("scheme", ["tcsc-central", "tcsc-decent"])
def test_a_time_out_gives_a_feasible_plan_that_charges(scheme, limit_s, solver):
    plan = solve(LARGE, scheme, SolveOptions(solver, time_limit_s=limit_s, jobs=2))
    score = evaluate(LARGE, plan)
    assert (plan.status, score.faults) == ("time-limit", ())
    assert score.unmet_kwh.sum() < 0.1 * sum(car.wanted_kwh for car in LARGE.vehicles)
    assert plan.lower_bound is None or plan.lower_bound < plan.objective


@pytest.mark.parametrize("scheme", sorted(set(SCHEMES) - {"tcsc", "tcsc-central", "tcsc-decent"}))
def test_a_baseline_out_of_time_says_so_and_charges(scheme):
    plan = solve(LARGE, scheme, SolveOptions(time_limit_s=1e-6))
    assert plan.status == "time-limit"
    assert plan.charge_kw.any()


def test_a_fractional_point_from_a_solver_is_never_used(monkeypatch):
    effort = Effort()
    formulation = Formulation(build_envelope(Fleet(BRANCHING)), effort)
    relaxed = formulation.relax(effort)
    assert evaluate(BRANCHING, Plan(relaxed.charge_kw, relaxed.heat_kw)).faults
    monkeypatch.setattr(backends, "solve_with_highs", lambda *_: Outcome(relaxed.x, None, timed_out=True))
    assert formulation.search(effort).best is None


@pytest.mark.parametrize(
    ("log", "bound"),
    [
        (
            "Partial search - best objective 6.1 (best possible 5.8607692), took 9 nodes\nLower bound: 5.861",
            5.8607692,
        ),
        ("Lower bound:                    -12.3457\n", -12.3457),
        ("Partial search - best objective 1e+50 (best possible -1.7976931e+308)", None),
        ("Stopped on time", None),
    ],
)
def test_cbcs_bound_is_read_from_its_log_and_rounded_down(log, bound):
    found = cbc.logged_bound(log)
    assert found is None if bound is None else bound - 1e-3 < found < bound


def test_missing_cbc_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cbcbox", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="pip install cbcbox"):
        solve(plain_problem(vehicle()), "tcsc-central", SolveOptions("cbc"))


def test_a_cbc_that_fails_is_reported_and_not_passed_off_as_a_plan(monkeypatch):
    monkeypatch.setattr(cbc, "cbc_path", lambda: sys.executable)  # it cannot read the model
    with pytest.raises(RuntimeError, match="CBC ended with no result"):
        solve(BRANCHING, "tcsc-central", SolveOptions("cbc"))


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_every_cbc(jobs, monkeypatch):
    started, once = [], threading.Lock()

    class Interrupted(subprocess.Popen):
        def __init__(self, command, **options):
            super().__init__([sys.executable, "-c", "import time; time.sleep(60)"], **options)  # a long solve
            started.append(self)

        def communicate(self, **options):
            # Sent from another thread, it could land while this one has half started its process.
            if threading.current_thread() is threading.main_thread() and once.acquire(blocking=False):
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            return super().communicate(**options)

    monkeypatch.setattr(subprocess, "Popen", Interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(LARGE, "tcsc-decent", SolveOptions("cbc", jobs=jobs))
    finally:
        signal.signal(signal.SIGINT, before)
    assert {process.wait(5) for process in started} == {-signal.SIGKILL}


def test_a_hint_that_is_infeasible_or_of_another_shape_does_no_harm(optimum):
    for shape in ((1, 18), (2, 3)):
        hint = Plan(np.full(shape, 50.0), np.full(shape, 50.0))
        plan = solve(BRANCHING, "tcsc-central", replace(SolveOptions(gap=0.03), start=hint))
        assert plan.objective <= 1.031 * optimum


def test_a_needless_warm_spell_is_moved_until_it_is_gone(solver):
    # Half a kW for one step needs no heat at all: the air keeps the pack at 10 °C.
    problem = plain_problem(vehicle(departure_step=8, target_soc=0.5 + 0.5 * 0.23 / 37), steps=8, air_c=10.0)
    effort = Effort(solver, gap=1e-4)
    formulation = Formulation(build_envelope(Fleet(problem)), effort)
    modes = formulation.modes(np.zeros((1, 8)), np.zeros((1, 8)))
    modes["band"][0, 3:6] = 2
    heated = formulation.solve_modes(modes, effort)
    assert formulation.near(heated, 1).search(effort).best.heat_kw.any()  # one move is not enough
    assert move_warm_spells(formulation, effort, heated).objective == pytest.approx(0.2 * 0.5 * 0.25)


def test_ordinary_pyomo_is_compiled_as_it_is_meant(solver):
    # By hand: n is a whole number with 2 n >= 5 - 2, so it is 2; the cost is 2 + 2 * 2 + 1.
    model = pyo.ConcreteModel()
    model.n, model.fixed = pyo.Var(within=pyo.NonNegativeIntegers), pyo.Var()
    model.fixed.fix(2)
    model.need, model.off = (
        pyo.Constraint(expr=2 * model.n + model.fixed >= 5),
        pyo.Constraint(expr=model.n >= 9),
    )
    model.off.deactivate()
    model.objective = pyo.Objective(expr=model.n + 2 * model.fixed + 1)
    program, _ = compile_model(model)
    outcome = backends.solve_program(program, Effort(solver))
    assert (program.value(outcome.x), outcome.bound) == pytest.approx((7, 7), abs=1e-5)
    model.square = pyo.Constraint(expr=model.n**2 <= 4)
    with pytest.raises(ValueError, match="nonlinear"):
        compile_model(model)


def users_two_thread_solve():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.minimize(highs.addVariable(lb=3))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_a_users_own_threaded_highs_and_ours_do_not_disturb_each_other():
    def in_turn():
        return solve(BRANCHING).lower_bound, users_two_thread_solve(), solve(BRANCHING).lower_bound

    with ThreadPoolExecutor(1) as fresh:  # HiGHS remembers its count of threads for each calling thread
        before, users_worked, after = fresh.submit(in_turn).result()
    assert users_worked
    assert before == after


@pytest.mark.parametrize("scheme", ["tcsc", "tcsc-central", "smart-heat"])
def test_a_highs_that_fails_is_reported(scheme, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    with pytest.raises(SolverError, match="HiGHS failed"):
        solve(BRANCHING, scheme)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_reaches_the_master_lp(monkeypatch):
    effort, ended = Effort(), threading.Event()

    def endless(_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        if effort.stop.wait(60):
            ended.set()

    layout = Layout(build_envelope(Fleet(BRANCHING)))
    master = Master(layout, Curved(layout).offer(), PatternLP.of_fleet(layout, effort).prices, effort)
    monkeypatch.setattr(highspy.Highs, "run", endless)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            master.solve(effort)
    finally:
        signal.signal(signal.SIGINT, before)
    assert ended.wait(60)


@thorough
def test_importing_the_model_leaves_the_start_method_to_the_host_program():
    code = "import multiprocessing, solvers.milp.program; multiprocessing.set_start_method('spawn')"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
