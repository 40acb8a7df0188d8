from datetime import date, timedelta

import pytest

from scenarios.case import load_case
from scenarios.day import build_day, set_up
from scenarios.errors import InputError
from scenarios.fleet.arrivals import arrivals, faults
from scenarios.fleet.needs import with_needs
from scenarios.timing.window import day_window
from scenarios.world import Trip, clock_time

MONDAY = date(2023, 1, 23)
WHOLE_DAYS = {"day.start": "12:00", "day.hours": 24}
WEEK = "vehicle,arrival,departure,days,trip_kwh\nvan,16:00,06:30,mon-thu,10\nvan,16:00,mon 06:30,fri,20"


@pytest.fixture
def case_of(ordinary):
    def load(text, values=None):
        folder = ordinary()
        if text:
            (folder / "sessions.csv").write_text(text, encoding="utf-8")
        return load_case(folder, WHOLE_DAYS | (values or {}))

    return load


def run(case, first, days):
    """Return each day's window, booked stays and real ones."""
    setting, found = set_up(case, []), []
    for later in map(timedelta, range(days)):
        moved = case.with_values({"fleet.date": case.fleet.date and case.fleet.date + later})
        window = day_window(case.day, first + later, setting.window.start.tzinfo)
        found.append((window, *arrivals(moved, setting.sessions, window, first, [])))
    return found


def clocks(days):
    return [
        " to ".join(f"{clock_time(window.start, at):%a %H:%M}" for at in (stay.arrival_h, stay.departure_h))
        for window, booked, _ in days
        for stay in booked
    ]


@pytest.mark.parametrize(
    "cells",
    ["16:00,mon 06:30,fri", "16:00,06:30 +3,Friday", "Fri 16:00,Monday 6:30 am,", "16:00,6:30+3d,fri"],
)
def test_a_weekend_stay_is_whole_and_keeps_the_wall_clock(case_of, cells):
    case = case_of(f"vehicle,arrival,departure,days,soc\nvan,16:00,06:30,mon-tue,0.3\nvan,{cells},0.2")
    days = run(case, date(2023, 3, 6), 7)
    assert clocks(days) == ["Mon 16:00 to Tue 06:30", "Tue 16:00 to Wed 06:30", "Fri 16:00 to Mon 06:30"]
    (weekend,) = days[4][1]
    assert weekend.departure_h - weekend.arrival_h == 61.5  # the clocks go forward on that Sunday
    assert (weekend.target_soc, weekend.stays_on, weekend.owner) == (0.9, False, "van")


def test_a_norwegian_roster_is_read_as_it_is_saved(case_of):
    rows = "Bil 1;man-tor;16:00;06:30;10,5", "Bil 1;fredag;16:00;lør 08:00;20", "Bil 1;lør;14:00;man 06:30;5"
    case = case_of("\n".join(["Kjøretøy;Ukedager;Ankomst;Avreise;Forbruk per tur (kWh)", *rows]))
    days = run(case, MONDAY + timedelta(3), 4)
    assert clocks(days) == ["Thu 16:00 to Fri 06:30", "Fri 16:00 to Sat 08:00", "Sat 14:00 to Mon 06:30"]
    assert days[0][1][0].trip


def test_a_single_day_has_the_rows_of_its_weekday_and_the_weekends_rest(case_of):
    def booked(on, **values):
        return set_up(case_of(WEEK, {"day.date": on} | values), []).booked

    assert [(stay.arrival_h, stay.departure_h, stay.trip.kwh) for stay in booked(MONDAY)] == [(4, 18.5, 10)]
    (sunday,) = booked(MONDAY - timedelta(1))
    assert (sunday.arrival_h, sunday.departure_h, sunday.trip) == (0, 18.5, None)
    assert sunday.wanted_kwh == pytest.approx(20 * 18.5 / 62.5)


@pytest.mark.parametrize("first", [date(2023, 3, 10), date(2023, 11, 3)])
@pytest.mark.parametrize("start", ["00:00", "01:30", "02:30"])
def test_each_stay_belongs_to_one_day_across_a_change_of_clocks(case_of, first, start):
    times = ["00:00", "01:30", "02:00", "02:30", "03:00", "03:30", "23:59"]
    repeating = "".join(f"\n{at},{at},12:00,1" for at in times)
    logged = "".join(f"\n{day} {at},2019-07-0{day} {at},2019-07-09 12:00,1" for day in "234" for at in times)
    header = "vehicle,arrival,departure,energy_kwh"
    days = run(case_of(header + logged, {"day.start": start, "fleet.date": "2019-07-01"}), first, 5)
    assert len({stay.owner for _, booked, _ in days for stay in booked}) == len(clocks(days)) == 21
    days = run(case_of(header + repeating, {"day.start": start}), first, 5)
    assert sorted(stay.owner for _, booked, _ in days for stay in booked) == sorted(times * 5)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("vehicle,arrival,departure,soc,trip_kwh\na,14:00,18:00,0.3,\na,20:00,06:00,,9\nb,15:00,3:00,,5", {}),
        (None, {"fleet.count": 3, "fleet.arrival": ["15:00", "18:00"], "fleet.departure": "06:00"}),
    ],
)
def test_where_nothing_is_cut_they_are_the_stays_of_a_single_day(case_of, text, values):
    visitor = {"vehicle": "x", "arrival": "22:00", "departure": "02:00", "arrival_soc": 0.5}
    case = case_of(text, values | {"disruptions": {"arrival_spread_minutes": 20, "unannounced": [visitor]}})
    day, ((_, booked, came),) = build_day(case), run(case, MONDAY, 1)
    booked, came = with_needs(set_up(case, []).record, day.outlook, booked, came, [])
    assert (tuple(booked), tuple(came)) == (day.outlook.booked, day.reality.stays)
    assert len(came) == 4 and came[0].arrival_h != booked[0].arrival_h


def test_a_drawn_vehicle_keeps_its_pack_and_comes_once_a_date(case_of):
    values = {"fleet.count": 1, "fleet.arrival": ["11:00", "14:00"], "fleet.departure": "20:00"}
    days = run(case_of(None, values | {"fleet.trip_kwh": [5, 15]}), MONDAY, 12)
    stays = {clock_time(window.start, stay.arrival_h): stay for window, booked, _ in days for stay in booked}
    dates = sorted(arrival.date() for arrival in stays)
    assert dates == [dates[0] + timedelta(later) for later in range(len(dates))] and len(dates) >= 11
    assert min(arrival.hour for arrival in stays) == 11
    assert len({(stay.pack, stay.owner, stay.keeps_c) for stay in stays.values()}) == 1
    assert len({stay.trip.kwh for stay in stays.values()}) == len(stays)


def test_a_disruption_may_name_a_vehicle_that_comes_on_other_days(case_of):
    case = case_of(WEEK, {"disruptions": {"late_minutes": {"van": 1260}, "heater_fails": {"van": "18:00"}}})
    (friday, _, late), (saturday, _, nobody) = run(case, MONDAY + timedelta(4), 2)
    assert [(stay.arrival_h, stay.departure_h) for stay in late + nobody] == [(25, 66.5)]
    sessions = set_up(case, []).sessions
    assert faults(case, sessions, friday, late, 10, []).heater_fails_h == {"van": 6}
    assert faults(case, sessions, saturday, nobody, 10, []).heater_fails_h == {}
    with pytest.raises(InputError, match="'vann', which does not come on any day. Did you mean 'van'"):
        run(case.with_values({"disruptions.no_shows": "vann"}), MONDAY, 1)


def test_a_trips_nominal_charge_is_the_last_target_less_the_trip(case_of):
    rows = "a,13:00,15:00,0.8,3.7\na,17:00,19:00,0.6,7.4\na,21:00,23:00,0.9,30"
    case = case_of(f"vehicle,arrival,departure,target_soc,trip_kwh\n{rows}", {"fleet.trip_cold_per_k": 0.02})
    day = build_day(case)
    # The last trip needs more than the pack holds, so the target before it rises to 1.
    assert [stay.arrival_soc for stay in day.outlook.booked] == pytest.approx([0.7, 0.6, 1 - 30 / 37])
    assert day.outlook.booked[2].trip == Trip(30, 0.02, 0.03, left_soc=1)
    assert "taken to have left at its own target" in " ".join(day.notes)


def test_columns_of_other_content_are_named_and_change_nothing(case_of):
    text = "vehicle,arrival,departure,soc,days,trip,trip_kwh\na,14:00,18:00,0.3,5,101,long"
    day = build_day(case_of(text))
    assert [(stay.arrival_soc, stay.trip) for stay in day.outlook.booked] == [(0.3, None)]
    notes = " ".join(day.notes)
    assert "not read: 'days', 'trip'" in notes and "'trip_kwh' is not used where a row gives" in notes


@pytest.mark.parametrize(
    ("cells", "message"),
    [("06:30,mon-fry", "row 3: 'mon-fry' in 'days' names no"), ("mon 06:30,", "row 3: .* one weekday of")],
)
def test_a_row_whose_days_are_unclear_is_refused(case_of, cells, message):
    with pytest.raises(InputError, match=message):
        build_day(case_of(f"vehicle,arrival,departure,days,soc\na,16:00,06:30,sat,0.3\nb,16:00,{cells},0.3"))
