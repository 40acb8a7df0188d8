"""Schedules, ours and other tools'. The site is in New York: UTC-5 in January."""

import pandas as pd
import pytest

from scenarios.readers.text import spreadsheet_text
from tests.scenarios.readers.files import notes

OURS = "vehicle,step,charge_kw\n"


def rows_of(schedule, *columns):
    return schedule.table[list(columns)].to_numpy().tolist()


def test_our_own_plan(read):
    schedule = read(
        "schedule",
        "vehicle,step,time,charge_kw,heat_kw,heat_setpoint_c\na,4,2023-01-23T08:00:00-05:00,1.234,2,15\n",
    )
    assert schedule.table.iloc[0].to_dict() == {
        "row": 2,
        "vehicle": "a",
        "step": 4,
        "time": pd.Timestamp("2023-01-23T13:00Z"),
        "charge_kw": 1.234,
        "heat_kw": 2,
        "heat_setpoint_c": 15,
    }
    assert schedule.account.notes == ()


def test_odd_names_come_back_as_they_were_written(read):
    names = [
        "<b>x</b>",
        "=1+1",
        "$a_1$",
        "007",
        "NA",
        "-1",
        "@a",
        "'a",
        "''",
        " a",
        "#1",
        "# 2",
        "max",
        "a#2",
    ]
    rows = pd.DataFrame({"vehicle": map(spreadsheet_text, names), "step": 0, "charge_kw": 1.0})
    assert not rows["vehicle"].str.match("[-=+@]").any()
    assert read("schedule", rows.to_csv(index=False)).table["vehicle"].tolist() == names


def test_a_column_for_each_vehicle(read):
    schedule = read("schedule", "time,bus 1 (W),NA,Total\n07:00,1500,2,3.5\n")
    assert not schedule.dated
    assert rows_of(schedule, "vehicle", "charge_kw") == [["bus 1", 1.5], ["NA", 2]]


def test_setpoints_with_a_start_and_an_end(read):
    schedule = read("schedule", "EV,Start,End,Power (kW)\na,2023-01-23 07:00,2023-01-23 09:00,3\n")
    assert rows_of(schedule, "time", "end") == [
        [pd.Timestamp("2023-01-23T12:00Z"), pd.Timestamp("2023-01-23T14:00Z")]
    ]


def test_times_that_end_their_steps(read):
    schedule = read("schedule", "vehicle,time,charge_kw\na,07:15,1\na,07:30,2\n", stamp="end")
    assert schedule.table["time"].tolist() == [pd.Timedelta(hours=7), pd.Timedelta(hours=7.25)]


def test_a_misspelt_heater_column_is_named(read):
    assert "'heet_kw' is not read" in notes(read("schedule", "vehicle,step,charge_kw,heet_kw\na,0,3,1\n"))


def test_a_repeated_row_counts_once(read):
    assert rows_of(read("schedule", OURS + "a,0,3\na,0,3\n"), "step", "charge_kw") == [[0, 3]]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("a,0,4", "row 2: vehicle 'a' has another setpoint for this step in row 3"),
        ("a,1,", "row 3: the power in 'charge_kw' is blank"),
        ("a,1,-2", "row 3: '-2' in 'charge_kw' is negative"),
        ("a,1.5,2", "row 3: '1.5' in 'step'"),
        (",1,2", "row 3: the vehicle is blank"),
        ("a,1,2,5", "row 3: there are more cells"),
    ],
)
def test_a_faulty_row_is_refused(refusal, row, expected):
    assert expected in refusal("schedule", f"{OURS}a,0,3\n{row}\n")


@pytest.mark.parametrize("header", ["vehicle,07:00,08:00,09:00", ",0,1,2", "EV,h1,h2,h3"])
def test_a_column_for_each_hour_is_to_be_transposed(refusal, header):
    assert "Transpose" in refusal("schedule", f"{header}\na,0,3,3\nb,1,1,0\n")
    assert "Transpose" not in refusal("schedule", "a,0,3,3\nb,1,1,0\n")


def test_thousands_with_no_unit_are_probably_watts(refusal):
    assert "schedule.units.charge_kw" in refusal("schedule", "vehicle,step,power\na,0,7400\n")


@pytest.mark.parametrize(("header", "cell"), [("step", "0"), ("time", "2023-01-23 07:00")])
def test_vehicles_are_not_taken_for_day_and_month(read, header, cell):
    assert read("schedule", f"{header},a,d,m\n{cell},1,2,3\n").table["vehicle"].tolist() == ["a", "d", "m"]
