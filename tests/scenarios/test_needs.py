"""A stay's need, reserve and priority, as a day is built. The pack holds 100 kWh."""

from datetime import date

import pytest

from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.winter.legs import Winter

CASE = """\
[site]
timezone = "Europe/Oslo"
pv_peak_kw = 0
[day]
date = 2024-01-19  # a Friday
start = "12:00"
hours = 20
[weather]
air_c = -9
[forecast]
scenarios = 2
error_c = 0
[fleet]
file = "sessions.csv"
pack = "van"
capacity_kwh = 100
target_soc = 0.6
trip_cold_per_k = 0.02
reserve_soc = 0.1
"""
# By hand: the planner's cold air is -10 °C, in which a trip takes 1.5 times its mild energy.
WEEK = "days,trip_kwh", "v,18:00,06:00,mon-thu,40", "v,18:00,06:00,fri,20"


@pytest.fixture
def case_of(tmp_path):
    def load(columns, *rows, **values):
        (tmp_path / "case.toml").write_text(CASE)
        (tmp_path / "sessions.csv").write_text("\n".join([f"vehicle,arrival,departure,{columns}", *rows]))
        return load_case(tmp_path, {key.replace("__", "."): value for key, value in values.items()})

    return load


def needs(stays):
    return [figure for stay in stays for figure in (stay.duty.needed_soc, stay.target_soc)]


@pytest.mark.parametrize(("on", "expected", "away_h"), [(18, [0.4, 0.6], 12), (19, [0.7, 0.7], 60)])
def test_the_need_is_the_rosters_next_trip_in_the_cold_plus_the_reserve(case_of, on, expected, away_h):
    day = build_day(case_of(*WEEK, day__date=date(2024, 1, on)))
    assert needs(day.outlook.booked) == needs(day.reality.stays) == pytest.approx(expected)
    assert day.outlook.booked[0].next_trip.away_h == pytest.approx(away_h)
    assert any("v (60.0% to 70.0%)" in note for note in day.notes) == (on == 19)


def test_a_seasons_stays_have_the_same_needs(case_of):
    thursday, friday, *_ = Winter(case_of(*WEEK), date(2024, 1, 18), date(2024, 1, 19))
    assert needs(thursday.ahead.booked + friday.ahead.booked) == pytest.approx([0.4, 0.6, 0.7, 0.7])


def test_a_logs_last_stay_has_no_need_and_a_raised_target_sets_out_on_the_next_trip(case_of):
    rows = "v,2024-01-19 13:00,2024-01-19 15:00,0.3,,", "v,2024-01-19 20:00,2024-01-20 06:00,,40,0.2"
    first, second = build_day(case_of("arrival_soc,trip_kwh,reserve_soc", *rows)).outlook.booked
    assert needs([first, second]) == pytest.approx([0.8, 0.8, None, 0.6])
    assert second.arrival_soc == pytest.approx(0.4)


def test_the_trip_takes_the_air_in_which_it_is_driven(case_of, tmp_path):
    times = [f"2024-01-{19 + hour // 24} {hour % 24:02}:00" for hour in range(72)]
    rows = [f"{time},{-9 if time < '2024-01-20 06' else -34}" for time in times]
    (tmp_path / "air.csv").write_text("\n".join(["time,air_c", *rows]))
    case = case_of("trip_kwh", "v,18:00,06:00,20", weather__file=tmp_path / "air.csv")
    assert build_day(case).outlook.booked[0].duty.needed_soc == pytest.approx(0.2 * 2 + 0.1)


def test_a_drawn_fleet_needs_the_trip_of_the_next_day(case_of):
    values = {"fleet__count": 2, "fleet__spread": 0, "fleet__trip_kwh": [10, 30]}
    today, tomorrow = (
        build_day(case_of("", day__date=date(2024, 1, on), **values)).outlook.booked for on in (19, 20)
    )
    expected = [1.5 * stay.trip.kwh / 100 + 0.1 for stay in tomorrow]
    assert [stay.duty.needed_soc for stay in today] == pytest.approx(expected)


def test_a_stated_need_holds_and_raises_the_target_no_further_than_max_soc(case_of):
    rows = "a,18:00,06:00,40,0.3", "b,18:00,06:00,10,0.95"
    day = build_day(case_of("trip_kwh,needed_soc", *rows, fleet__max_soc=0.9))
    assert needs(day.outlook.booked) == pytest.approx([0.3, 0.6, 0.95, 0.9])
    assert any(note.startswith("Warning") and "b (95.0%, against 90.0%)" in note for note in day.notes)


def test_a_stay_that_the_window_cuts_needs_its_share(case_of):
    (stay,) = build_day(case_of("arrival_soc,needed_soc", "v,04:00,12:00,0.2,0.8")).outlook.booked
    assert needs([stay]) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("fleet__needed_soc", 80),
        ("fleet__reserve_soc", -0.1),
        ("fleet__priority", 1.5),
        ("audit__judge", "need"),
    ],
)
def test_a_bad_key_is_named(case_of, key, value):
    with pytest.raises(InputError, match=key.replace("__", ".")):
        case_of("arrival_soc", **{key: value})


@pytest.mark.parametrize(
    ("header", "name", "cells"),
    [
        ("priority", "priority", ["1", "2", "urgent"]),
        ("Priority", "priority", ["0.5", "1", "2"]),
        ("needed_soc", "needed_soc", ["0.5", "0.6", "7"]),
        ("reserve_soc", "reserve_soc", ["yes", "no", "no"]),
        ("pack", "pack", ["SN-1", "SN 2.1", "van"]),
        ("heater", "heater", ["yes", "none", "none"]),
        ("days", "days", ["school days", "holidays", "daily"]),
        ("Charger power", "max_power_kw", ["AC", "DC fast", "11"]),
        ("Charger rating (A)", "max_power_kw", ["16", "32", "32"]),
    ],
)
def test_a_column_that_holds_something_else_is_left_unread_unless_the_case_names_it(
    case_of, header, name, cells
):
    rows = [f"v{number},18:00,06:00,0.3,{cell}" for number, cell in enumerate(cells)]
    plain = build_day(case_of("arrival_soc", *(row.rpartition(",")[0] for row in rows)))
    day = build_day(case_of(f"arrival_soc,{header}", *rows))
    assert day.outlook.booked == plain.outlook.booked
    assert any(note.startswith(f"Warning: {header!r} is left unread") for note in day.notes)
    with pytest.raises(InputError, match="sessions.csv"):
        build_day(case_of(f"arrival_soc,{header}", *rows, fleet__columns={name: header}))


def test_columns_circuit_phase_and_parking_get_no_file_refused(case_of):
    rows = "a,18:00,06:00,0.3,Monza,2,paid", "b,18:00,06:00,0.3,7,pilot,"
    assert len(build_day(case_of("arrival_soc,circuit,phase,parking", *rows)).outlook.booked) == 2


@pytest.mark.parametrize("fleet", [{}, {"fleet__count": 3}], ids=["listed", "drawn"])
def test_a_small_pack_keeps_its_figures_where_the_papers_hourly_steps_would_overshoot(case_of, fleet):
    keys = {"physics": "paper", "day__step_minutes": 60, "fleet__pack": "paper", "fleet__capacity_kwh": 24}
    day = build_day(case_of("arrival_soc", "v,18:00,06:00,0.3", **keys, **fleet))
    assert {stay.pack.loss_kw_per_k for stay in day.outlook.booked} == {0.06}
    assert any("its other figures stay as they are" in note for note in day.notes)
