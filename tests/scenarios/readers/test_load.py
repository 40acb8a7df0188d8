"""A building's load, from rows of our own in the layouts that meters export."""

from datetime import datetime

import pytest

from scenarios.errors import InputError
from scenarios.readers.load import read_load
from scenarios.readers.source import Source
from tests.scenarios.readers.files import NEW_YORK


@pytest.fixture
def load(tmp_path):
    def read(*lines, **keys):
        (tmp_path / "meter.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_load(Source(file=tmp_path / "meter.csv", **keys), NEW_YORK)

    return read


def quarters(header, values, date="2024-01-15 "):
    return [header, *(f"{date}{n // 4:02}:{n % 4 * 15:02},{value}" for n, value in enumerate(values))]


def first_time(read):
    return read.load_kw.start_s[0], read.load_kw.end_s[0] - read.load_kw.start_s[0]


def at(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("load_kw", [8, 12, 4]),
        ("Power (W)", [8000, 12000, 4000]),
        ("Load", [8, 12, 4]),
        ("load_kwh", [2, 3, 1]),
        ("kWh", [2, 3, 1]),
        ("Verbrauch [Wh]", [2000, 3000, 1000]),
        ("Meter reading (kWh)", [500, 502, 505, 506]),
    ],
)
def test_power_energy_and_a_register_give_the_same_load(load, header, values):
    assert load(*quarters(f"time,{header}", values)).load_kw.values.tolist() == [8, 12, 4]


def test_a_profile_of_energies_covers_only_its_own_intervals(load):
    read = load(*quarters("time,Usage (kWh)", [2, 3, 1], date=""))
    assert (read.dated, read.load_kw.values.tolist(), read.load_kw.end_s[-1]) == (False, [8, 12, 4], 2700)


def test_elhub_in_both_layouts(load):
    older = load(
        "Fra,Til,KWH 15 Forbruk,Kvalitet",
        '02.01.2024 00:00,02.01.2024 00:15,"2,500",Avlest',
        '02.01.2024 00:15,02.01.2024 00:30,"0,750",Avlest',
    )
    assert (older.load_kw.values.tolist(), first_time(older)) == ([10, 3], (at("2024-01-02T00:00+01"), 900))
    hour = "2024-01-02T00:00:00+01:00;2024-01-02T01:00:00+01:00"
    both = [
        "Fra;Til;Målenavn;Volum;Enhet;Kvalitet;Registreringstidspunkt",
        f"{hour};KWH 60 Forbruk;7,250;kWh;Målt;2024-01-03T06:00:00+01:00",
        f"{hour};KWH 60 Produksjon;0,500;kWh;Målt;2024-01-03T06:00:00+01:00",
    ]
    assert load(*both, where={"Målenavn": "KWH 60 Forbruk"}).load_kw.values.tolist() == [7.25]
    with pytest.raises(InputError, match="'Målenavn'.*site.load.where"):
        load(*both)


@pytest.mark.parametrize(
    ("header", "more"), [("USAGE,UNITS,COST", "kWh,$0.30"), ("IMPORT (kWh),EXPORT (kWh),COST", "0,$0.30")]
)
def test_green_button(load, header, more):
    read = load(
        "Name,A DEPOT\nAccount Number,1\n",
        f"TYPE,DATE,START TIME,END TIME,{header}",
        f"Electric usage,1/2/2024,00:00,00:14,2.5,{more}",
        f"Electric usage,1/2/2024,00:15,00:29,1.5,{more}",
    )
    assert (read.load_kw.values.tolist(), first_time(read)) == ([10, 6], (at("2024-01-02T00:00-05"), 900))


def test_a_missed_or_false_reading_of_a_register_leaves_a_gap(load):
    readings = [1000 + n for n in range(96)]
    readings[10] = ""
    assert load(*quarters("time,meter_kwh", readings)).load_kw.values.tolist() == [4] * 93
    rows = [f"2024-01-{1 + n // 24:02} {n % 24:02}:00,{0 if n == 50 else 1000 + n}" for n in range(200)]
    read = load("time,meter_kwh", *rows)
    assert read.load_kw.values.tolist() == [1] * 197
    assert "falls to '0'" in read.account.notes[0]


@pytest.mark.parametrize(
    ("header", "values", "expected"),
    [
        ("Energy (kWh)", [81200, 81203, 81205], 'set site.load.columns.meter_kwh = "Energy (kWh)"'),
        ("Energy (kWh)", [n % 24 for n in range(72)], "running total"),  # reset now and then
        ("meter_kwh", [2, 3, 1], "name it in site.load.columns.load_kw"),
        ("Consumption", [2, 3, 1], "states no unit"),
        ("Power", [8000, 12000, 4000], "states no unit"),
        ("load_kw", [8, -12, 4], "row 3: '-12' in 'load_kw' is negative"),
        ("load_kw", ["", "", ""], "holds no load"),
        ("load_kw", [8, 1e12, 4], "reaches 1e+12 kW"),
        ("Usage,Unit", ["2,therms", "3,therms"], "'Unit' holds 'therms'"),
        ("Export (kWh)", [2, 3, 1], "set site.load.columns.load_kw"),
    ],
)
def test_what_could_be_misread_is_refused(load, header, values, expected):
    with pytest.raises(InputError, match="meter.csv") as error:
        load(*quarters(f"time,{header}", values))
    assert expected in str(error.value)


def test_energies_at_no_rhythm_are_not_stretched_over_the_holes(load):
    with pytest.raises(InputError, match="no rhythm"):
        load("time,load_kwh", "2024-01-15 00:00,2", "2024-01-15 00:15,3", "2024-01-15 05:00,1")


def test_a_load_that_only_rises_is_read_once_the_case_says_which_it_is(load):
    rows = quarters("time,Energy (kWh)", range(1, 9))
    assert load(*rows, units={"load_kw": "kWh per interval"}).load_kw.values.tolist() == [*range(4, 33, 4)]
    assert load(*rows, columns={"meter_kwh": "Energy (kWh)"}).load_kw.values.tolist() == [4] * 7
