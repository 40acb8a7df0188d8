"""Clocks, ends and units in other words than ours. Values are converted by hand; the site is in New York."""

import json
from zoneinfo import ZoneInfo

import pytest

from tests.scenarios.readers.files import hourly, notes, spans

PRICE = "Price (EUR/MWh)"
ROWS = hourly("2024-07-15 {h}:00;{n}")


def first_start(prices):
    return spans(prices.price_per_kwh)[0][0].removeprefix("2024-07-15T")


@pytest.mark.parametrize(
    ("header", "start"),
    [
        *((end, "13:00") for end in ("period_end", "ReadingEndTime", "Zeit bis", "Sluttid", "Date de fin")),
        *(
            (other, "14:00")
            for other in ("Kalenderzeit", "Time (ascending)", "Gjeldende tid", "Time (set to local)")
        ),
    ],
)
def test_a_header_says_that_times_are_ends(read, header, start):
    assert first_start(read("prices", f"{header};{PRICE}\n{ROWS}", columns={"time": header})) == start


@pytest.mark.parametrize(
    ("top", "start", "said"),
    [
        ("Time (UTC + 2)", "08:00", False),
        ("time_utc_plus_2", "08:00", False),
        ("Time (UTC - 10 min mean)", "10:00", False),
        ("Time (Central Standard Time)", "16:00", False),
        ("Zeit (Winterzeit)", "15:00", False),
        ("Local time (not UTC)", "14:00", False),
        ("Time (UTC, not local)", "10:00", False),
        ("time_non_utc", "14:00", True),
        ("Times are not in UTC\nTime", "14:00", True),
        ("Time zone: local (not UTC+1)\nTime", "14:00", True),
        ("Timezone: -07:00\nTime", "17:00", False),
        ("date: Date and Time (utc)\nTime", "10:00", True),
        ("Time zone: (UTC-06:00) Central Time (US & Canada)\nTime", "16:00", True),
    ],
)
def test_a_zone_in_other_words(read, top, start, said):
    prices = read("prices", f"{top};{PRICE}\n{ROWS}")
    assert (first_start(prices), "tariff.timezone" in notes(prices)) == (start, said)


def test_eastern_standard_time_is_australias_there(read):
    prices = read("prices", f"Time (Eastern Standard Time);{PRICE}\n{ROWS}", ZoneInfo("Australia/Sydney"))
    assert first_start(prices) == "00:00"


@pytest.mark.parametrize(("end", "hours"), [("End", 5), ("End (local)", 9)])
def test_both_ends_of_a_stay_keep_the_clock_that_one_names(read, end, hours):
    stay = read("sessions", f"Start (UTC),{end},kWh\n2024-07-15 10:00,2024-07-15 15:00,9\n").table.iloc[0]
    assert (stay.departure - stay.arrival).total_seconds() == hours * 3600


def test_a_table_that_only_resembles_meteostats_is_told_its_clock(read):
    assert "taken to be in UTC" in notes(
        read("weather", "Date,Hour,Temp,RHum\n" + hourly("2024-01-15,{h},1,80"))
    )


@pytest.mark.parametrize("keys", [{}, {"columns": {"time": "dt_iso"}}])
def test_unix_time_beside_gos_spelling_of_it(read, keys):
    rows = (f"{1721037600 + 3600 * n};2024-07-15 1{n}:00:00 +0000 GMT;5\n" for n in range(3))
    assert first_start(read("prices", f"dt;dt_iso;{PRICE}\n{''.join(rows)}", **keys)) == "10:00"


def test_a_named_column_is_that_of_the_same_letter_case(read):
    text = "YY,MM,DD,hh,mm,T\nyr,mo,dy,hr,mn,degC\n" + hourly("2024,07,15,{h},30,{n}")
    columns = {"year": "YY", "month": "MM", "day": "DD", "hour": "hh", "minute": "mm", "air_c": "T"}
    assert spans(read("weather", text, columns=columns).series["air_c"])[0][0] == "2024-07-15T14:30"


@pytest.mark.parametrize("top", ["Preise in Cent pro kWh\nZeit;Preis", "Zeit;Spotpreis ct/kWh netto"])
def test_cents_among_other_words(read, top):
    assert read("prices", f"{top}\n{ROWS}").price_per_kwh.values == pytest.approx([0.01, 0.02, 0.03])


def test_a_lone_kwh_in_a_title_is_no_unit_of_a_price(refusal):
    text = "What a kWh costs\nTime;Price\n" + hourly("2024-07-15 {h}:00;12{n}")
    assert "states no unit" in refusal("prices", text)


@pytest.mark.parametrize(
    ("top", "kw"), [("Time;Wh Bezug", 0.001), ("Compteur;Unite;Pas\nA7;MW;60\nTime;Valeur", 1000)]
)
def test_a_loads_unit_before_its_name_or_under_the_word_unit(read, top, kw):
    load = read("load", f"{top}\n{ROWS}", columns={"load_kw": top.rpartition(";")[2]})
    assert load.load_kw.values[0] == pytest.approx(kw)


@pytest.mark.parametrize(
    ("title", "air_c"), [("Unit: 1/10 °C", 1.4), ("Temp (in tenths of °C)", 1.4), ("units: imperial", -10)]
)
def test_the_airs_unit_in_other_words(read, title, air_c):
    weather = read("weather", f"{title}\nTime;Temp\n" + hourly("2024-01-15 {h}:00;14"))
    assert weather.series["air_c"].values == pytest.approx([air_c] * 3)


def test_the_suns_unit_in_swedish_is_not_assumed(read):
    text = "Strålning;watt per kvadratmeter\nTid;Strålning\n" + hourly("2024-07-15 {h}:00;500")
    assert not read("weather", text, columns={"ghi_w_per_m2": "Strålning"}).account.assumed


def test_a_meters_false_high_reading_leaves_a_gap(read):
    rows = "".join(f"2024-01-15 {h:02}:00,{900 if h == 9 else 100 + 2 * h}\n" for h in range(24))
    assert set(read("load", f"time,meter_kwh\n{rows}").load_kw.values) == {2}


def test_a_log_of_short_stays_with_day_and_month_swapped(read):
    days = [f"2024-{day:02}-01" for day in range(1, 13)] + ["2024-01-13", "2024-01-14"]
    log = read("sessions", "start,end,kwh\n" + "".join(f"{day} 09:00,{day} 15:00,5\n" for day in days))
    assert "probably swapped" in notes(log)
    assert log.table.arrival[1].month == 2


@pytest.mark.parametrize(
    "header", ["Yksikkötyyppi;Alkuaika;Määrä", "Unit Type;Start Time;Quantity", "Unit;Time;Energy Consumed"]
)
def test_a_meters_usual_headers(read, header):
    rows = "".join(f"kWh;2024-01-15T10:{minute}:00Z;0,5\n" for minute in (15, 30, 45))
    assert read("load", f"{header}\n{rows}").load_kw.values == pytest.approx([2, 2, 2])


def test_a_chargers_usual_fields(read):
    stay = {"carConnected": "2024-01-15T16:00Z", "carDisconnected": "2024-01-15T20:00Z", "kiloWattHours": 7}
    assert read("sessions", json.dumps([stay])).table.energy_kwh.tolist() == [7]


@pytest.mark.parametrize(
    ("text", "keys", "advice"),
    [
        (
            f'time,end,{PRICE}\n2024-01-15 10:00,"2024-01-15 11:00,1\n' + "2024-01-15 11:00,12:00,2\n",
            {},
            "line 2",
        ),
        (f"time;{PRICE}\n{ROWS}\0\0\0\n{ROWS}", {}, "damaged in line 5"),
        ("<table><tr><td>time</td></tr></table>", {}, "web page"),
        (f"time;{PRICE}\n{ROWS}", {"columns": {"price_per_kwh": "SE3"}}, "tariff.header_row"),
    ],
)
def test_advice_fits_the_fault(refusal, text, keys, advice):
    assert advice in refusal("prices", text, **keys)
