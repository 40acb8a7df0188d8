"""Counts in messages, and notes on what a case leaves unused."""

import pytest

from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.words import counted, named, ranging, stay_noun


def test_a_noun_agrees_with_its_count():
    assert [counted(count, "row") for count in (0, 1, 1200)] == ["0 rows", "1 row", "1,200 rows"]


def test_a_list_that_is_cut_says_so():
    assert (named(["a", "b"], 2), named(["a", "b", "c"], 2)) == ("a, b", "a, b and 1 more")


def test_a_range_of_one_value_is_that_value():
    assert (ranging(1, 2, ".1f"), ranging(1.01, 1.02, ".1f")) == ("1.0 to 2.0", "1.0")


def test_only_a_vehicle_that_comes_again_makes_a_count_one_of_stays():
    assert (stay_noun(["a", "b", "a#2"]), stay_noun(["bus#1", "bus#2"])) == ("stay", "vehicle")


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"fleet.date": "2023-01-20"}, "fleet.date has no effect"),
        (
            {"fleet.arrival": ["12:00", "13:00"], "fleet.departure": ["08:00", "12:01"]},
            "no time to charge ev1",
        ),
    ],
)
def test_a_drawn_fleet_says_what_cannot_be_meant(values, said):
    small = {"fleet.count": 1, "forecast.scenarios": 1, "weather.air_c": -5, "site.pv_peak_kw": 0}
    plain, changed = ("\n".join(build_day(load_case(None, small | keys)).notes) for keys in ({}, values))
    assert said in changed and said not in plain


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"tariff.date": "2023-01-20"}, "tariff.date is not used"),
        ({"tariff.published": "14:00"}, "tariff.published is not used"),
        ({"fleet.arrival_c": [0, 10]}, "they take its middle"),
        ({"weather.sun.file": "sun.csv"}, "The scenarios in sun.csv are not those of the air"),
    ],
)
def test_what_a_case_gives_and_the_day_does_not_use_is_said(tmp_path, monkeypatch, values, said):
    monkeypatch.chdir(tmp_path)
    sun = (f"2023-01-23 {hour:02}:00Z,{run},0\n" for run in "ab" for hour in range(24))
    (tmp_path / "sun.csv").write_text("time,scenario,pv_kw\n" + "".join(sun))
    (tmp_path / "stays.csv").write_text("vehicle,arrival,departure,arrival_soc\na,08:00,16:00,0.5\n")
    (tmp_path / "case.toml").write_text(
        'day.date = 2023-01-23\nweather.air_c = -5\nsite.pv_peak_kw = 0\nfleet.file = "stays.csv"\n'
    )
    plain, changed = ("\n".join(build_day(load_case(tmp_path, keys)).notes) for keys in ({}, values))
    assert said in changed and said not in plain
