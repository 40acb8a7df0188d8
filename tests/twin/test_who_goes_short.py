"""Needs, reserves and priorities, from the sessions to the verdict.

The van is the library's: 67 kWh, 92 % efficient, 4.14 to 11 kW. It is warm, and here from 22:00 to 06:00.
"""

import numpy as np
import pytest

import twin
from plots.report.cards import unserved
from scenarios.day import build_day
from solvers.plan import SolveOptions
from solvers.schemes import solve
from twin import flow
from twin.audit.cure import on_arrival

CASE = """\
[site]
timezone = "Europe/Oslo"
grid_limit_kw = 14
pv_peak_kw = 0
[day]
date = 2024-01-16
start = "21:00"
hours = 10
[weather]
air_c = 20
[forecast]
scenarios = 2
error_c = 0
[tariff]
price_per_kwh = 0.2
[fleet]
file = "sessions.csv"
pack = "van"
arrival_c = 20
"""
# By hand: 14 kW for 8 h stores 103.04 kWh, and 12 kW stores 88.32. From 0.3 to 0.9 is 40.2 kWh.
EQUALS = "arrival_soc", ["0.3"] * 4, {}
ONE_FIRST = "arrival_soc,priority", ["0.3,", "0.3,", "0.3,1", "0.3,0"], {}
THREE_NEEDS = "arrival_soc,needed_soc", ["0.2,0.8"] * 3, {"site.grid_limit_kw": 12}
WORKED = [(EQUALS, [25.76] * 4), (ONE_FIRST, [20.95] * 3 + [40.2]), (THREE_NEEDS, [7.92, 40.2, 40.2])]
IDS = ["equals", "one first", "three needs"]
STEP_KWH = 1.5  # what a van stores in one step at 6.5 kW: feedback can share no finer


@pytest.fixture
def depot(tmp_path):
    def load(columns, cells, values=None):
        rows = [f"v{number},22:00,06:00,{cell}" for number, cell in enumerate(cells, 1)]
        (tmp_path / "case.toml").write_text(CASE)
        (tmp_path / "sessions.csv").write_text("\n".join([f"vehicle,arrival,departure,{columns}", *rows]))
        return twin.load_case(tmp_path, values or {})

    return load


def steady(*powers_kw):
    """A scheme that offers each van one power for its whole stay."""

    def scheme(problem):
        charge_kw = np.zeros((len(problem.vehicles), problem.steps))
        charge_kw[:, 4:36] = np.reshape(powers_kw, (-1, 1))
        return twin.Plan(charge_kw, 0 * charge_kw)

    return scheme


def in_pairs(problem):
    """Shares 14 kW evenly: two vans until 02:00, and then the other two."""
    charge_kw = np.zeros((4, problem.steps))
    charge_kw[:2, 4:20] = charge_kw[2:, 20:36] = 7
    return twin.Plan(charge_kw, 0 * charge_kw)


def stored_kwh(case, scheme, dispatch):
    played = flow.play(case, build_day(case), scheme, dispatch, SolveOptions(certify=False))
    return [visit.stored_kwh for visit in played.trace.visits]


@pytest.mark.parametrize("dispatch", ["open-loop", "track", "replan"])
@pytest.mark.parametrize(("vans", "expected_kwh"), WORKED, ids=IDS)
def test_the_planner_shares_too_little_as_by_hand(depot, vans, expected_kwh, dispatch):
    case = depot(*vans).with_values({"planning.replan_minutes": 240})
    # A replan keeps 3 % of the connection in reserve, which tracking then gives out by the step.
    within_kwh = 2 * STEP_KWH if dispatch == "replan" else STEP_KWH
    stored = stored_kwh(case, "tcsc", dispatch)
    assert sorted(stored) == pytest.approx(expected_kwh, abs=within_kwh)
    assert sum(kwh > 40.2 - case.audit.unmet_kwh for kwh in stored) == expected_kwh.count(40.2)
    assert vans is not ONE_FIRST or stored[2] == max(stored)


@pytest.mark.parametrize(("vans", "expected_kwh"), WORKED, ids=IDS)
def test_the_protection_shares_too_little_as_by_hand(depot, vans, expected_kwh):
    stored = [visit.stored_kwh for visit in on_arrival(build_day(depot(*vans))).visits]
    assert sorted(stored) == pytest.approx(expected_kwh, abs=STEP_KWH)
    assert sum(kwh > 40.19 for kwh in stored) == expected_kwh.count(40.2)
    assert vans is not ONE_FIRST or stored[2] == max(stored)


def test_the_protection_levels_equals_in_points_of_soc(depot):
    case = depot("arrival_soc,priority", ["0.1,1", "0.3,1", "0.4,1", "0.5,1"])
    final_soc = [visit.final_soc for visit in on_arrival(build_day(case)).visits]
    assert final_soc == pytest.approx([(1.3 + 103.04 / 67) / 4] * 4, abs=STEP_KWH / 67)


@pytest.mark.parametrize("dispatch", ["open-loop", "track"])
@pytest.mark.parametrize("demand", [[], [{"price_per_kw": 5}]], ids=["", "demand charge"])
def test_a_schedule_that_asks_too_much_is_cut_in_order(depot, dispatch, demand):
    first = stored_kwh(depot(*ONE_FIRST).with_values({"tariff.demand": demand}), steady(11), dispatch)
    assert first.pop(2) > 40.19 and np.ptp(first) < 2 * STEP_KWH
    needs = stored_kwh(depot(*THREE_NEEDS).with_values({"tariff.demand": demand}), steady(11), dispatch)
    assert sum(kwh > 40.19 for kwh in needs) == 2


@pytest.mark.parametrize("demand", [[], [{"price_per_kw": 5}]], ids=["", "demand charge"])
def test_tracking_keeps_a_shared_shortfall_shared(depot, demand):
    case = depot(*EQUALS).with_values({"tariff.demand": demand})
    assert stored_kwh(case, in_pairs, "track") == pytest.approx([25.76] * 4, abs=0.1)


def test_tracking_shares_what_an_outage_took_and_spares_a_higher_priority(depot):
    outage = {"disruptions.grid_cuts": [{"from": "22:00", "to": "00:00"}]}
    # By hand: six hours store 77.28 kWh. Left to the plan, two vans would get 12.9 and two 25.8.
    stored = stored_kwh(depot(*EQUALS).with_values(outage), in_pairs, "track")
    assert np.ptp(stored) < 3 * STEP_KWH and sum(stored) > 0.95 * 77.28
    first = depot("arrival_soc,priority", ["0.3,1", "0.3,0", "0.3,0", "0.3,0"], outage)
    assert stored_kwh(first, in_pairs, "track")[0] == pytest.approx(40.2)


def test_tracking_keeps_the_needs_that_the_plan_chose(depot):
    # By hand: 5.5 kW for 8 h stores 40.48 kWh. Any two could be served, and the plan's two are.
    for powers_kw in ([0, 5.5, 5.5], [5.5, 5.5, 0]):
        stored = stored_kwh(depot(*THREE_NEEDS), steady(*powers_kw), "track")
        assert [kwh > 40.19 for kwh in stored] == [bool(kw) for kw in powers_kw]


def test_needs_and_priorities_reach_every_replan(depot):
    seen = []

    def scheme(problem):
        seen.append([(one.needed_soc, one.priority) for one in problem.vehicles])
        return solve(problem, "instant-heat")

    keys = {"fleet.priority": 2, "fleet.needed_soc": 0.5, "planning.replan_minutes": 240}
    stored_kwh(depot("arrival_soc,needed_soc,priority", ["0.3,70%,", "0.3,,-1"], keys), scheme, "replan")
    assert len(seen) > 2 and all(vans == [(0.7, 2), (0.5, -1)] for vans in seen)


@pytest.mark.parametrize(
    ("judge", "needed_soc", "verdict", "words"),
    [
        ("target", 0.7, "fail", "by 9.7 kWh in all. Every need was met."),
        ("duty", 0.7, "pass", "v1 missed only its target, by 9.7 kWh"),
        ("duty", 0.8, "fail", "short of its need, by 3.0 kWh in all"),
        ("duty", "", "fail", "No need is known for v1, so the target stands for it"),
    ],
)
def test_the_judge_goes_by_the_target_or_by_the_need(depot, judge, needed_soc, verdict, words):
    # By hand: 4.14 kW for 8 h stores 30.47 kWh, which is 9.73 under 0.9 and 3.03 under 0.8.
    case = depot("arrival_soc,needed_soc", [f"0.3,{needed_soc}"], {"audit.judge": judge})
    result = twin.run(case, scheme=steady(4.14))
    assert result.summary["audit"]["verdict"] == verdict and words in result.summary["audit"]["reason"]
    assert unserved(result.summary, result.stays).tolist() == [verdict == "fail"]


def test_coming_back_under_the_reserve_fails_the_day(depot, tmp_path):
    # By hand: it set out with 60.3 kWh, and has 10.3 of a reserve of 13.4. It needs 63.4 for the next trip.
    result = twin.run(depot("trip_kwh,reserve_soc", ["50,0.2"]), scheme=steady(11))
    assert result.summary["audit"]["reason"] == "v1 came back 3.1 kWh under its reserve."
    result.save(tmp_path / "out", report=False)
    (stay,) = twin.load_result(tmp_path / "out").stays.to_dict("records")
    figures = [stay[name] for name in ("under_reserve_kwh", "needed_soc", "target_soc")]
    assert figures == pytest.approx([3.1, 63.4 / 67, 63.4 / 67], abs=1e-4)


def test_a_season_charges_for_the_trip_of_the_next_day(depot, tmp_path):
    keys = {"day.start": "00:00", "day.step_minutes": 60, "fleet.reserve_soc": 0.1, "fleet.target_soc": 0.5}
    case = depot("days,trip_kwh", [], keys)
    rows = "v,22:00,06:00,tue,10\nv,22:00,06:00,wed,45"
    (tmp_path / "sessions.csv").write_text(f"vehicle,arrival,departure,days,trip_kwh\n{rows}")
    days = twin.season(case, "2024-01-16", "2024-01-17", continuous=True, jobs=1)
    assert set(days["verdict"]) == {"pass"} and days["trip_kwh"].sum() == pytest.approx(55)


def test_both_headlines_name_the_connection(depot, tcsc, tmp_path):
    depot(*EQUALS)
    for command in (["plan", "--samples", "0"], ["run"]):
        code, out, _ = tcsc(*command, tmp_path, "--no-report")
        assert code == 0 and "The limit is the grid connection of 14 kW." in out


def test_a_plan_names_the_plug_where_the_connection_is_ample(depot):
    planned = twin.plan(depot("arrival_soc,max_power_kw", ["0.1,5"]), scheme=steady(5)).summary["planned"]
    assert planned["limit"] == "The limit is the plug's power."


@pytest.mark.parametrize(
    ("values", "power_kw", "why"),
    [
        ({"tariff.price_per_kwh": -0.1}, 6, "(4.0 kWh): a negative price pays for it"),
        ({}, 6, "(4.0 kWh): the same power limit must also fill the pack in the coldest scenario"),
        ({"fleet.target_soc": 0.745}, 4.14, "(0.7 kWh): the charger cannot offer less than its least power"),
        ({}, 5.5, None),
    ],
)
def test_a_note_says_why_a_plan_passes_a_target(depot, values, power_kw, why):
    # By hand: 8 h store 44.16 kWh at 6 kW, 40.48 at 5.5, and 30.47 at 4.14, where 0.745 wants 29.82.
    def tcsc(problem):
        return steady(power_kw)(problem)

    case = depot("arrival_soc", ["0.3"], values)
    notes = [note for note in twin.plan(case, scheme=tcsc).notes if "past the target" in note]
    assert len(notes) == bool(why) and all(why in note for note in notes)


def test_hindsight_is_never_worse_than_the_day(depot, monkeypatch):
    def idle(problem, scheme, options):
        return solve(problem, steady(0))

    monkeypatch.setattr("twin.audit.cost.solve", idle)
    summary = twin.run(depot("arrival_soc", ["0.3"]), scheme=steady(5)).summary
    hindsight = summary["audit"]["hindsight"]
    assert (hindsight["regret"], hindsight["unmet_kwh"]) == (0, pytest.approx(40.2 - 5 * 8 * 0.92))
