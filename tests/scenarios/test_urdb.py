"""URDB records of our own, billed by hand. The day is Monday 23 January 2023, from 07:00 to 22:00."""

import json

import pytest

from scenarios.account import account
from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.errors import InputError

NEVER, AFTERNOON = [[0] * 24] * 12, [[0] * 12 + [1] * 6 + [0] * 6] * 12
RECORD = {
    "name": "Depot",
    "energyratestructure": [[{"rate": 0.1, "adj": 0.01, "sell": 0.04}], [{"rate": 0.2, "unit": "kWh"}]],
    "energyweekdayschedule": AFTERNOON,
    "energyweekendschedule": NEVER,
    "demandratestructure": [[{"rate": 0}], [{"rate": 8, "adj": 2}]],
    "demandweekdayschedule": AFTERNOON,
    "demandweekendschedule": NEVER,
    "flatdemandstructure": [[{"rate": 9}], [{"max": 50, "rate": 4}, {"rate": 3}]],
    "flatdemandmonths": [1, 1] + [0] * 10,
    "demandwindow": 30,
}


@pytest.fixture
def case(ordinary):
    def load(content=RECORD, values=(), date="2023-01-23"):
        folder = ordinary(date=date)
        (folder / "rate.json").write_text(content if isinstance(content, str) else json.dumps(content))
        before, after = (folder / "case.toml").read_text().split("price_per_kwh = 0.1248")
        (folder / "case.toml").write_text(f'{before}urdb = "rate.json"\n{after[after.index("[fleet]") :]}')
        return load_case(folder, dict(values))

    return load


def test_energy_demand_and_selling_follow_their_schedules(case):
    day = build_day(case({"items": [RECORD]}, {"site.export_limit_kw": 5, "tariff.so_far_kw.flat": 60}))
    assert day.outlook.price_per_kwh[::4] == pytest.approx([0.11] * 5 + [0.2] * 6 + [0.11] * 4)
    assert day.outlook.export_price_per_kwh[::4].tolist() == [0.04] * 5 + [0] * 6 + [0.04] * 4
    flat, timed = day.outlook.demand
    assert (flat.name, flat.share, flat.paid, len(flat.windows)) == ("flat", 1, 50 * 4 + 10 * 3, 30)
    assert (timed.name, timed.tiers[0].per_kw, timed.share) == ("tou1", 10, pytest.approx(1 / 31))
    assert (timed.windows[0].from_h, timed.windows[-1].to_h, len(timed.windows)) == (5, 11, 12)
    assert not any("rate.json" in note for note in day.notes)


def test_a_saturday_in_march_has_its_own_rates_and_fuel_adjustment(case):
    record = RECORD | {"fuelAdjustmentsMonthly": [0, 0, 0.02] + [0] * 9}
    outlook = build_day(case(record, date="2023-03-04")).outlook
    assert outlook.price_per_kwh == pytest.approx(0.13)
    assert (outlook.demand[0].tiers[0].per_kw, outlook.demand[1].windows) == (9, ())


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"fixedmonthlycharge": 298.92}, "the fixed charge (fixedmonthlycharge = 298.92)"),
        ({"\ud800\x1b[2J": 1}, "an unknown key (  [2j = 1)"),
        ({"mincharge": 30}, "the minimum charge"),
        ({"coincidentratestructure": [[{"rate": 1}]]}, "the coincident demand charge"),
        ({"demandratchetpercentage": [0] * 11 + [0.8]}, "the demand ratchet"),
        ({"lookbackPercent": 0.6}, "the lookback"),
        ({"demandreactivepowercharge": 0.4}, "reactive power"),
        ({"demandattrs": [{"Discount": "-0.14"}]}, "demandattrs"),
        ({"standbycharge": 5}, "an unknown key (standbycharge = 5)"),
        ({"flatdemandunit": "hp"}, "the demand charge by the hp (flatdemandstructure)"),
        ({"servicetype": "Energy"}, "the supply only"),
        ({"sector": "Residential"}, "a residential rate"),
        ({"peakkwcapacitymax": 20}, "up to a demand of 20 kW"),
        ({"startdate": 1900000000}, "starts only on 2030-03-17"),
        ({"demandratestructure": [[{"rate": 0}], [{"rate": -2}]]}, "a negative rate"),
        ({"energyratestructure": [[{"rate": 1, "rider": 2}], [{"rate": 1}]]}, "rider = 2"),
        ({"flatdemandstructure": [[{"rate": None}]] * 2}, "a rate of 0 is taken where none is given"),
        ({"demandwindow": None}, "taken to be metered over 15 min"),
        ({"energyratestructure": [], "energyweekdayschedule": []}, "does not price the energy"),
        ({"enddate": 1430352000}, "ended on 2015-04-30"),
    ],
)
def test_what_is_not_billed_or_is_assumed_is_named(case, more, named):
    assert any(named in note for note in build_day(case(RECORD | more)).notes)


@pytest.mark.parametrize(
    ("unit", "per_kw", "named"), [("kVA", [15], "power factor of 1"), ("kW daily", [], "by the kW daily")]
)
@pytest.mark.parametrize("of_the_tier", [False, True])
def test_a_demand_charge_has_its_records_unit_or_its_tiers(case, unit, per_kw, named, of_the_tier):
    tier, record = ({"unit": unit}, {}) if of_the_tier else ({}, {"flatdemandunit": unit})
    day = build_day(case({"flatdemandstructure": [[{"rate": 15} | tier]]} | record))
    assert [charge.tiers[0].per_kw for charge in day.outlook.demand] == per_kw
    assert any(named in note for note in day.notes)


def test_a_mexican_rate_is_not_called_dollars(case):
    notes = " ".join(build_day(case(RECORD | {"country": "MEX"}, {"tariff.currency": "MXN"})).notes)
    assert "this rate is for MEX" in notes and "dollars" not in notes


def test_one_record_and_one_energy_tier_are_used_and_named(case):
    tiered = {"name": "First", "energyratestructure": [[{"max": 500, "rate": 0.3}, {"rate": 0.2}]]}
    for tier, price in ((None, 0.3), (2, 0.2)):
        day = build_day(case({"items": [tiered, RECORD]}, {"tariff.energy_tier": tier}))
        assert set(day.outlook.price_per_kwh) == {price}
        assert any(f"tier {tier or 1} of 2" in note for note in day.notes)
        assert "rate.json: it holds 2 records, and only the first is used: First." in day.notes


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("<html>", "not valid JSON"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ('{"name": "a", "name": "b"}', "'name' is given twice"),
        ({"items": []}, "no URDB record"),
        ({"error": {"code": "no key"}}, "no energyratestructure"),
        ({"energyratestructure": [[{"rate": float("nan")}]]}, "energyratestructure[0][0][rate] is NaN"),
        ({"energyratestructure": [[{"rate": True}]]}, "is true: it must be a number"),
        ({"energyratestructure": [[0.1]]}, "it must be a table"),
        (RECORD | {"energyweekendschedule": None}, "energyweekendschedule is missing"),
        (RECORD | {"energyweekendschedule": [[0] * 23] * 12}, "energyweekendschedule[0] is a list of 23"),
        (RECORD | {"flatdemandmonths": [2] * 12}, "flatdemandmonths names period 2"),
        (RECORD | {"flatdemandstructure": [[{"rate": 1}, {"rate": 2}]] * 2}, "needs a max"),
        (RECORD | {"demandwindow": 7}, "divide the day"),
    ],
)
def test_a_malformed_record_gets_one_message(case, content, expected):
    with pytest.raises(InputError, match="^rate.json: ") as error:
        build_day(case(content))
    assert expected in str(error.value)


def test_the_account_gives_the_bill_in_words(case):
    values = {"tariff.vat": 0.25, "site.load.kw": 4, "site.battery": {"capacity_kwh": 50, "power_kw": 25}}
    bill = account(case(RECORD | {"mincharge": 30}, values))["bill"]
    assert json.loads(json.dumps(bill)) == bill
    text = "\n".join(bill["lines"])
    for part in (
        "Not billed: the minimum charge",
        "07:00 to 12:00  0.1375\n  12:00 to 18:00  0.25\n",
        "highest 30-minute mean: all day, jan-feb.\n  In blocks: 5 a kW from 0 kW, 3.75 a kW from 50 kW.",
        "all day, mar-dec.\n  11.25 a kW.\n  It does not apply in this month.",
        "12:00 to 18:00, mon-fri.\n  12.5 a kW.",
        "\n  4.0 kW, and 60.0 kWh",
        "50 kWh and 25 kW",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("name", "energy", "demand", "unbilled"),
    [  # by hand from each record: 240 kWh, and 10 kW for one day of 31
        ("coned_sc9_nyc", 31.85, 11.37, "fixedchargefirstmeter"),
        ("xcel_colorado_rd", 11.55, 2.95, "dgrules"),
        ("peco_gs_ht", 16.78, 1.70, "coincidentratestructure"),
    ],
)
def test_real_records_for_ten_kw_through_a_weekday(samples, ordinary, name, energy, demand, unbilled):
    values = {"tariff.urdb": samples / f"tariffs/urdb_{name}.json", "day.start": "00:00", "day.hours": 24}
    day = build_day(load_case(ordinary(), values))
    assert day.outlook.price_per_kwh.sum() * 2.5 == pytest.approx(energy, abs=0.005)
    month = sum(charge.share * charge.tiers[0].per_kw * 10 for charge in day.outlook.demand)
    assert month == pytest.approx(demand, abs=0.005)
    assert any(unbilled in note for note in day.notes)
