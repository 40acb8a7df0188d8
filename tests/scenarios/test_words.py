"""Counts in messages, and notes on what a case leaves unused."""

import pytest

from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.words import counted, named


def test_a_noun_agrees_with_its_count():
    assert [counted(count, "row") for count in (0, 1, 1200)] == ["0 rows", "1 row", "1,200 rows"]


def test_a_list_that_is_cut_says_so():
    assert (named(["a", "b"], 2), named(["a", "b", "c"], 2)) == ("a, b", "a, b and 1 more")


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
