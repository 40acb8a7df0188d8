import datetime as dt
from pathlib import Path

import pytest
from pydantic import ValidationError

from scenarios import examples
from scenarios.case import load_case
from scenarios.case.sections import Planning
from scenarios.day import build_day
from scenarios.errors import InputError


def refusal(tmp_path, text):
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as error:
        build_day(load_case(tmp_path))
    return str(error.value)


def test_every_fault_is_in_one_message_with_its_key_value_and_fix(tmp_path):
    message = refusal(
        tmp_path,
        "[site]\ngrid_limit_kw = nan\npv_peak_kw = true\ngrid_limt_kw = 3\n[day]\nhours = inf\n"
        "[fleet]\nheater_base_kw = 3000\ntarget_soc = 90\n",
    )
    for part in (
        "case.toml has 6 problems",
        "site.grid_limit_kw = nan",
        "site.pv_peak_kw = true",
        "site.grid_limt_kw = 3: there is no such key. Did you mean site.grid_limit_kw?",
        "day.hours = inf",
        "fleet.heater_base_kw = 3000",
        "If that is in watts, write 3.",
        "If that is a percentage, write 0.9.",
    ):
        assert part in message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("margin_c = 1", "Did you mean planning.margin_c?"),
        ('[weather]\nsun_file = "x.csv"', "Did you mean weather.sun.file?"),
        ('weather = "x.csv"', "keys such as weather.file"),
        ("version = 2", "Upgrade tcsc-twin"),
        ("[site]\ngrid_limit_kw = 3,5", "Write decimals with a point"),
        ("[day]\nstart = “07:00”", "straight quotes"),
        ('[weather]\nfile = "C:\\Users\\w.csv"', "single quotes"),
        ('[day]\ndate = "23.01.2023"', "year-month-day"),
        ("[day]\nstep_minutes = 7", "no whole number of steps"),
        ('[site]\ntimezone = "Boston"', "'Boston' is no time zone"),
        ('[fleet]\ncount = 3\nfile = "x.csv"', "remove one of them"),
        ("[fleet]\ncount = 1000000", "less than or equal to 5000"),
        ("[fleet]\ncount = 2000\n[day]\nstep_minutes = 1", "over the limit of 1,000,000"),
        ('[weather]\nfile = "absent.csv"', "absent.csv: no such file"),
        ('[forecast]\nmethod = "file"', "needs forecast.file"),
        ('[disruptions]\nno_shows = ["ev01"]', "Did you mean 'ev1'?"),
        ("[disruptions]\nlate_minutes = { ev1 = true }", "true or false"),
    ],
)
def test_a_refusal_names_the_fix(tmp_path, text, expected):
    assert expected in refusal(tmp_path, text)


def test_an_empty_case_runs_on_stated_defaults(tmp_path):
    (tmp_path / "case.toml").write_text("")
    day = build_day(load_case(tmp_path))
    assert (len(day.outlook.booked), day.outlook.steps, day.outlook.grid_limit_kw) == (10, 60, 35)
    for key in (
        "weather.file",
        "day.date",
        "site.grid_limit_kw",
        "site.pv_peak_kw",
        "site.timezone",
        "tariff",
    ):
        assert any(key in note for note in day.notes), key


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_saved_by_a_windows_editor_is_the_same_case(ordinary, encoding):
    path = ordinary() / "case.toml"
    clean = load_case(path)
    path.write_bytes(f"# −5 °C\n{path.read_text()}".replace("−", "-").replace("\n", "\r\n").encode(encoding))
    assert load_case(path) == clean


def test_values_are_set_by_dotted_key_from_text_or_from_python(ordinary):
    folder = ordinary()
    case = load_case(folder, {"day.start": "6:30", "day.date": "2023-01-24", "tariff.periods.0.to": "19:00"})
    case = case.with_values(
        {"weather.shift_c": -3, "disruptions.late_minutes.a": "15", "site.pv_peak_kw": ""}
    )
    assert (case.day.start, case.day.date) == ("06:30", dt.date(2023, 1, 24))
    assert (case.tariff.periods[0].to, case.weather.shift_c, case.site.pv_peak_kw) == ("19:00", -3, None)
    assert case.disruptions.late_minutes == {"a": 15}
    assert case.weather.file == folder / "weather.csv"
    assert case.with_values({"weather.file": "2023.csv"}).weather.file == Path("2023.csv")
    with pytest.raises(ValidationError, match="frozen"):
        case.site.grid_limit_kw = 1


def test_setting_a_count_replaces_the_sessions_file_and_says_so(ordinary):
    day = build_day(load_case(ordinary(), {"fleet.count": 3}))
    assert [stay.vehicle for stay in day.outlook.booked] == ["ev1", "ev2", "ev3"]
    assert "fleet.count was set, so the case's fleet.file is not used." in day.notes


@pytest.mark.parametrize("name", examples.names())
def test_each_example_builds_a_day(name):
    steps = {"real-depot": 96, "oslo-depot": 24, "tomorrow": 72}
    assert build_day(load_case(name)).outlook.steps == steps.get(name, 60)


def test_the_default_example_is_below_freezing_and_sunny_and_states_the_default_margin():
    case = load_case()
    day = build_day(case)
    assert day.reality.air_c.max() < 0
    assert day.reality.pv_kw.sum() * day.outlook.step_h > 100
    assert day.notes == ()
    assert "margin_c" in case.planning.model_fields_set and case.planning == Planning()
