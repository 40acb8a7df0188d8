"""What all four readers share: the case's keys, ambiguity, the account, broken files and limits."""

import gzip
import subprocess
import sys
import tracemalloc
import zipfile

import pytest
from pydantic import ValidationError

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.source import Source
from tests.scenarios.readers.files import NEW_YORK, READERS, hourly, notes, spans
from tests.scenarios.readers.saving import as_workbook

PLAIN = "time,air_c\n" + hourly("2023-01-23 {h}:00,-{n}")


def first(weather):
    return spans(weather.series["air_c"])[0]


@pytest.mark.parametrize(
    ("header", "cell", "keys", "utc"),
    [
        ("time", "2023-07-23 10:00", {}, "14:00"),
        ("time", "2023-07-23 10:00", {"timezone": "Europe/Oslo"}, "08:00"),
        ("time", "2023-07-23 10:00", {"timezone": "UTC-6"}, "16:00"),
        ("time", "2023-07-23T10:00+05:30", {"timezone": "UTC"}, "04:30"),
        ("time", "2023-07-23 10:00 PDT", {}, "17:00"),
        ("time", "1690106400", {}, "10:00"),
        ("time", "1690106400000", {}, "10:00"),
        ("time", "45130.41666667", {}, "14:00"),
        ("time_utc", "2023-07-23 10:00", {}, "10:00"),
        ("Time (UTC+02:00)", "2023-07-23 10:00", {}, "08:00"),
        ("Time (LST)", "2023-07-23 10:00", {}, "15:00"),
        ("Time zone: UTC\ntime", "2023-07-23 10:00", {}, "10:00"),
        ("time,local_time", "2023-07-23 14:00,2023-07-23 10:00", {}, "14:00"),
        ("time,timezone", "2023-07-23 10:00,Europe/Oslo", {}, "08:00"),
        ("year,doy,hour", "2023,204,10", {}, "14:00"),
        ("date,time", "23 juli 2023,1030", {}, "14:30"),
        ("A,B,C,E", "2023,7,23,10:00", {"columns": {"time": ("A", "B", "C", "E")}}, "14:00"),
    ],
)
def test_a_time_is_placed(read, header, cell, keys, utc):
    assert first(read("weather", f"{header},air_c\n{cell},-1\n", **keys))[0] == f"2023-07-23T{utc}"


def test_the_case_names_foreign_columns(read):
    text = "Kedy;Teplota\n" + hourly("23.1.2023 {h}:00;23")
    weather = read("weather", text, columns={"time": "Kedy", "air_c": "teplota"}, units={"air_c": "F"})
    assert first(weather) == ("2023-01-23T15:00", 60, -5)


@pytest.mark.parametrize(
    ("data", "keys", "expected"),
    [
        ("time,air_c\n02/03/2023 10:00,-1\n", {"date_order": "dmy"}, ("2023-03-02T15:00", 60, -1)),
        ("time,air_c\n23-01-15 10:00,-1\n", {"date_order": "ymd"}, ("2023-01-15T15:00", 60, -1)),
        ("time;air_c\n2023-01-23 10:00;-1,125\n", {"decimal": ","}, ("2023-01-23T15:00", 60, -1.125)),
        ("time,air_c\n2026-03-08 02:00,-1\n", {"timezone": "UTC-5"}, ("2026-03-08T07:00", 60, -1)),
        (
            "time,site,air_c\n2023-01-23 10:00,a,-1\n2023-01-23 10:00,b,-2\n",
            {"where": {"site": "b"}},
            ("2023-01-23T15:00", 60, -2),
        ),
        (
            as_workbook(
                **{name: [["time", "air_c"], ["2023-01-23 10:00", -len(name)]] for name in ("a", "bb")}
            ),
            {"sheet": "bb"},
            ("2023-01-23T15:00", 60, -2),
        ),
    ],
    ids=["day or month", "year or day", "decimal", "skipped hour", "two places", "two sheets"],
)
def test_ambiguity_is_refused_with_the_key_that_settles_it(read, refusal, data, keys, expected):
    assert f"weather.{next(iter(keys))}" in refusal("weather", data)
    assert first(read("weather", data, **keys)) == expected


def test_times_in_no_zone_need_a_site(refusal):
    assert "site.timezone" in refusal("weather", PLAIN, None)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"columns": {"air": "air_c"}}, "weather.columns.air is unknown: did you mean air_c?"),
        ({"columns": {"air_c": "aire_c"}}, "did you mean 'air_c'?"),
        ({"units": {"air_c": "mph"}}, "'°C', '°F', 'K'"),
        ({"where": {"air_c": "7"}}, "no row has '7'"),
        ({"header_row": 9}, "weather.header_row"),
    ],
)
def test_a_wrong_key_is_refused_with_its_fix(refusal, keys, expected):
    assert expected in refusal("weather", PLAIN, **keys)


@pytest.mark.parametrize("keys", [{"timezone": "Mars/Tharsis"}, {"encoding": "base64"}])
def test_a_source_refuses_unknown_names(keys):
    with pytest.raises(ValidationError, match=next(iter(keys.values()))):
        Source(**keys)


def test_the_account_tells_how_a_file_was_read(read):
    weather = read(
        "weather", "Time (UTC);Temp (°F)\n" + hourly("23.01.2023 {h}:00;2{n},5", (10, 11)) + "a remark\n"
    )
    assert weather.account.lines() == [
        "table; utf-8, separated by semicolons; 2 rows",
        "time: from 'Time (UTC)'",
        "air_c: from 'Temp (°F)', in °F",
        "zone: UTC, by the header",
        "date order: dmy",
        "air_c: the mean of the interval that starts at its time",
        "1 row left out, as text, not data (row 4)",
    ]


def test_a_nul_in_json_is_no_crash(read):
    assert first(read("weather", r'[{"time": "2023-01-23T10:00Z\u0000", "air_c": -1}]'))[2] == -1


def test_a_download_cut_short_loses_only_its_last_row(read):
    rows = "".join(hourly(f"2023-01-{day} {{h}}:00,-15,80", range(24)) for day in range(10, 30))
    weather = read("weather", "time,air_c,humidity\n" + rows[:-5])
    assert set(weather.series["air_c"].values) == {-15}
    assert "the file ends in the middle of it (row 481)" in notes(weather)


def test_a_guessed_encoding_is_said(read):
    data = "vehicle,step,charge_kw\nГрузовик номер один,0,1\n".encode("cp1251")
    assert "schedule.encoding" in notes(read("schedule", data))
    assert read("schedule", data, encoding="cp1251").table["vehicle"][0] == "Грузовик номер один"


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("", "is empty"),
        (hourly("2023-01-23 {h}:00,-{n}"), "has no header row"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (as_workbook(data=[["time"]])[:900], "damaged or cut short"),
        ('{"hourly": {"time": [1, 2', "broken JSON"),
        ('```json\n[{"time": 1}]\n```', "code fence"),
        ('{"error": true, "reason": "no such place"}', "no such place"),
        (PLAIN.replace(",-1", ',"-1'), "line 2: a quotation mark"),
        (("Säö ü é\n" + PLAIN).encode() + b"\xe4\n", "line 6: this is not utf-8"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_broken_file_is_refused_with_its_cause(refusal, data, expected):
    assert expected in refusal("weather", data)


@pytest.mark.parametrize(("name", "expected"), [("absent.csv", "no such file"), (".", "is a folder")])
def test_a_path_that_is_no_file(tmp_path, name, expected):
    with pytest.raises(InputError, match=expected):
        READERS["weather"](Source(file=tmp_path / name), NEW_YORK)


def large_text(path):
    with path.open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)


def large_gzip(path):
    path.write_bytes(gzip.compress(bytes(1_000_000)) * (limits.MAX_FILE_BYTES // 1_000_000 + 1))


def large_workbook(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.filelist[0].file_size = limits.MAX_WORKBOOK_BYTES + 1


@pytest.mark.parametrize("make", [large_text, large_gzip, large_workbook])
def test_a_file_past_its_limit_is_refused_before_the_memory_is_spent(tmp_path, make):
    make(tmp_path / "large")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"the limit of \d+ MB"):
            READERS["weather"](Source(file=tmp_path / "large"), NEW_YORK)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_ROWS", PLAIN),
        ("MAX_CELLS", PLAIN),
        ("MAX_COLUMNS", PLAIN.replace("air_c", "air_c,remark")),
        ("MAX_JSON_BYTES", '[{"time": "2023-01-23 10:00", "air_c": 1}]'),
    ],
    ids=["rows", "cells", "columns", "json"],
)
def test_a_table_past_its_limit_is_refused(refusal, monkeypatch, limit, data):
    monkeypatch.setattr(limits, limit, 2)
    assert "limit of" in refusal("weather", data)


def test_libraries_load_only_when_a_file_needs_them():
    script = (
        "import sys, scenarios.readers.source, scenarios.readers.results, scenarios.readers.text\n"
        "assert 'pandas' not in sys.modules\n"
        "from scenarios.readers import prices, schedule, sessions, weather\n"
        "assert not {'openpyxl', 'charset_normalizer', 'pvlib', 'scipy'} & sys.modules.keys()"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
