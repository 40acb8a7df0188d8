"""Plain tables of weather. Expected values are converted by hand; New York is UTC-5 in January."""

import pytest

from tests.scenarios.readers.files import hourly, notes, spans


def table(header, cells, hours=(10, 11, 12)):
    return f"time,{header}\n" + hourly("2023-01-23 {h}:00," + cells, hours)


def test_our_own_layout_needs_no_note(read):
    weather = read("weather", table("air_c,pv_kw", "-{n},1{n}", (10, 11)))
    assert spans(weather.series["air_c"]) == [("2023-01-23T15:00", 60, -1), ("2023-01-23T16:00", 60, -2)]
    assert weather.series["pv_kw"].values.tolist() == [11, 12]
    assert weather.account.notes == ()


@pytest.mark.parametrize(
    ("header", "cell", "name", "expected"),
    [
        ("Air Temp. [°F]", "23", "air_c", -5),
        ("temperature_k", "268.15", "air_c", -5),
        ("Temperature", "23 °F", "air_c", -5),
        ("air_c", "-5°", "air_c", -5),
        ("Solar (W/m2)", "200", "ghi_w_per_m2", 200),
        ("GHI (kW/m²)", "0.2", "ghi_w_per_m2", 200),
        ("Global CMP22 [W/m^2]", "200", "ghi_w_per_m2", 200),
        ("ghi_w_per_m2", "-2", "ghi_w_per_m2", 0),
        ("PV power (W)", "4500", "pv_kw", 4.5),
    ],
)
def test_units_are_converted(read, header, cell, name, expected):
    assert read("weather", table(header, cell)).series[name].values == pytest.approx([expected] * 3)


def test_a_meters_energy_becomes_mean_power(read):
    rows = "".join(f"2023-01-23 10:{minute},500\n" for minute in ("00", "15", "30"))
    weather = read("weather", "time,Energy Produced (Wh)\n" + rows)
    assert spans(weather.series["pv_kw"])[0] == ("2023-01-23T15:00", 15, 2)


@pytest.mark.parametrize(
    ("header", "cell", "cause", "name", "unit", "expected"),
    [
        ("temperature", "270.15", "probably in kelvin", "air_c", "K", -3),
        ("air_c", "270.15", "probably in kelvin", "air_c", "K", -3),
        ("temperature", "32", "states no unit", "air_c", "F", 0),
        ("ghi", "0.4", "states no unit", "ghi_w_per_m2", "kW/m2", 400),
        ("pv", "4500", "states no unit", "pv_kw", "W", 4.5),
        ("temperature (R)", "41", "not one that is known", "air_c", "F", 5),
    ],
)
def test_a_doubtful_unit_is_refused_until_the_case_names_it(
    read, refusal, header, cell, cause, name, unit, expected
):
    message = refusal("weather", table(header, cell))
    assert cause in message
    assert f"weather.units.{name}" in message
    weather = read("weather", table(header, cell), units={name: unit})
    assert weather.series[name].values[0] == pytest.approx(expected)


@pytest.mark.parametrize(("stamp", "start"), [("start", "15:00"), ("middle", "14:30"), ("end", "14:00")])
def test_the_case_says_what_a_time_marks(read, stamp, start):
    weather = read("weather", table("ghi_w_per_m2", "200"), stamp=stamp)
    assert spans(weather.series["ghi_w_per_m2"])[0] == (f"2023-01-23T{start}", 60, 200)


@pytest.mark.parametrize("blank", ["", "NaN", "-999", "M", "-77"])
def test_a_missing_value_leaves_a_hole(read, blank):
    text = table("air_c", "-{n}", range(8, 14)).replace(",-3\n", f",{blank}\n")
    found = spans(read("weather", text, missing=(-77,)).series["air_c"])
    assert [(start[11:], minutes) for start, minutes, _ in found] == [
        (f"{hour}:00", 60) for hour in (13, 14, 16, 17, 18)
    ]


def test_absent_rows_leave_a_hole(read):
    air = read("weather", table("air_c", "-1", (6, 7, 8, 9, 14, 15))).series["air_c"]
    assert set(air.end_s - air.start_s) == {3600}


def test_one_impossible_value_in_many_is_named_and_left_out(read):
    rows = "".join(hourly(f"2023-01-{day} {{h}}:00,-5", range(24)) for day in range(20, 26))
    weather = read("weather", "time,air_c\n" + rows.replace("21 03:00,-5", "21 03:00,85"))
    assert len(weather.series["air_c"].values) == 6 * 24 - 1
    assert "'85' in 'air_c' cannot be (row 29)" in notes(weather)


def test_scenarios_keep_their_order_and_probabilities(read):
    text = table("scenario,probability,air_c", "mild,0.75,-1") + hourly("2023-01-23 {h}:00,cold,0.25,-9")
    found = [(s.name, s.probability, s.series["air_c"].values[0]) for s in read("weather", text).scenarios]
    assert found == [("mild", 0.75, -1), ("cold", 0.25, -9)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table("scenario,probability,air_c", "a,0.5,-1"), "probabilities sum to 0.5"),
        ("date,air_c\n2023-01-23,-1\n2023-01-24,-2\n", "download hourly values"),
        ("time,air_c\n10:00,-1\n11:00,-2\n", "weather.columns.date"),
        (table("humidity", "80"), "weather.columns.air_c"),
        (table("air_c", "inf"), "row 2: 'inf' in 'air_c' is not a number"),
        (table("PV yield (kWh)", "50{h}", range(24)), "running total"),
        (table("pv_kw", "-4"), "mainly negative"),
        ("time,air_c\n", "no rows"),
    ],
)
def test_what_cannot_make_a_day_is_refused(refusal, text, expected):
    assert expected in refusal("weather", text)
