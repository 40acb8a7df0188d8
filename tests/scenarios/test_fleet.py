import numpy as np
import pytest

from scenarios.case import load_case
from scenarios.day import build_day


def day_of(folder, values=None, log=None):
    if log:
        (folder / "sessions.csv").write_text("\n".join(["vehicle,arrival,departure,energy_kwh", *log]))
    return build_day(load_case(folder, values))


def hours(stays):
    return {stay.vehicle: pytest.approx((stay.arrival_h, stay.departure_h)) for stay in stays}


def test_a_drawn_fleet_has_the_papers_ranges_and_starts_with_the_smaller_one(ordinary):
    few, many = (day_of(ordinary(), {"fleet.count": count}).outlook.booked for count in (3, 300))
    assert many[:3] == few
    for values, low, high in (
        ([stay.arrival_h for stay in many], 0, 3),
        ([stay.departure_h for stay in many], 10.5, 15),
        ([stay.arrival_soc for stay in many], 0, 0.4),
        ([stay.arrival_c for stay in many], 8, 14),
        ([stay.pack.capacity_kwh for stay in many], 0.95 * 37, 1.05 * 37),
    ):
        assert low <= min(values) and max(values) <= high and np.ptp(values) > 0.9 * (high - low)


def test_a_logs_energy_is_metered_and_its_packs_follow_the_air(ordinary):
    day = day_of(ordinary(), log=["a,08:00,18:00,10", "van,08:00,21:00,60"])
    small, large = day.outlook.booked
    assert (small.wanted_kwh, small.pack.capacity_kwh, small.pack_c(-20)) == pytest.approx((9.2, 37, -10))
    assert large.wanted_kwh == pytest.approx(55.2)
    notes = " ".join(day.notes)
    assert "van: more energy than the pack holds" in notes and "10 K above the air" in notes


def test_a_stay_across_two_windows_is_charged_once_between_them(ordinary):
    log = ["a,2023-01-23 20:00,2023-01-24 08:00,12"]
    whole_day = {"day.start": "00:00", "day.hours": 24}
    days = [day_of(ordinary(), whole_day | {"day.date": date}, log) for date in ("2023-01-23", "2023-01-24")]
    evening, morning = (day.outlook.booked[0] for day in days)
    assert (evening.wanted_kwh, morning.wanted_kwh) == pytest.approx((4 * 0.92, 8 * 0.92))
    assert evening.target_soc == pytest.approx(morning.arrival_soc)
    assert any("cuts 1 of the stays: a" in note and "7.4 kWh outside" in note for note in days[0].notes)


def test_a_logged_day_moves_by_its_own_wall_clock(ordinary):
    log = ["a,2019-07-01T16:00Z,2019-07-02T00:30Z,5"]  # 09:00 to 17:30 in Los Angeles
    unmoved = day_of(ordinary(), log=log)
    assert not unmoved.outlook.booked and any("set fleet.date" in note for note in unmoved.notes)
    moved = day_of(ordinary(), {"fleet.date": "2019-07-01", "fleet.timezone": "America/Los_Angeles"}, log)
    assert hours(moved.outlook.booked) == {"a": (2, 10.5)}


def test_stays_outside_the_window_are_counted(ordinary):
    day = day_of(ordinary(["a,08:00,18:00,0.3,10", "owl,01:00,05:00,0.3,10"]))
    assert any("leaves out 1 of that date's stays: owl" in note for note in day.notes)


def test_a_second_stay_never_takes_another_vehicles_name(ordinary):
    day = day_of(ordinary(["a,14:00,18:00,0.3,10", "a#2,08:00,09:00,0.3,10", "a,08:00,12:00,0.3,10"]))
    assert [stay.vehicle for stay in day.outlook.booked] == ["a#3", "a#2", "a"]


def test_disruptions_change_reality_and_nothing_that_the_planner_sees(ordinary):
    folder = ordinary(["a,08:00,18:00,0.3,10", "b,09:00,20:00,0.5,8", "c,09:00,20:00,0.5,8"])
    wrong = {
        "late_minutes": {"a": 30, "b": -60},
        "leaves_early_minutes": {"a": 120},
        "no_shows": "c",
        "unannounced": [{"vehicle": "x", "arrival": "12:00", "departure": "15:00", "arrival_soc": 0.6}],
        "heater_fails": {"b": "11:00"},
        "snow_cover": 0.75,
        "snow_until": "12:00",
        "grid_cuts": [{"from": "13:10", "to": "14:00", "limit_kw": 2}],
        "real_pack": {"pack": "insulated", "capacity_kwh": 30},
    }
    day, calm = day_of(folder, {"disruptions": wrong}), day_of(folder)
    faults = day.reality.faults
    assert day.outlook.booked == calm.outlook.booked
    assert (day.outlook.forecast.pv_kw == calm.outlook.forecast.pv_kw).all()
    assert hours(day.reality.stays) == {"a": (1.5, 9), "b": (1, 13), "x": (5, 8)}
    assert faults.heater_fails_h == {"b": 4}
    assert faults.pv_fraction.tolist() == [0.25] * 20 + [1] * 40
    assert faults.grid_limit_kw.tolist() == [14] * 24 + [2] * 4 + [14] * 32
    assert (faults.packs["a"].loss_kw_per_k, faults.packs["a"].capacity_kwh) == (0.0065, 30)


def test_a_realized_sessions_file_replaces_the_bookings(ordinary):
    real = ordinary(["b,10:00,19:00,0.2,5", "z,11:00,16:00,0.7,5"], name="real") / "sessions.csv"
    day = day_of(ordinary(), {"disruptions.sessions.file": real})
    assert hours(day.reality.stays) == {"b": (3, 12), "z": (4, 9)}
    assert [stay.vehicle for stay in day.outlook.booked] == ["a", "b"]


def test_random_disruptions_follow_their_law(ordinary):
    values = {"fleet.count": 400, "fleet.arrival": "11:00"}
    values |= {"disruptions": {"arrival_spread_minutes": 30, "no_show_chance": 0.25}}
    late_h = [stay.arrival_h - 4 for stay in day_of(ordinary(), values).reality.stays]
    assert len(late_h) == pytest.approx(300, abs=25) and np.std(late_h) == pytest.approx(0.5, rel=0.15)


def test_a_key_that_a_column_overrules_is_said_to_have_no_effect(ordinary):
    notes = " ".join(day_of(ordinary(), {"fleet.arrival_c": 3, "fleet.target_soc": 0.8}).notes)
    assert "fleet.arrival_c has no effect" in notes and "fleet.target_soc" not in notes


def follows(stays):
    return {stay.vehicle: stay.follows for stay in stays}


def test_a_stay_with_no_temperature_follows_the_vehicles_last_that_came(ordinary):
    folder = ordinary(
        ["a,16:00,18:00,0.3,", "a,08:00,09:00,0.3,", "a,12:00,13:00,0.3,5", "b,14:00,15:00,0.3,"]
    )
    day = day_of(folder, {"disruptions.no_shows": "a#2"})
    assert follows(day.outlook.booked) == {"a": None, "a#2": None, "a#3": "a#2", "b": None}
    assert follows(day.reality.stays) == {"a": None, "a#3": "a", "b": None}
    assert "a, b: no pack temperature, so 10 K above the air" in " ".join(day.notes)


def test_a_vehicle_is_never_on_two_chargers(ordinary):
    day = day_of(
        ordinary(["a,08:00,15:00,0.4,5", "a,12:00,18:00,0.3,5"]), {"disruptions.late_minutes.a#2": -60}
    )
    assert hours(day.outlook.booked) == {"a": (1, 5), "a#2": (5, 11)}
    assert hours(day.reality.stays) == {"a": (1, 4), "a#2": (4, 11)}
    assert day.outlook.booked[0].wanted_kwh == pytest.approx(18.5)
    assert "overlap: a (until 15:00) with a#2 (from 12:00)" in " ".join(day.notes)


@pytest.mark.parametrize("header", ["User_ID", "Station Name"])
def test_a_user_or_a_charger_may_have_two_cars(ordinary, header):
    folder = ordinary()
    (folder / "sessions.csv").write_text(f"{header},arrival,departure,kWh\na,8:00,15:00,5\na,12:00,18:00,5\n")
    day = day_of(folder, {"fleet.columns.vehicle": header})
    assert hours(day.reality.stays) == {"a": (1, 8), "a#2": (5, 11)}
    assert follows(day.reality.stays) == {"a": None, "a#2": None}
    assert "overlaps a#2. They are taken for different vehicles" in " ".join(day.notes)
