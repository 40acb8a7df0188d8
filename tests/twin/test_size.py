"""Sizing a key, and sweeping whole winters."""

import json

import pandas as pd
import pytest

import twin
from scenarios.day import build_day
from solvers.plan import SolveOptions
from tests.depth import thorough
from twin.flow import run_day
from twin.studies.headline import planned_by
from twin.studies.journal import Journal
from twin.studies.size.scale import Scale, scale_of
from twin.studies.size.search import found, search
from twin.studies.size.trial import Trial

# One van, which nothing but the connection holds back. It needs 0.5 × 40 = 20 kWh in 10 hours.
CASE = """
[site]
latitude = 59.9
longitude = 10.75
timezone = "Europe/Oslo"
pv_peak_kw = 0
grid_limit_kw = 30
[day]
date = 2024-01-10
start = "12:00"
hours = 24
step_minutes = 60
[weather]
air_c = [18, 20]
[forecast]
scenarios = 2
error_c = 0.1
[tariff]
price_per_kwh = 0.2
[fleet]
file = "sessions.csv"
capacity_kwh = 40
charge_efficiency = 1
"""
HEAD = "vehicle,arrival,departure,arrival_soc,target_soc\n"
LIMIT = "site.grid_limit_kw"
WINTER = {"first": "2024-01-10", "last": "2024-01-11"}


@pytest.fixture
def depot(tmp_path):
    def make(stays="van,20:00,06:00,0.3,0.8\n", air_c=None):
        (tmp_path / "case.toml").write_text(CASE, encoding="utf-8")
        (tmp_path / "sessions.csv").write_text(HEAD + stays, encoding="utf-8")
        if air_c is None:
            return twin.load_case(tmp_path / "case.toml")
        times = pd.date_range("2024-01-10 12:00", periods=24 * len(air_c) + 1, freq="h", tz="Europe/Oslo")
        hourly = [*(one for one in air_c for _ in range(24)), air_c[-1]]
        rows = [f"{at.isoformat()},{one}\n" for at, one in zip(times, hourly, strict=True) if one is not None]
        (tmp_path / "air.csv").write_text("time,air_c\n" + "".join(rows), encoding="utf-8")
        return twin.load_case(tmp_path / "case.toml", {"weather.file": str(tmp_path / "air.csv")})

    return make


def searched(passes, scale, **how):
    passed = {}
    for values in search(scale, passed, **how):
        assert not passed.keys() & values
        passed |= {value: passes(value) for value in values}
    return found(passed), passed


@pytest.mark.parametrize(
    ("scale", "least", "value", "under"),
    [
        (Scale("", 0.0, 100.0), 37.33, 37.4, 37.2),
        (Scale("", 0.0, 100.0), 1.23, 1.3, 1.2),
        (Scale("", -20.0, 5.0), -7.01, -7.0, -7.05),
        (Scale("", 3.0, 100.0, resolution=10.0), 4, 10.0, 3.0),
        (Scale("", 1, 40, whole=True), 6.5, 7, 6),
        (Scale("", 1, 2, whole=True), 2, 2, 1),
    ],
)
def test_the_search_ends_on_round_neighbours(scale, least, value, under):
    result, passed = searched(lambda one: one >= least, scale)
    assert result == (value, under, value, value, [])
    assert len(passed) <= 16 and type(result.value) is type(value)


@pytest.mark.parametrize(
    ("passes", "expected"),
    [
        (lambda one: 3 <= one < 18 or one >= 27, (3, 2, 3, 27)),  # a hole that the grid meets
        (lambda one: one >= 9 and one != 11, (9, 8, 9, 12)),  # and one just above the answer
        (lambda one: one < 30, (None, 48, 0, None)),
    ],
)
def test_the_search_notices_a_pass_under_a_fail(passes, expected):
    result, _ = searched(passes, Scale("", 0, 48, whole=True))
    assert result[:4] == expected and result.failing_above


def test_the_search_goes_beyond_only_as_far_as_it_must():
    result, passed = searched(lambda one: one >= 27, Scale("", 0, 10, whole=True), beyond=(20, 40, 80))
    assert (result.value, max(passed)) == (27, 40)


def test_a_key_has_the_kind_of_its_field(depot):
    keys = ("site.chargers", "fleet.heater_base_kw", "fleet.arrival_c", "disruptions.late_minutes.van")
    assert [scale_of(depot(), key, "1,3", None).whole for key in keys] == [True, False, False, False]


def test_a_day_by_hand_from_the_command_to_the_page(depot, tcsc, tmp_path):
    # 0.5 kWh short is tolerated, so 1.95 kW is the edge: 2.0 at this resolution. Mild air changes nothing.
    depot()
    command = "size", "case.toml", "--key", LIMIT, "--between", "1.9,2.1", "--resolution", 0.1, "--jobs", 1
    code, out, _ = tcsc(*command, "--no-report")
    assert code == 0 and f"{LIMIT} = 2 is the smallest" in out and "2024-01-10 decides" in out
    assert "1.9 kW does not" in " ".join(out.split()) and "cheapest" not in out  # the price is flat
    table = twin.load_result("results/size")
    summary = table.attrs["summary"]
    assert (summary["value"], summary["largest_failing"], summary["monotone"]) == (2.0, 1.9, True)
    assert (summary["on_arrival"]["larger_by"], summary["mild"]["cold_adds"]) == (0, 0)
    under = table.set_index(["variant", "value"]).loc["planned", 1.9]
    assert not under["passed"]
    assert under[["failed_days", "unmet_kwh", "cost", "peak_grid_kw"]].tolist() == pytest.approx(
        [1, 1.0, 3.8, 1.9], abs=0.01
    )
    assert [path.name for path in twin.report("results/size")] == ["report.html", "size.png"]
    assert b"left more than 0.5 kWh short" in (tmp_path / "results/size/report.html").read_bytes()

    again = json.loads(tcsc(*command, "--json", "--no-report")[1])
    assert again["reused_runs"] == again["runs"] and again["rows"] == summary["rows"]


def test_chargers_are_whole_and_the_ends_are_told_plainly(depot):
    case = depot("a,20:00,06:00,0.3,0.8\nb,20:00,06:00,0.3,0.8\n")
    enough = twin.size(case, "site.chargers", (2, 3), jobs=1).attrs["summary"]
    assert enough["value"] == 2 and type(enough["value"]) is int and "may be lower" in enough["headline"][0]
    short = twin.size(case, LIMIT, (2, 3), resolution=1, jobs=1).attrs["summary"]
    assert short["value"] is None and "no answer" in short["headline"][0]
    assert short["on_arrival"]["value"] == 4  # 40 kWh in 10 hours, which is past the range


@pytest.mark.parametrize("pack", [{}, {"fleet.heater": "own", "site.load.kw": 1}])
def test_a_trial_judges_as_the_whole_audit_does(depot, pack):
    case = depot().with_values(pack | {"disruptions.leaves_early_minutes.van": 300, LIMIT: 3.5})
    day, options = build_day(case), SolveOptions()
    (outcome,) = Trial(case, day, "tcsc", ("open-loop",), options, Journal(None)).run()
    (audit,) = run_day(case, "tcsc", ["open-loop"], options, lambda audit: audit, day=day)
    (judged,) = outcome["days"]
    assert "was not delivered" in judged["reason"]
    assert (judged["reason"], judged["cost"]) == (audit.findings[0].message, audit.realized["cost"])


@thorough
def test_the_cold_night_decides_a_winter_unless_it_may_fail(depot, tmp_path):
    case = depot(air_c=[18, -15])
    how = WINTER | {"resolution": 3, "dispatch": "track", "out": tmp_path / "out", "report": False, "jobs": 1}

    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        twin.size(case, LIMIT, (3, 6), progress=interrupt, **how)
    summary = twin.size(case, LIMIT, (3, 6), **how).attrs["summary"]
    assert (summary["value"], summary["reused_runs"]) == (6, 2)
    (night,) = summary["deciding_days"]
    assert (night["date"], night["lowest_air_c"]) == ("2024-01-11", -15)
    assert (summary["mild"]["value"], summary["mild"]["cold_adds"]) == (3, 3)
    # On arrival the van is full by morning, but its pack has cooled under 0 °C by then.
    assert summary["on_arrival"]["value"] == 6
    assert [day["date"] for day in summary["on_arrival"]["excused_days"]] == ["2024-01-11"]
    lenient = twin.size(case, LIMIT, (3, 6), fail_days=1, **how).attrs["summary"]
    assert (lenient["value"], lenient["failed_days"]) == (3, ["2024-01-11"])

    swept = twin.sweep(case, {LIMIT: [3]}, dispatch="track", jobs=1, **WINTER)
    assert swept[["verdict", "days", "failed_days"]].to_numpy().tolist() == [["fail", 2, 1]]
    assert swept["cost"].tolist() == [summary["rows"][0]["cost"]]


def test_a_gap_is_told_and_counts_neither_way(depot, tcsc):
    case = depot(air_c=[18, None])
    summary = twin.size(case, LIMIT, (1, 3), resolution=3, jobs=1, **WINTER).attrs["summary"]
    assert summary["value"] == 3 and [gap["date"] for gap in summary["days_without_result"]] == ["2024-01-11"]
    assert {(row["days"], row["days_without_result"]) for row in summary["rows"]} == {(1, 1)}
    assert any("nothing of 2024-01-11" in sentence for sentence in summary["headline"])

    dates = "--from", WINTER["first"], "--to", WINTER["last"], "--set", "weather.file=air.csv"
    code, out, _ = tcsc("sweep", "case.toml", "--vary", f"{LIMIT}=1,3", *dates, "--jobs", 1, "--no-report")
    assert code == 0 and "failed_days" in out and "no result on up to 1 of its days" in out
    table = twin.load_result("results/sweep")
    assert table["days_without_result"].tolist() == [1, 1]
    assert table["unmet_kwh"].tolist() == pytest.approx([10, 0], abs=0.05)  # 20 kWh, less 10 h of 1 kW


def test_a_larger_size_that_costs_less_to_run_is_named(depot):
    # 2 kW buys 10 kWh at 0.2 and 10 at 0.1. From 4 kW up, all 20 fit into the five cheap hours.
    case = depot().with_values({"tariff.periods": [{"from": "01:00", "to": "06:00", "price_per_kwh": 0.1}]})
    told = twin.size(case, LIMIT, (2, 6), resolution=2, jobs=1).attrs["summary"]["headline"]
    assert "not the cheapest to run: at 4 kW the bill is 1.00 less (33%)" in told[1]


@thorough
def test_a_scheme_gets_no_credit_for_the_days_of_its_stand_in(depot):
    case = depot().with_values({"fleet.pack": "van"})  # which tcsc-decent refuses
    how = WINTER | {"scheme": "tcsc-decent", "dispatch": "track", "jobs": 1}
    run = "instant-heat (track) in place of tcsc-decent"
    sized = twin.size(case, LIMIT, (6, 7), resolution=1, **how).attrs["summary"]
    assert f"passes the audit with {run}." in sized["headline"][0]
    assert sized["stand_in_days"] == list(WINTER.values())
    assert twin.season(case, continuous=True, **how).attrs["summary"]["headline"][0].startswith(run)
    swept = twin.sweep(case, {LIMIT: [6]}, **how).attrs["summary"]
    assert swept["headline"][1].startswith("In 1 run, instant-heat planned")
    assert planned_by(sized, 1, 2) == "tcsc-decent (track; instant-heat in its place on 1 of 2 days)"


def test_a_failed_solve_is_no_pass(depot):
    def broken(problem):
        raise RuntimeError("no licence")

    summary = twin.size(depot(), LIMIT, (5, 6), resolution=1, scheme=broken, jobs=1).attrs["summary"]
    assert summary["value"] is None and "no licence" in summary["headline"][-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--key site.grid_limit --between 1,3", "Did you mean site.grid_limit_kw?"),
        ("--key fleet.heater --between 1,3", "is not a number"),
        ("--key site --between 1,3", "is not a number"),
        ("--key site.chargers --between 1.5,3", "whole numbers"),
        ("--key site.chargers --between 0,3", "site.chargers = 0"),
        ("--key fleet.min_power_kw --between 0,30", "max_power_kw"),
        (f"--key {LIMIT} --between 3,3", "below the second"),
        (f"--key {LIMIT} --between 3", "two plain numbers"),
        (f"--key {LIMIT} --between 1,inf", "two plain numbers"),
        (f"--key {LIMIT} --between 1,3 --from 2024-01-10", "go together"),
        (f"--key {LIMIT} --between 1,3 --fail-days -1", "0 or more"),
        (f"--key {LIMIT} --between 1,3 --resolution 0", "above 0"),
    ],
)
def test_bad_input_gets_one_message(depot, tcsc, tmp_path, arguments, words):
    depot()
    code, _, error = tcsc("size", "case.toml", *arguments.split())
    assert code == 2 and words in error and not (tmp_path / "results").exists()
