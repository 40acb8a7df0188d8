"""Prices in another currency than the case names are never relabelled in silence."""

import pytest

import twin

BARE = {"tariff.periods": None, "tariff.price_per_kwh": None, "fleet.count": 0, "forecast.scenarios": 1}


def notes(values):
    account = twin.check(twin.load_case("paper-day", BARE | values))
    return [note for note in account["notes"] if "currency" in note or "exchange_rate" in note]


@pytest.mark.parametrize(
    ("stated", "named", "rate", "said"),
    [
        ("EUR", "NOK", None, "Warning: spot.csv is in EUR, and its prices are shown as NOK, unconverted"),
        ("SEK", "NOK", None, "Warning: spot.csv is in SEK"),
        ("EUR", "NOK", 11.5, "spot.csv is in EUR, and each is taken as 11.5 NOK"),
        ("NOK", "nok", 11.5, "Warning: spot.csv is in nok already"),
        ("$", "CAD", 1.4, "spot.csv is in $, and each is taken as 1.4 CAD"),
        ("EUR", "€", None, None),
        ("NOK", "kr", None, None),
        ("EUR", None, None, None),
    ],
)
def test_a_price_file_against_the_named_currency(tmp_path, stated, named, rate, said):
    rows = "".join(f"{hour:02}:00,0.1\n" for hour in range(24))
    (path := tmp_path / "spot.csv").write_text(f"time,Price ({stated}/kWh)\n{rows}", encoding="utf-8")
    found = notes({"tariff.file": str(path), "tariff.currency": named, "tariff.exchange_rate": rate})
    assert [note[: len(said or "")] for note in found] == [said] * bool(said)


@pytest.mark.parametrize(("named", "warned"), [("CAD", True), ("kr", True), ("$", False), ("usd", False)])
def test_the_default_prices_are_us_dollars(named, warned):
    assert ["are in US dollars" in note for note in notes({"tariff.currency": named})] == [True] * warned
