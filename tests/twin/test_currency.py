"""`tariff.currency` labels money everywhere, and changes no number."""

import json

import pytest

import twin
from scenarios.errors import InputError
from tests.depth import thorough

SMALL = {"fleet.count": 1, "forecast.scenarios": 2, "day.step_minutes": 60}


def named(currency):
    return twin.load_case("paper-day", SMALL | {"tariff.currency": currency})


@pytest.mark.parametrize("name", ['""', '"  "', "Norwegian kroner", "kr\n", "\x1b[31m", "\u202eNOK", 578])
def test_a_name_is_short_printable_text(name):
    with pytest.raises(InputError, match=r"tariff\.currency = .*1 to 8 printable signs"):
        named(name)


def test_a_currency_alone_keeps_the_default_prices():
    bare = {"tariff.periods": None, "tariff.price_per_kwh": None}
    plain, in_kr = (twin.check(named(name).with_values(bare)) for name in (None, "kr"))
    assert (plain["currency"], in_kr["currency"]) == (None, "kr")
    assert in_kr["day"] == plain["day"] and in_kr["day"]["price_high_per_kwh"] == pytest.approx(0.2209)
    assert "A kWh bought, in kr, fees included:" in in_kr["bill"]["lines"]


@thorough
def test_summaries_name_it_and_no_number_moves(tmp_path):
    plain, in_kr = (twin.run(named(name), scheme="smart-heat") for name in (None, "kr"))
    assert (plain.summary["currency"], in_kr.summary["currency"]) == (None, "kr")
    assert in_kr.summary["realized"] == plain.summary["realized"]
    assert twin.plan(named("kr"), scheme="smart-heat", samples=0).summary["currency"] == "kr"
    study = twin.compare(named("kr"), scheme="smart-heat", dispatch="open-loop", jobs=1).attrs["summary"]
    assert study["currency"] == "kr"

    plain.save(tmp_path, report=False)
    older = {key: value for key, value in plain.summary.items() if key != "currency"}
    (tmp_path / "summary.json").write_text(json.dumps(older))
    assert twin.load_result(tmp_path).summary["currency"] is None


def test_an_export_names_it_from_a_schedule_and_from_its_folder(tcsc, tmp_path):
    schedule = twin.plan(named("CAD"), scheme="instant-heat", samples=0)
    assert twin.export(schedule).summary["currency"] == "CAD"
    schedule.save(tmp_path / "plan", report=False)
    _, out, _ = tcsc("export", "plan")
    assert "Cost, CAD" in out and " CAD, with " in out
    (tmp_path / "plan/summary.json").unlink()
    assert twin.export(tmp_path / "plan").summary["currency"] is None
