"""Times that could be misread in silence. Expected values are converted by hand; the site is in New York."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.scenarios.readers.files import hourly, notes, seconds, spans

PRICE = "Price (EUR/MWh)"


def times(first, count, minutes=60):
    return [datetime.fromisoformat(first) + timedelta(minutes=minutes * n) for n in range(count)]


def two_clocks(header, row, count=30):
    """Prices 0, 1, 2... from 20:00 UTC, with a second clock that is an hour ahead."""
    rows = (
        row.format(utc=f"{at:%Y-%m-%d %H:%M}", local=f"{at + timedelta(hours=1):%Y-%m-%d %H:%M}") + f";{n}\n"
        for n, at in enumerate(times("2024-01-15 20:00", count))
    )
    return f"{header};{PRICE}\n" + "".join(rows)


def starts_h(prices, first="2024-01-15T20:00Z"):
    return ((prices.price_per_kwh.start_s - seconds(first)) / 3600).tolist()


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("HourUTC;HourDK", "{utc};{local}", {}),
        ("HourDK;HourUTC", "{local};{utc}", {}),
        ("HourUTC;HourDK", "{utc};{local}", {"columns": {"time": "HourDK"}}),
        ("Date;Hour (UTC)", "{local};{utc}", {}),
        ("Hour;Date (UTC)", "{local};{utc}", {}),
        ("Czas lokalny;Czas UTC", "{local};{utc}", {}),
        ("Tid;Världstid", "{local};{utc}Z", {}),
        ("Zeit (MEZ);Zeit (UTC)", "{local};{utc}", {}),
    ],
)
def test_two_whole_times_are_never_mixed(read, header, row, keys):
    prices = read("prices", two_clocks(header, row), **keys)
    assert starts_h(prices) == list(range(30))
    assert prices.price_per_kwh.values * 1000 == pytest.approx(range(30))
    assert "Warning" not in notes(prices)


def test_a_row_whose_two_clocks_disagree_is_named(read):
    text = two_clocks("HourUTC;HourDK", "{utc};{local}").replace("\n2024-01-16 03:00", "\n2024-01-18 03:00")
    prices = read("prices", text)
    assert starts_h(prices) == [hour for hour in range(30) if hour != 7]
    assert "'HourUTC' and 'HourDK' are not the same time (row 9)" in notes(prices)


def test_two_clocks_that_contradict_their_headers(read):
    assert "by their zones it is -1 h from" in notes(
        read("prices", two_clocks("UTC;Time (CET)", "{utc};{utc}"))
    )


@pytest.mark.parametrize("header", ["Tid;Slut UTC", "Tid;Issued UTC"])
def test_another_time_is_no_second_clock(read, header):
    prices = read("prices", two_clocks(header, "{utc};{local}"), timezone="UTC")
    assert "second_clock" not in prices.account.columns


def apart(header, date_h, *clocks_h):
    """The same prices, with a date and clock times that are so many hours ahead of UTC."""
    rows = (
        [
            f"{at + timedelta(hours=date_h):%Y-%m-%d}",
            *(f"{at + timedelta(hours=h):%H:%M}" for h in clocks_h),
            n,
        ]
        for n, at in enumerate(times("2024-01-15 20:00", 30))
    )
    return f"{header},{PRICE}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_a_date_goes_with_the_time_of_its_own_clock(read, refusal):
    assert starts_h(read("prices", apart("Date,Time (UTC),Time (local)", -5, 0, -5))) == list(range(30))
    assert starts_h(read("prices", apart("Date (CET),Time", 1, 1))) == list(range(30))
    assert "passes midnight and 'Date' does not turn" in refusal("prices", apart("Date,Time (UTC)", -5, 0))


@pytest.mark.parametrize(
    ("title", "start"),
    [
        ("Day-ahead prices (CET)", "09:00"),
        ("All times are in EET", "08:00"),
        ("Zeitzone: MEZ", "09:00"),
        ("Hourly prices, UTC+05:30", "04:30"),
        ("Elspot Prices in EUR/MWh", "09:00"),
        ("Time reference: Universal time (UT)", "10:00"),
        ("UTC offset: -5", "15:00"),
        ("Exported 2024-02-01 10:30 UTC", "15:00"),
    ],
)
def test_a_clock_that_a_title_names(read, title, start):
    prices = read("prices", f"{title}\ntime,{PRICE}\n" + hourly("2024-01-15 {h}:00,85"))
    assert spans(prices.price_per_kwh)[0][0] == f"2024-01-15T{start}"


@pytest.mark.parametrize(
    ("top", "first", "count", "start", "said"),
    [
        (f"Time,{PRICE}", "00:15", 96, "05:00", "read as the end"),
        (f"Time,{PRICE}", "00:15", 8, "05:15", "tariff.stamp"),
        (f"Time,{PRICE}", "00:00", 97, "05:00", ""),
        ("time,price_per_kwh", "00:15", 96, "05:15", ""),
        (f"Times mark the end of each interval\nTime,{PRICE}", "10:15", 8, "15:00", "read as the end"),
        (f"Time (HE),{PRICE}", "10:15", 8, "15:00", ""),
        ("Time Stamp,LBMP ($/MWHr),PTID", "10:15", 8, "15:00", ""),
    ],
)
def test_end_stamps(read, top, first, count, start, said):
    rows = "".join(f"{at:%m/%d/%Y %H:%M},85\n" for at in times(f"2024-01-15 {first}", count, 15))
    prices = read("prices", f"{top}\n{rows}")
    assert spans(prices.price_per_kwh)[0][:2] == (f"2024-01-15T{start}", 15)
    assert said in notes(prices) and ("stamp" in notes(prices)) == bool(said)


def test_whole_times_beside_a_column_of_hours(read):
    ends = read("prices", f"Date,Hour Ending,{PRICE}\n" + hourly("2024-01-15 {h}:00,{h},85"))
    assert spans(ends.price_per_kwh)[0][0] == "2024-01-15T14:00"
    others = read("prices", f"Date,Hour,{PRICE}\n" + hourly("2024-01-15 {h}:00,{n},85"))
    assert spans(others.price_per_kwh)[0][0] == "2024-01-15T15:00"
    assert "'Hour', which differs, is not used" in notes(others)


def test_a_stray_time_among_dates_makes_no_whole_times(read):
    text = f"Date,Time,{PRICE}\n" + hourly("2024-01-15 00:00,{h}:00,85").replace("00:00", "07:00", 1)
    assert starts_h(read("prices", text), "2024-01-15T15:00Z") == [0, 1, 2]


def test_nyisos_hourly_stamps_are_starts(read):
    prices = read("prices", "Time Stamp,LBMP ($/MWHr),PTID\n" + hourly("01/15/2024 {h}:00,85,1"))
    assert spans(prices.price_per_kwh)[0][0] == "2024-01-15T15:00"


def swapped(at):
    return f"{at:%Y-%d-%m %H:%M}" if at.day <= 12 else f"{at:%Y-%m-%d %H:%M}"


@pytest.mark.parametrize(("kind", "header"), [("weather", "air_c"), ("prices", "price_per_kwh")])
def test_a_series_with_day_and_month_swapped_is_swapped_back(read, kind, header):
    text = f"time,{header}\n" + "".join(f"{swapped(at)},1\n" for at in times("2024-01-09 00:00", 150))
    found = read(kind, text, timezone="UTC")
    series = found.series["air_c"] if kind == "weather" else found.price_per_kwh
    assert series.start_s.tolist() == (seconds("2024-01-09T00:00Z") + 3600 * np.arange(150)).tolist()
    assert "Warning" in notes(found) and "swapped back" in notes(found)
    assert "swapped back" not in notes(read(kind, text, timezone="UTC", date_order="ymd"))


def test_the_first_of_each_month_stays_where_it_is(read):
    text = "time,air_c\n" + "".join(hourly(f"2024-0{month}-01 {{h}}:00,-1", range(24)) for month in (1, 2, 3))
    assert spans(read("weather", text).series["air_c"])[24][0] == "2024-02-01T05:00"


@pytest.mark.parametrize("day", [5, 12])  # the stay lasts a month, or ends before it starts
def test_stays_with_day_and_month_swapped(read, day):
    nights = [times(f"2024-08-{on:02} 18:00", 2, 720) for on in (day, 20, 21)]
    rows = "".join(f"{swapped(arrival)},{swapped(departure)},9\n" for arrival, departure in nights)
    assert "day and month were probably swapped" in notes(read("sessions", "arrival,departure,kWh\n" + rows))


@pytest.mark.parametrize(
    "stamp",
    [
        "Mon Jan 15 2024 11:00:00 GMT+0100 (CET)",
        "Mon Jan 15 2024 11:00:00 GMT+0100 (heure normale d’Europe centrale)",
        "Mon Jan 15 2024 15:30:00 GMT+0530 (India Standard Time)",
        "Mon Jan 15 11:00:00 CET 2024",
        "Mon Jan 15 05:00:00 2024",
    ],
)
def test_dates_as_programs_print_them(read, stamp):
    assert spans(read("weather", f"time;air_c\n{stamp};-1\n").series["air_c"])[0][0] == "2024-01-15T10:00"


@pytest.mark.parametrize(
    ("wrong", "why"),
    [
        ("15.01.2024 07:00;14.01.2024 08:00", "does not end after it starts"),
        ("15.01.2024 07:00;15.02.2024 08:00", "overlaps"),
        ("15.01.2024 03:00;15.01.2024 08:00", "overlaps"),
        ("15.01.2024 02:30;15.01.2024 08:00", "overlaps"),
        ("01.15.2024 07:00;01.15.2024 08:00", "is not a time"),
    ],
)
def test_one_faulty_row_costs_that_row(read, wrong, why):
    text = f"From;To;{PRICE}\n" + hourly("15.01.2024 {h}:00;15.01.2024 {next}:00;{n}", range(23))
    prices = read("prices", text.replace("15.01.2024 07:00;15.01.2024 08:00", wrong), timezone="UTC")
    assert starts_h(prices, "2024-01-15T00:00Z") == [hour for hour in range(23) if hour != 7]
    assert f"{why}" in notes(prices) and "(row 9)" in notes(prices)


def test_sparse_rows_of_means_are_no_cover(read):
    stamps = [*times("2024-01-10 00:00", 8, 720), *times("2024-01-14 00:00", 4, 360)]
    air = read("weather", "time,air_c\n" + "".join(f"{at},-1\n" for at in stamps)).series["air_c"]
    assert (air.end_s - air.start_s).tolist() == [6 * 3600] * 4


def test_a_stays_two_clocks_check_each_other(read):
    rows = [
        "".join(f"2024-01-{day} {hour}:00," for hour in (18, 17, 23, 20 if day == 17 else 22)) + "9"
        for day in range(13, 21)
    ]
    sessions = read("sessions", "\n".join(["Start (local),Start (UTC),End (local),End (UTC),kWh", *rows]))
    assert sessions.table["arrival"].dt.strftime("%d %H").tolist() == [
        f"{day} 17" for day in (13, 14, 15, 16, 18, 19, 20)
    ]
    assert "'End (UTC)' and 'End (local)' are not the same time" in " ".join(sessions.account.notes)
