"""Meter and market exports of many layouts, in rows of our own. Each refusal's advice is followed."""

import json
import re
import tomllib
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.errors import InputError
from tests.depth import tries
from tests.scenarios.readers.files import NEW_YORK, notes, spans

QUARTER = timedelta(minutes=15)
MIDNIGHT = datetime(2026, 1, 14, tzinfo=NEW_YORK)
KWH = [0.52, 0.31, 0.47, 0.28, 0.66, 0.35, 0.41] * 16


def rows(row, kwh=KWH, first=MIDNIGHT, step=QUARTER):
    """Fill `{a}` and `{b}` with each interval's start and end, and `{kwh}` or `{wh}` with its energy."""
    return "".join(
        row.format(a=first + n * step, b=first + (n + 1) * step, kwh=one, wh=round(one * 1000)) + "\n"
        for n, one in enumerate(kwh)
    )


def assert_is_known(load, kwh=KWH, first=MIDNIGHT):
    series = load.load_kw
    assert series.start_s.tolist() == [first.timestamp() + 900 * n for n in range(len(kwh))]
    assert set(series.end_s - series.start_s) == {900}
    assert series.values / 4 == pytest.approx(kwh)


def offered_where(message):
    return [tomllib.loads(f"where = {table}") for table in re.findall(r"\{ .*? \}", message)]


IN_FOUR = "{a:%d/%m/%Y};{a:%H:%M};{b:%d/%m/%Y};{b:%H:%M}"
TIMES = {
    "Time": "{a:%Y-%m-%d %H:%M}",
    "Time ": "keskiviikko {a:%d.%m.%Y %H:%M}",  # the weekday's name is not held against the date
    "Zeit": "Mi., {a:%d.%m.%Y %H:%M}",
    "Tid": "lørdag den {a:%d.%m.%Y %H:%M}",
    "Period": "{a:%Y-%m-%d %H:%M} to {b:%Y-%m-%d %H:%M}",
    "Start date;Time": "{a:%d/%m/%Y};{a:%H:%M}",
    "Päivämäärä;Aika": "{a:%d.%m.%Y};{a:%H:%M}",
    "Day;Time": "{a:%Y-%m-%d};{a:%H:%M}",
    "Interval End Date;Interval End Time": "{b:%Y-%m-%d};{b:%H:%M}",
    "From (date);From (time);Until (date);Until (time)": IN_FOUR,
    "Van Datum;Van Tijdstip;Tot Datum;Tot Tijdstip": IN_FOUR,
    "From date;From time;To date;To time": IN_FOUR,
}
VALUES = [  # lines above, header, cells
    ("", "Usage(Real energy in kilowatt-hours)", "{kwh}"),
    ("", "Verbrauch in Wattstunden", "{wh}"),
    ("", "Volume;Unit", "{wh};watt hours"),
    ("All values are in watt-hours.\n", "Value", "{wh}"),
    ("Meter;Unit of measure;Energy;Date\nMain;Wh;Electric;today\n\n", "Value", "{wh}"),
    ("Meter;Start date;End date;UOM;Usage\n" + "1;2026-01-01;2026-01-31;Wh;500\n" * 2, "Value", "{wh}"),
]


@pytest.mark.parametrize("header", TIMES)
def test_a_time_in_any_layout(read, header):
    assert_is_known(read("load", f"{header};Usage (kWh)\n" + rows(TIMES[header] + ";{kwh}")))


@pytest.mark.parametrize(("above", "header", "cells"), VALUES)
def test_a_unit_wherever_it_is_stated(read, above, header, cells):
    assert_is_known(read("load", f"{above}Time;{header}\n" + rows(f"{TIMES['Time']};{cells}")))


@pytest.mark.parametrize("time", ["De (heure)", ("Du (date)", "De (heure)")])
def test_unknown_headers_of_date_and_time_are_named_as_advised(read, refusal, time):
    text = "Du (date);De (heure);Au (date);À (heure);kWh\n" + rows(IN_FOUR + ";{kwh}")
    assert "site.load.columns.time to its header, or to two" in refusal("load", text)
    assert_is_known(read("load", text, columns={"time": time}))


@pytest.mark.parametrize(("header", "dated"), [("From date;From time", True), ("Valid from;Time", False)])
def test_a_single_date_counts_only_if_it_is_headed_like_the_time(read, header, dated):
    assert read("load", f"{header};kWh\n" + rows("{a:%Y-%m-%d};{a:%H:%M};{kwh}", KWH[:24])).dated == dated


def test_a_stays_date_and_time_in_two_columns(read):
    header = "Arrival (date),Arrival (time),Departure (date),Departure (time),kWh"
    stay = read("sessions", f"{header}\n2026-01-14,18:00,2026-01-16,06:00,20\n").table.iloc[0]
    assert (stay["arrival"], stay["departure"]) == tuple(MIDNIGHT + timedelta(hours=h) for h in (18, 54))


def test_a_header_above_each_day_loses_no_day(read):
    header, row = "Period,Usage (kWh)\n", TIMES["Period"] + ",{kwh}"
    later = rows(row, KWH[3:], MIDNIGHT + 3 * QUARTER)
    assert_is_known(read("load", f"{header}{rows(row, KWH[:3])}\nData for the next day\n{header}{later}"))


def test_an_american_export_that_was_saved_with_the_day_first(read):
    first = datetime(2026, 2, 3, tzinfo=NEW_YORK)
    body = rows("Electric usage,{a:%d/%m/%Y},{a:%H:%M},{b:%H:%M},{kwh}", first=first)
    assert_is_known(read("load", "TYPE,DATE,START TIME,END TIME,USAGE (kWh)\n" + body), first=first)


def with_registers(row, names, kwh=KWH, first=MIDNIGHT):
    """The first two of `names` count the load in turns, and the others what is fed in."""
    half = len(kwh) // 2
    return "".join(
        rows(f"{row};{name}", part if n < 2 else [0.0] * len(part), first + n % 2 * half * QUARTER)
        for n, (name, part) in enumerate(zip(names, [kwh[:half], kwh[half:]] * 2, strict=True))
    )


REGISTERS = [
    ("Offtake Night", "Offtake Day", "Injection Night", "Injection Day"),
    ("1.8.2", "1.8.1", "2.8.2", "2.8.1"),
    ("Night import", "Day import", "Night export", "Day export"),
]


@pytest.mark.parametrize("names", REGISTERS)
def test_registers_that_take_turns_are_offered_together(read, refusal, names):
    text = "Time;Volume;Unit;Register\n" + with_registers(TIMES["Time"] + ";{kwh};kWh", names)
    used, fed_in = offered_where(refusal("load", text))
    assert_is_known(read("load", text, **used))
    assert set(read("load", text, **fed_in).load_kw.values) == {0}


def test_each_of_two_columns_of_one_name_can_be_chosen(read, refusal):
    hourly = [f"{sum(KWH[n : n + 4]):.2f},kWh" if n % 4 == 0 else "-,-" for n in range(len(KWH))]
    lines = rows(TIMES["Time"] + ",HOUR,{wh},Wh").splitlines()
    text = "Time,Usage,Units,Usage,Units\n" + "\n".join(map(str.replace, lines, ["HOUR"] * len(KWH), hourly))
    assert "any of 'Usage #1', 'Usage #2': set site.load.columns.load_kw" in refusal("load", text)
    assert_is_known(read("load", text, columns={"load_kw": "Usage #2"}))
    assert spans(read("load", text, columns={"load_kw": "Usage #1"}).load_kw)[0] == (
        "2026-01-14T05:00",
        60,
        1.58,
    )


def spring(*hours, header="time", zero=None):
    """Hourly rows around 8 March 2026, whose early rows have `hours`. Each holds its hour of the day + 1."""
    days = {7: range(24), 8: [0, 1, *hours, *range(4, 24)], 9: range(24)}
    lines = (f"2026-03-{d:02} {h:02}:00,{(h + 1) * ((d, h) != (8, zero))}\n" for d in days for h in days[d])
    return f"{header},load_kw\n" + "".join(lines)


@pytest.mark.parametrize(
    ("text", "at_three"), [(spring(2), 3), (spring(2, 3, zero=2), 4)], ids=["late", "filler"]
)
def test_a_row_in_the_skipped_hour_is_named_and_the_summer_stays_on_time(read, text, at_three):
    load = read("load", text)
    found = {start: value for start, _, value in spans(load.load_kw)}
    assert (len(found), found["2026-03-08T07:00"], found["2026-03-09T04:00"]) == (71, at_three, 1)
    assert re.search("the clocks skipped.*row 28", notes(load))


def test_a_file_that_runs_through_the_skipped_hour_is_offered_each_clock(read, refusal):
    zones = re.findall(r'"(.*?)"', refusal("load", spring(2, 3)))
    last = [spans(read("load", spring(2, 3), timezone=zone).load_kw)[-1][0] for zone in zones]
    assert last == ["2026-03-10T03:00", "2026-03-10T04:00", "2026-03-09T23:00"]


@pytest.mark.parametrize(
    ("kind", "header", "cells", "odd"),
    [
        ("prices", "price_per_kwh,currency", "{kwh},EUR", "2026-01-14 05:00,0.3,n.v."),
        ("load", "load_kw", "{kwh}", "01/02/2026 05:00,0.3"),
        ("weather", "pv_kw", "{kwh}", "2026-01-14 05:00,-50"),
    ],
)
def test_one_odd_row_costs_that_row(read, kind, header, cells, odd):
    lines = rows(f"{TIMES['Time']},{cells}").splitlines()
    account = read(kind, "\n".join([f"time,{header}", *lines[:20], odd, *lines[21:]])).account
    assert [(one.count, one.first_rows) for one in account.left_out][0] == (1, (22,))


def records(**cells):
    return [{"deliveryStart": f"2026-01-14T0{hour}:00Z", **cells} for hour in range(4)]


@pytest.mark.parametrize(
    ("document", "keys"),
    [
        ([{"unit": "SEK/MWh", "averagePrice": 1.9, "prices": records(price=1.9)}], {}),
        ([{"unit": "SEK/MWh", "prices": records(price=1.9)}], {"units": {"price_per_kwh": "per MWh"}}),
        ({"data": [{"currency": "SEK", "meta": {"priceUnit": "MWh"}, "prices": records(price=1.9)}]}, {}),
        (
            {
                "a": {"unit": "EUR/kWh", "prices": records(price=5)},
                "b": {"unit": "SEK/MWh", "prices": records(price=1.9)},
            },
            {"sheet": "b.prices"},
        ),
        (
            {
                "multiAreaEntries": records(entryPerArea={"SE3": 1.9}),
                "blockPriceAggregates": records(averagePricePerArea={"SE3": {"average": 7, "max": 8}}),
                "currency": "SEK",
            },
            {},
        ),
    ],
)
def test_a_unit_and_a_currency_beside_a_list(read, document, keys):
    prices = read("prices", json.dumps(document), **keys)
    assert prices.price_per_kwh.values == pytest.approx([0.0019] * 4)
    assert (prices.currency, prices.account.units["price_per_kwh"]) == ("SEK", "SEK per MWh")


@pytest.mark.parametrize("above", ["Prices in euros per megawatt hour", "Area,Currency,Unit\nFI,EUR,MWh\n"])
def test_a_currency_above_the_header(read, above):
    prices = read("prices", f"{above}\nTime,Price\n" + rows(TIMES["Time"] + ",1.9"))
    assert (prices.price_per_kwh.values[0], prices.currency) == (pytest.approx(0.0019), "EUR")


def test_an_unknown_unit_beside_a_list_is_not_passed_over(refusal):
    assert "'EUR/GJ'" in refusal("prices", json.dumps({"unit": "EUR/GJ", "prices": records(price=1.9)}))


@settings(max_examples=tries(120))
@given(
    first=st.datetimes(datetime(2015, 1, 1), datetime(2035, 1, 1)),
    wh=st.lists(st.integers(1, 90_000), min_size=20, max_size=40),
    time=st.sampled_from(list(TIMES)),
    value=st.sampled_from(VALUES),
    registers=st.sampled_from([None, *REGISTERS]),
    separator=st.sampled_from(";\t|"),
    dice=st.randoms(use_true_random=False),
)
def test_a_known_load_in_a_random_layout_is_read_back_or_refused(
    read, first, wh, time, value, registers, separator, dice
):
    first, kwh = (
        first.replace(hour=22, minute=0, second=0, microsecond=0, tzinfo=UTC),
        [one / 1000 for one in wh],
    )
    (above, header, cells), row = value, TIMES[time]
    row = f"{row};{cells}"
    body = with_registers(row, registers, kwh, first) if registers else rows(row, kwh, first)
    lines = body.splitlines()
    dice.shuffle(lines)
    text = "\n".join([f"{above}{time};{header}{';Register' * bool(registers)}", *lines]).replace(
        ";", separator
    )
    keys = {"timezone": "UTC", "date_order": "dmy", "decimal": "."}
    try:
        try:
            load = read("load", text, **keys)
        except InputError as error:
            offered = [one for one in offered_where(str(error)) if registers[0] in one["where"]["Register"]]
            if not offered:
                raise
            load = read("load", text, **keys, **offered[0])
    except InputError as error:
        assert "running total" in str(error)  # such values were drawn
    else:
        assert_is_known(load, kwh, first)
