"""Dispatch of real vehicles, on plans written by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import twin
from scenarios.world import Day
from solvers.plan import Plan, SolveOptions
from tests.twin.worlds import day, dispatched, events, stay, van
from twin.dispatch.booking import day_ahead_problem
from twin.dispatch.given.table import read_plan
from twin.dispatch.reference import Reference
from twin.flow import play
from twin.station.trace import Cause

KINDS = pytest.mark.parametrize("heater", ["power", "setpoint", "own", "none"])
PHYSICS = pytest.mark.parametrize("physics", ["continuous", "paper"])
STEPS = 32


@pytest.fixture(scope="module")
def case():
    return twin.load_case(None, {"planning.margin_c": 0})


def night(*stays, air_c=-20, real_c=None, **changes):
    world = day([replace(one, departure_h=8) for one in stays], STEPS, air_c, **changes)
    return Day(
        world.outlook, replace(world.reality, air_c=np.full(STEPS, air_c if real_c is None else real_c))
    )


def block(first, last, value, absent=0.0):
    return np.where((first <= np.arange(STEPS)) & (np.arange(STEPS) < last), value, absent)[None]


def plan_for(heater, first, last, power_kw=11.0):
    """Charge in a block of steps, with a thermostat from half an hour before where one can be ordered."""
    hold_c = block(first - 2, last, 10.0, np.nan) if heater in ("power", "setpoint") else None
    return Plan(block(first, last, power_kw), block(0, 0, 0.0), hold_c)


def starts(trace):
    return np.count_nonzero(np.diff(trace.by_step("charge_kwh", 0.0)[0] > 1e-6, prepend=False)) // 2


@PHYSICS
@KINDS
def test_track_stops_at_the_target_though_the_plan_offers_more(case, heater, physics):
    world = night(van(soc=0.4, target=0.7, pack_c=25, heater=heater), air_c=-5, physics=physics)
    plan = plan_for(heater, 8, 20)
    assert dispatched(case, world, plan, "open-loop").visits[0].final_soc > 0.85
    trace = dispatched(case, world, plan, "track")
    assert trace.visits[0].final_soc == pytest.approx(0.7)
    # By hand: 15 kWh at 0.9 * 11 kW takes 6.06 steps.
    assert trace.load_kw[8:14] == pytest.approx(11) and not trace.load_kw[:8].any()
    assert not trace.load_kw[15:].any()


@PHYSICS
@pytest.mark.parametrize("heater", ["setpoint", "own"])
@pytest.mark.parametrize(("first", "last"), [(12, 22), (22, 32)])
def test_track_makes_up_for_a_longer_thaw(case, heater, physics, first, last):
    one, plan = van(soc=0.4, heater=heater), plan_for(heater, first, last)
    promised_soc = dispatched(case, night(one, physics=physics), plan, "open-loop").visits[0].final_soc
    world = night(replace(one, target_soc=promised_soc), real_c=-38, physics=physics)
    fixed, trace = (dispatched(case, world, plan, mode) for mode in ("open-loop", "track"))
    assert fixed.unmet_kwh > 0.2
    # The paper's physics ends a thaw only with a step, which feedback does not foresee.
    assert trace.unmet_kwh <= (0.25 * fixed.unmet_kwh if physics == "paper" else 0)
    assert starts(trace) <= 3


def test_track_starts_no_thaw_for_what_a_later_step_can_add(case):
    world = night(van(soc=0.4, target=0.7, pack_c=-5))
    plan = plan_for("own", 12, 19)
    assert 0.5 < dispatched(case, world, plan, "open-loop").unmet_kwh < 3
    trace = dispatched(case, world, plan, "track")
    assert not trace.unmet_kwh and not trace.load_kw[:12].any() and starts(trace) == 1


def test_track_makes_up_in_a_cheaper_hour_if_one_is_to_come(case):
    world = night(van(soc=0.4, target=0.65, pack_c=20), air_c=20, price=block(8, 28, 0.1, 0.3)[0])
    trace = dispatched(case, world, plan_for("own", 28, 32), "track")
    assert not trace.unmet_kwh and not trace.load_kw[:8].any()


def test_track_sees_that_a_taper_leaves_the_plan_short(case):
    # The plan offers 12.4 kWh for the 10 that are wanted, but over 0.8 the pack takes ever less.
    world, plan = night(van(soc=0.8, target=1, pack_c=20), air_c=20), plan_for("own", 27, 32)
    assert dispatched(case, world, plan, "open-loop").unmet_kwh > 1.5
    assert not dispatched(case, world, plan, "track").unmet_kwh


@pytest.mark.parametrize("mode", ["track", "on arrival"])
@KINDS
def test_the_cabin_is_preheated_after_the_target_is_met(case, heater, mode):
    one = van(soc=0.4, target=0.5, pack_c=20, heater=heater, cabin_kw=5, cabin_minutes=20)
    (visit,) = dispatched(case, night(one, air_c=15), plan_for(heater, 2, 6), mode).visits
    assert (sum(visit.cabin_kwh), visit.final_soc) == pytest.approx((5 / 3, 0.5))


def test_track_leaves_room_for_a_cabin(case):
    stays = van("a", soc=0.9, heater="none", cabin_kw=5, cabin_minutes=480), stay("b", pack_c=20)
    plan = Plan(*np.zeros((2, 2, STEPS)))
    trace = dispatched(case, night(*stays, air_c=20, limit_kw=9), plan, "track")
    assert trace.load_kw[0] == pytest.approx(9) and not events(trace, "shedding starts")


@PHYSICS
@pytest.mark.parametrize("one", [van(heater=kind) for kind in ("power", "setpoint", "own")] + [stay()])
def test_track_warms_a_pack_for_its_departure(case, one, physics):
    one = replace(one, target_soc=0.3, pack=one.pack.model_copy(update={"departure_c": 8.0}))
    trace = dispatched(case, night(one, air_c=-10, physics=physics), plan_for("own", 0, 4), "track")
    assert trace.visits[0].path[-1][1] >= 8 - 1e-3
    assert trace.visits[0].pack_c[24] < 8  # and not all night


@pytest.mark.parametrize("mode", ["open-loop", "track", "replan"])
@pytest.mark.parametrize("one", [van(heater=kind, pack_c=3) for kind in ("power", "setpoint")] + [stay()])
def test_a_plan_with_its_heaters_off_never_heats(case, one, mode):
    def heats(problem):
        shape = len(problem.vehicles), problem.steps
        return Plan(np.full(shape, 5.0), np.full(shape, 2.0), np.full(shape, 15.0))

    given = replace(plan_for("own", 0, 20, 5.0), heaters_off=True)
    trace = play(case, night(one), heats, mode, SolveOptions(), given).trace
    assert trace.stored_kwh > 0 and not trace.by_step("heat_kwh", 0.0).any()
    assert bool(events(trace, "replan")) == (mode == "replan")


@pytest.mark.parametrize("mode", ["open-loop", "track", "replan"])
@pytest.mark.parametrize("pack_c", [-1, 3])
def test_with_heaters_off_an_own_vehicle_is_offered_power_only_if_it_can_charge(case, mode, pack_c):
    def idle(problem):
        return Plan(*np.zeros((2, len(problem.vehicles), problem.steps)), heaters_off=True)

    trace = play(case, night(van(pack_c=pack_c)), idle, mode, SolveOptions()).trace
    assert trace.load_kw.any() == (pack_c > 0 and mode != "open-loop")


def test_track_waits_for_the_cheap_hours_though_the_target_is_deep_in_the_taper(case):
    one = van(soc=0.4, target=1, pack_c=-5, charge_curve_soc=((0.9, 12), (1, 1)))
    world = night(one, real_c=-22, price=block(8, STEPS, 0.1, 0.3)[0])
    plan = plan_for("own", 8, STEPS, 6.0)
    assert 0.5 < dispatched(case, world, plan, "open-loop").unmet_kwh < 3
    trace = dispatched(case, world, plan, "track")
    assert trace.unmet_kwh < 0.05 and not trace.load_kw[:8].any()


def test_no_heat_stays_so_when_its_result_is_replayed(ordinary):
    case = twin.load_case(ordinary())
    result = twin.replay(case, twin.plan(case, scheme="no-heat"), dispatch="track")
    assert result.summary["realized"]["heat_kwh"] == 0


def test_track_keeps_a_baselines_thermostat(case):
    # 2 kW needs only 9.1 °C, but the scheme holds 15.
    plan = Plan(block(0, STEPS, 2.0), block(0, STEPS, 1.0), block(0, STEPS, 15.0))
    (visit,) = dispatched(case, night(stay(target=0.55), air_c=-5), plan, "track").visits
    assert visit.pack_c[2:28] == pytest.approx([15] * 26)


def test_replanning_hints_with_the_thermostats_in_force(case, monkeypatch):
    hints = []

    def solve(problem, scheme, options):
        hints.append(options.start)
        return options.start or plan_for("setpoint", 12, 22)

    monkeypatch.setattr("twin.dispatch.scheduler.solve", solve)
    play(case, night(van(heater="setpoint")), "tcsc", "replan", SolveOptions())
    assert np.flatnonzero(hints[1].heat_setpoint_c[0] == 10).tolist() == list(range(6, 18))  # an hour on


def test_the_reference_counts_only_the_parts_of_steps_that_a_stay_has(case):
    problem = day_ahead_problem(case, night(stay(pack_c=20), air_c=20).outlook)
    parts = {"arrives_late_h": 0.2, "leaves_early_h": 0.1, "departure_step": 3}
    for changes in (parts, parts | {"heater": "own"}):
        one = replace(problem, vehicles=(problem.vehicles[0].model_copy(update=changes),))
        leg = Reference(one, plan_for("own", 0, 3, 5.0)).legs["a"]
        assert leg.later_kwh[:3] == pytest.approx([0.92 * 5 * 0.4, 0.92 * 5 * 0.15, 0])


def test_track_meets_the_target_of_a_stay_that_ends_within_a_step(case):
    world = day([stay(departure_h=0.4, target=0.25, pack_c=20)], STEPS, 20)
    assert dispatched(case, world, plan_for("own", 0, 0), "track").visits[0].final_soc == pytest.approx(0.25)


def test_open_loop_withholds_a_power_under_the_least_and_says_so(case):
    (visit,) = dispatched(case, night(van()), plan_for("own", 0, 1, 3.0), "open-loop").visits
    assert visit.missed_kwh == pytest.approx({(0, Cause.LEAST_POWER): 0.75})


@KINDS
def test_on_arrival_takes_the_whole_plug_until_the_target(case, heater):
    one = van(soc=0.4, target=0.7, pack_c=8, heater=heater)
    trace = dispatched(case, night(one, air_c=0), None, "on arrival")
    assert trace.load_kw[:5] == pytest.approx(11) and not trace.load_kw[7:].any()
    assert trace.visits[0].final_soc == pytest.approx(0.7)
    assert (trace.visits[0].pack_c[1] >= 10) == (heater != "none")


def warms_each_stay_to_30(problem):
    """A scheme that heats by power in each stay's first hour, for the arrival temperature that it is told."""
    heat_kw = np.zeros((len(problem.vehicles), problem.steps))
    for row, one in enumerate(problem.vehicles):
        heat_kw[row, one.arrival_step : one.arrival_step + 4] = 0.1 * max(30 - one.arrival_c, 0)
    return Plan(np.zeros_like(heat_kw), heat_kw)


def test_each_return_is_planned_as_warm_as_the_last_stay_leaves_it(case):
    keys = {"heater": "power", "min_power_kw": 0, "target": 0.2}
    stays = [van("v", 0, 1, pack_c=0, **keys)]
    for number, hour in ((2, 2), (3, 4)):
        later = van(f"v#{number}", hour, hour + 1, pack_c=None, **keys)
        stays.append(replace(later, follows=stays[-1].vehicle))
    played = play(case, day(stays, STEPS, -10), warms_each_stay_to_30, "open-loop", SolveOptions())
    came_c = [visit.path[0][1] for visit in played.trace.visits]
    assert min(came_c[1:]) > 20
    assert [one.arrival_c for one in played.problem.vehicles] == pytest.approx(came_c, abs=0.1)


def test_a_replan_remembers_a_pack_that_is_away(case):
    told_c = {}

    def idle(problem):
        told_c[problem.steps] = {one.id: one.arrival_c for one in problem.vehicles}
        return Plan(*np.zeros((2, len(problem.vehicles), problem.steps)))

    stays = [van("v", 0, 1, pack_c=5, target=0.2), replace(van("v#2", 4, 8, pack_c=None), follows="v")]
    stays = [replace(one, owner="v") for one in stays]
    world = day(stays, STEPS, -10, came=[replace(stays[0], arrival_c=30), stays[1]])
    play(case, world, idle, "replan", SolveOptions())
    assert told_c[STEPS]["v#2"] == pytest.approx(15 * math.exp(-0.4) - 10)
    assert told_c[STEPS - 8] == pytest.approx({"v#2": 40 * math.exp(-0.4) - 10})


@pytest.mark.parametrize(
    ("heater", "row", "note"),
    [
        ("none", {"heat_kw": 2}, 'heats a, whose heater is "none"'),
        ("setpoint", {"heat_kw": 2}, "Give heat_setpoint_c"),
        ("own", {"heat_setpoint_c": 20}, "setpoint_c holds"),
        ("own", {"heat_kw": 2}, "one limit on the plug"),
        ("own", {"charge_kw": 2}, "under min_power_kw for a"),
        ("setpoint", {}, "leaves off the heaters of a"),
        ("own", {}, None),
        ("setpoint", {"heat_kw": 2, "heat_setpoint_c": 20}, None),
    ],
)
def test_a_schedule_is_told_what_its_vehicle_ignores(case, heater, row, note):
    table = pd.DataFrame([{"vehicle": "a", "step": 3, "charge_kw": 7} | row])
    notes = read_plan(case.schedule, night(van(heater=heater)), table)[0].notes
    assert [note in one for one in notes] == ([True] if note else [])


@pytest.mark.parametrize(("came_soc", "surprised"), [(0.1, False), (0.2, True)])
def test_the_charging_loss_is_no_surprise(case, came_soc, surprised):
    # By 1 h, 0.9 h at 20 kW store 36 % of 40 kWh. Without the loss that would be 45 %.
    booked = van("a", 0.1, 3, 0.1, 0.9, 20.0, capacity_kwh=40, max_power_kw=20, charge_efficiency=0.8)
    world = day([booked], 3, air_c=20, step_h=1, came=[replace(booked, arrival_soc=came_soc)])

    def flat_out(problem):
        return Plan(np.full((1, problem.steps), 20.0), np.zeros((1, problem.steps)))

    trace = play(case, world, flat_out, "replan", SolveOptions()).trace
    assert any(one.detail == "a came with another charge" for one in trace.happenings) == surprised
