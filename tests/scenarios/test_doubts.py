"""Input that is valid or nearly so, and not what was meant."""

import pytest

from scenarios.account import account
from scenarios.case import load_case
from scenarios.case.values import parse_date
from scenarios.day import set_up
from scenarios.errors import InputError

HEADER = "vehicle,arrival,departure,days,trip_kwh\n"


@pytest.fixture
def case_of(ordinary):
    def load(text=HEADER + "a,08:00,16:00,,10", values=()):
        folder = ordinary(air_c=-15)
        (folder / "sessions.csv").write_text(text)
        return load_case(folder, {"site.grid_limit_kw": 35, "forecast.scenarios": 2} | dict(values))

    return load


def warnings(case):
    return [note for note in account(case)["notes"] if note.startswith("Warning")]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"site.load.kw": 12000}, "not watts"),
        ({"tariff.demand": [{"price_per_kw": 5, "so_far_kw": [20, 18000]}]}, "every peak is free"),
        ({"site.battery": {"capacity_kwh": 30, "power_kw": 15000}}, "empty in 7.2 s"),
        ({"tariff": {"price_per_kwh": 0.1, "fee_per_kwh": 2.8}}, "write 0.028"),
    ],
)
def test_a_figure_in_the_wrong_unit_is_warned_of(case_of, values, words):
    (warning,) = warnings(case_of(values=values))
    assert words in warning


@pytest.mark.parametrize(("date", "warned"), [("2023-01-23", False), ("2023-01-25", True)])
def test_an_empty_day_is_warned_of_only_outside_the_log(case_of, date, warned):
    rows = "".join(f"a,2023-01-{day} 08:00,2023-01-{day} 16:00,10\n" for day in (22, 24))
    case = case_of("vehicle,arrival,departure,energy_kwh\n" + rows, {"day.date": date})
    (note,) = (note for note in account(case)["notes"] if "has no stay" in note)
    assert note.startswith("Warning") == warned


def test_a_trip_that_only_the_cold_makes_too_long(case_of):
    text, pack = HEADER + "a,08:00,16:00,,50", {"fleet.capacity_kwh": 60, "fleet.target_soc": 0.9}
    assert not warnings(case_of(text, pack))
    facts = account(case_of(text, pack | {"fleet.trip_cold_per_k": 0.01}))
    assert facts["day"]["trip_cold_kwh"] == pytest.approx(15)  # 30 K under mild air
    assert "a (50 kWh, about 65 in this cold, of 54.0)" in facts["notes"][-1]


def test_check_names_an_overlap_on_any_weekday(case_of):
    rows = "a,16:00,06:30,mon-fri,9\na,16:00,mon 06:30,fri,9\nb,16:00,09:00,sun,9\nb,08:00,15:00,mon,9"
    assert "a in rows 2 and 3 (fri), b in rows 4 and 5 (mon)." in warnings(case_of(HEADER + rows))[-1]


@pytest.mark.parametrize(("cell", "days"), [("M-F", {0, 1, 2, 3, 4}), ("Tu/Th", {1, 3}), ("Sa & Su", {5, 6})])
def test_short_weekdays_are_read(case_of, cell, days):
    assert set_up(case_of(f"{HEADER}a,08:00,16:00,{cell},9"), []).sessions.table["days"][0] == days


@pytest.mark.parametrize("cell", ["1-5", "05-Jan", "M-S", "MTWTF"])
def test_unclear_weekdays_are_warned_of_alone_and_refused_among_clear_ones(case_of, cell):
    (warning,) = warnings(case_of(f"{HEADER}a,08:00,16:00,{cell},9"))
    assert "all seven days" in warning
    with pytest.raises(InputError, match=f"row 2: '{cell}' in 'days' .* \"mon-fri\""):
        account(case_of(f"{HEADER}a,08:00,16:00,{cell},9\nb,08:00,16:00,sat,9"))


def test_weekdays_under_another_header_are_warned_of(case_of):
    (warning,) = warnings(case_of(HEADER.replace("days", "weekday") + "a,08:00,16:00,sat,9"))
    assert "all seven days" in warning and 'fleet.columns.days = "weekday"' in warning


def test_wrong_turns_point_to_the_right_one(case_of, tmp_path):
    with pytest.raises(InputError, match="'trip_km' is a distance.* trip_kwh"):
        account(case_of("vehicle,arrival,departure,trip_km\na,08:00,16:00,90"))
    (tmp_path / "rate.json").write_text('{"items": [{"energyratestructure": [[{"rate": 0.1}]]}]}')
    with pytest.raises(InputError, match="name it in tariff.urdb"):
        account(case_of(values={"tariff": {"file": str(tmp_path / "rate.json")}}))
    with pytest.raises(ValueError, match="no day 30"):
        parse_date("2024-02-30")
