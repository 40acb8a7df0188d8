"""Prices, in invented rows. Expected values are converted by hand; the site is in New York."""

import json

import numpy as np
import pytest

from tests.scenarios.readers.files import hourly, seconds, spans

ENTSOE = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'

# The format, the file, and the start in UTC of its first hour, which costs 0.085 a kWh.
EXPORTS = {
    "ours": ("table", "time,price_per_kwh\n" + hourly("2024-01-15 {h}:00,0.085"), "15:00"),
    "cents": ("table", "Start (UTC);Preis [ct/kWh]\n" + hourly("15.01.2024 {h}:00;8,5"), "10:00"),
    "unit in the cells": ("table", "time,price\n" + hourly("2024-01-15T{h}:00Z,85 €/MWh"), "10:00"),
    "hour ranges": ("table", "Date,Hours,Price (EUR/MWh)\n" + hourly("15-01-2024,{h} - {next},85"), "15:00"),
    "web service": (
        "table",
        json.dumps({"unix_seconds": [1705312800, 1705316400], "price": [85, 1], "unit": "EUR / MWh"}),
        "10:00",
    ),
    "entso-e, dotted": (
        "ENTSO-E",
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|SE2"\n'
        + hourly('"15.01.2024 {h}:00 - 15.01.2024 {next}:00","85.00","EUR"'),
        "09:00",
    ),
    "entso-e in utc": (
        "ENTSO-E",
        ENTSOE.replace("CET/CEST", "UTC")
        + hourly('"15/01/2024 {h}:00:00 - 15/01/2024 {next}:00:00","BZN|SE2","Without Sequence","85",""'),
        "10:00",
    ),
    "nord pool": (
        "Nord Pool",
        "Delivery Start (CET);Delivery End (CET);NO3 Price (EUR)\n"
        + hourly("15.01.2024 {h}:00:00;15.01.2024 {next}:00:00;85,00"),
        "09:00",
    ),
    "energinet": (
        "Energinet",
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n"
        + hourly("2024-01-15 {h}:00;2024-01-15 {next}:00;DK1;633,250000;85,000000"),
        "10:00",
    ),
    "smard": (
        "SMARD",
        "Datum;Anfang;Ende;Österreich [€/MWh] Originalauflösungen\n"
        + hourly("15.01.2024;{h}:00;{next}:00;85,00"),
        "09:00",
    ),
    "smard in english": (
        "SMARD",
        "Start date;End date;Austria [€/MWh] Original resolutions\n"
        + hourly("Jan 15, 2024 {h}:00 AM;Jan 15, 2024 {next}:00 AM;85.00", (9, 10)),
        "08:00",
    ),
    "iso new england": (
        "North American market",
        "Date,HE,DA Price,RT Price\n" + hourly("1/15/2024,{h},85,99"),
        "14:00",
    ),
    "nyiso": (
        "North American market",
        "Time Stamp,Name,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n"
        + hourly("01/15/2024 {h}:00,WEST,85,1"),
        "15:00",
    ),
    "pjm": (
        "North American market",
        "datetime_beginning_utc,datetime_beginning_ept,system_energy_price_da,total_lmp_da\n"
        + hourly("1/15/2024 {h}:00:00 AM,1/15/2024 {n}:00:00 AM,80,85", (6, 7)),
        "06:00",
    ),
    "ieso": ("IESO", "Date,Hour,HOEP\n" + hourly("2024-01-15,{h},85"), "14:00"),
    "aemo": (
        "AEMO",
        "REGION,SETTLEMENTDATE,RRP\n" + hourly("TAS1,2024/01/15 {h}:00:00,85", (12, 13)),
        "01:00",
    ),
}


@pytest.mark.parametrize(("name", "text", "start"), EXPORTS.values(), ids=EXPORTS)
def test_an_export(read, name, text, start):
    prices = read("prices", text)
    assert (prices.account.format, spans(prices.price_per_kwh)[0]) == (
        name,
        (f"2024-01-15T{start}", 60, 0.085),
    )


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    ("day", "edges", "first"),
    [
        ("29/03/2026", "01:30 01:45CET 03:00CEST 03:15", "2026-03-29T00:30Z"),
        (
            "26/10/2025",
            "01:45 02:00CEST 02:15CEST 02:30CEST 02:45CEST 02:00CET 02:15CET 02:30CET 02:45CET 03:00 03:15",
            "2025-10-25T23:45Z",
        ),
    ],
)
def test_quarter_hours_run_on_as_the_clocks_change(read, day, edges, first, labelled):
    stamps = [f"{day} {e[:5]}:00" + (f" ({e[5:]})" if labelled and e[5:] else "") for e in edges.split()]
    rows = [f'"{stamps[n]} - {stamps[n + 1]}","BZN|NL","1","{-n}",""\n' for n in range(len(stamps) - 1)]
    prices = read("prices", ENTSOE + "".join(rows)).price_per_kwh
    quarters = np.arange(len(rows))
    assert prices.start_s.tolist() == (seconds(first) + 900 * quarters).tolist()
    assert set(prices.end_s - prices.start_s) == {900}
    assert prices.values == pytest.approx(-quarters / 1000)


@pytest.mark.parametrize(
    ("day", "midnight", "hours"),
    [
        ("3/8/2026", "2026-03-08T05:00Z", [1, 2, *range(4, 25)]),
        ("3/8/2026", "2026-03-08T05:00Z", [1, *range(3, 25)]),
        ("3/8/2026", "2026-03-08T05:00Z", range(1, 24)),
        ("11/1/2026", "2026-11-01T04:00Z", [1, 2, "02X", *range(3, 25)]),
        ("11/1/2026", "2026-11-01T04:00Z", range(1, 26)),
    ],
)
def test_each_way_to_number_the_hours_of_a_clock_change(read, day, midnight, hours):
    rows = "".join(f"{day},{hour},{n + 10}\n" for n, hour in enumerate(hours))
    prices = read("prices", "Date,Hour Ending,LMP\n" + rows).price_per_kwh
    assert prices.start_s.tolist() == [seconds(midnight) + 3600 * n for n in range(len(hours))]
    assert prices.values == pytest.approx([(n + 10) / 1000 for n in range(len(hours))])


def test_a_days_profile_wraps_round_midnight(read):
    prices = read("prices", "from,to,price_per_kwh\n22:00,06:00,0.1\n06:00,22:00,0.2\n")
    assert not prices.dated
    assert [(minutes, price) for _, minutes, price in spans(prices.price_per_kwh)] == [
        (360, 0.1),
        (960, 0.2),
        (120, 0.1),
    ]


@pytest.mark.parametrize("blank", ["", "-", "n/e", "-9999"])
def test_a_missing_price_leaves_a_hole(read, blank):
    text = "time,price_per_kwh\n" + hourly("2024-01-15 {h}:00,0.{n}").replace("0.2", blank)
    assert spans(read("prices", text).price_per_kwh) == [
        ("2024-01-15T15:00", 60, 0.1),
        ("2024-01-15T17:00", 60, 0.3),
    ]


def test_thirty_may_be_yen_or_per_mwh(read, refusal):
    text = "time,price\n" + hourly("2024-01-15 {h}:00,30")
    assert "tariff.units.price_per_kwh" in refusal("prices", text)
    assert read("prices", text, units={"price_per_kwh": "per MWh"}).price_per_kwh.values[0] == 0.03
    assert read("prices", text.replace("price", "price_per_kwh")).price_per_kwh.values[0] == 30


def test_one_of_two_products_must_be_chosen(read, refusal):
    row = '"15/01/2024 {h}:00:00 - 15/01/2024 {next}:00:00","BZN|AT","Sequence N","N0",""'
    text = (
        ENTSOE
        + hourly(row.replace('N"', '1"').replace("N0", "50"))
        + hourly(row.replace('N"', '2"').replace("N0", "60"))
    )
    assert "tariff.where" in refusal("prices", text)
    assert set(read("prices", text, where={"Sequence": "Sequence 2"}).price_per_kwh.values) == {0.06}


def test_one_of_two_currencies_must_be_chosen(read, refusal):
    text = "time,SEK_per_kWh,EUR_per_kWh\n" + hourly("2024-01-15 {h}:00,1.1,0.1")
    assert "tariff.columns.price_per_kwh" in refusal("prices", text)
    assert read("prices", text, columns={"price_per_kwh": "SEK_per_kWh"}).currency == "SEK"


def test_numbered_periods_are_not_taken_for_one_instant(refusal):
    text = "date,period,price_per_kwh\n" + hourly("2024-01-15,{n},0.2")
    assert "the time of day" in refusal("prices", text)
