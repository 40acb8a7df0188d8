"""However a table is saved, it reads as the clean file does."""

import csv
import gzip
import io
import zipfile
from datetime import datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.errors import InputError
from tests.depth import tries
from tests.scenarios.readers.files import NEW_YORK, content
from tests.scenarios.readers.saving import DATE_SPELLINGS, as_text, as_workbook

HOURS = [datetime(2023, 1, 23, 10) + timedelta(hours=n) for n in range(5)]
NAMES = ["Zoë", "007", "NA", "bus; 2", "van, 3"]
TABLES = {
    "weather": [
        ["time", "Air temperature (°C)", "ghi_w_per_m2"],
        *([at, -12.5 + n, 1001.125 - n] for n, at in enumerate(HOURS)),
    ],
    "sessions": [
        ["vehicle", "arrival", "departure", "arrival_soc", "energy_kwh"],
        *(
            [name, at, at + timedelta(minutes=205), 0.35, 12.125]
            for name, at in zip(NAMES, HOURS, strict=True)
        ),
    ],
    "prices": [["time", "Price (€/MWh)"], *([at, -60.5 + 489.125 * n] for n, at in enumerate(HOURS))],
    "load": [["time", "Zählerstand (kWh)"], *([at, 81000.5 + 12.125 * n * n] for n, at in enumerate(HOURS))],
    "schedule": [
        ["vehicle", "step", "time", "charge_kw", "heat_kw"],
        *([name, n, HOURS[n], 1.125 * n, 2.5] for name in NAMES for n in range(2)),
    ],
}


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("export.csv", text)
    return stream.getvalue()


def titled(rows):
    return [["Depot report, winter"], ["Exported:", HOURS[0]], [], *rows[:2], [], [""] * 3, *rows[2:], []]


SAVES = {
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "unicode text": lambda rows: as_text(rows, "\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda rows: as_text(rows).encode("utf-16-le"),
    "german windows": lambda rows: as_text(rows, ";", ",", "%d.%m.%Y %H:%M").encode("cp1252"),
    "american windows": lambda rows: as_text(rows, dates="%m/%d/%Y %I:%M %p", lineterminator="\r\n"),
    "old macintosh": lambda rows: as_text(rows, lineterminator="\r"),
    "accents apart": lambda rows: as_text(rows).replace("ë", "e\N{COMBINING DIAERESIS}"),
    "quoted decimal commas": lambda rows: as_text(rows, decimal=",", quoting=csv.QUOTE_ALL),
    "declared separator": lambda rows: "sep=|\n" + as_text(rows, "|"),
    "title and empty rows": lambda rows: as_text(titled(rows)),
    "capitals": lambda rows: as_text([[name.upper() + " " for name in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: as_text(row[::-1] for row in rows),
    "index column": lambda rows: as_text([n - 1 if n else "", *row] for n, row in enumerate(rows)),
    "pasted twice": lambda rows: as_text(rows + rows),
    "total row": lambda rows: as_text([*rows, ["Total", *[""] * (len(rows[0]) - 2), 99.5]]),
    "workbook": lambda rows: as_workbook(data=rows),
    "workbook with a cover": lambda rows: as_workbook(cover=[["Read me"]], data=titled(rows)),
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "zip": lambda rows: zipped(as_text(rows)),
}


@pytest.mark.parametrize("save", SAVES.values(), ids=SAVES)
@pytest.mark.parametrize("kind", TABLES)
def test_a_resaved_table(read, kind, save):
    assert content(read(kind, save(TABLES[kind]))) == content(read(kind, as_text(TABLES[kind])))


def test_a_workbooks_clock_times_and_dates_in_two_columns(read):
    header, *rows = TABLES["prices"]
    apart = [[at.date(), time(at.hour), price] for at, price in rows]
    book = as_workbook(data=[["Date", *header], *apart])
    assert content(read("prices", book)) == content(read("prices", as_text(TABLES["prices"])))


@settings(max_examples=tries(80))
@given(
    first=st.datetimes(datetime(2001, 1, 1), datetime(2037, 1, 1)),
    minutes=st.sampled_from([5, 15, 60]),
    milli=st.lists(st.integers(-500_000, 4_000_000), min_size=4, max_size=30),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    dates=st.sampled_from(DATE_SPELLINGS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    dice=st.randoms(use_true_random=False),
)
def test_any_spelling_is_read_right_or_refused_with_the_key_that_settles_it(
    read, first, minutes, milli, separator, decimal, dates, encoding, dice
):
    first = first.replace(minute=0, second=0, microsecond=0)
    times = [first + timedelta(minutes=minutes * n) for n in range(len(milli))]
    rows = [[at, value / 1000] for at, value in zip(times, milli, strict=True)]
    rows += dice.sample(rows, 2)
    dice.shuffle(rows)
    data = as_text([["time", "Price (€/MWh)"], *rows], separator, decimal, dates).encode(encoding)
    settling = {"decimal": decimal, "date_order": "mdy" if dates.startswith("%m") else "dmy"}
    keys, prices = {"timezone": "UTC+2"}, None
    while prices is None:
        try:
            prices = read("prices", data, **keys).price_per_kwh
        except InputError as error:
            (asked,) = (key for key in settling.keys() - keys.keys() if f"tariff.{key}" in str(error))
            keys[asked] = settling[asked]
    assert prices.start_s.tolist() == [(at - datetime(1970, 1, 1, 2)).total_seconds() for at in times]
    assert set(prices.end_s - prices.start_s) == {60 * minutes}
    assert prices.values == pytest.approx([value / 1e6 for value in milli])


@settings(max_examples=tries(30))
@given(
    first_s=st.sampled_from([1772942400, 1793498400]),  # three or four hours before each change of 2026
    minutes=st.sampled_from([15, 30, 60]),
    newest_first=st.booleans(),
)
def test_a_wall_clock_is_followed_through_its_changes(read, first_s, minutes, newest_first):
    times_s = range(first_s, first_s + 8 * 3600, 60 * minutes)
    rows = [[datetime.fromtimestamp(at, NEW_YORK), -float(n)] for n, at in enumerate(times_s)]
    air = read("weather", as_text([["time", "air_c"], *rows[:: -1 if newest_first else 1]])).series["air_c"]
    assert air.start_s.tolist() == list(times_s)
    assert air.values.tolist() == [value for _, value in rows]


SPLINTERS = [
    "",
    ",",
    ";",
    '"',
    "\n",
    "-",
    ":",
    ".",
    " ",
    "9",
    "0000",
    "e999",
    "%",
    "+05",
    "Z",
    "٣",
    "\0",
    "{",
]


@settings(max_examples=tries(150))
@given(
    kind=st.sampled_from(list(TABLES)),
    edits=st.lists(
        st.tuples(st.integers(0, 450), st.integers(0, 20), st.sampled_from(SPLINTERS)), max_size=4
    ),
)
def test_a_damaged_file_is_read_or_refused_by_name(read, kind, edits):
    text = as_text(TABLES[kind])
    for place, length, splinter in edits:
        place %= len(text) + 1
        text = text[:place] + splinter + text[place + length :]
    try:
        said = read(kind, text).account.file
    except InputError as error:
        said = str(error)
    assert said.startswith("export.dat")


def test_a_long_table_reads_as_a_short_one_does(read):
    times = [HOURS[0] + timedelta(minutes=5 * n) for n in range(21_000)]
    expected_s = [(at - datetime(1970, 1, 1)).total_seconds() for at in times]
    for header, spelling in (("time", "%d.%m.%Y %H:%M"), ("date,time", "%d.%m.%Y,%H:%M")):
        text = f"{header},air_c\n" + "".join(f"{at:{spelling}},{-at.hour}\n" for at in times)
        air = read("weather", text, timezone="UTC").series["air_c"]
        assert air.start_s.tolist() == expected_s
        assert air.values.tolist() == [-at.hour for at in times]
