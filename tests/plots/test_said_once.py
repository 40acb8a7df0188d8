"""A page says what matters, once, and in the case's currency."""

import re

import pytest

from plots.report.day import headline
from plots.report.findings import Findings
from plots.report.page import page
from tests.depth import thorough
from tests.plots.results import day, drawn, study
from tests.plots.test_report import words

IMAGES = dict.fromkeys(("station", "weather", "cost"), (bytes(24), ""))
SUN, FLEET = "the real sun", "the vehicles that really came"


def with_split(sun, fleet):
    summary, tables = day("mild")
    sizes = {"sun": sun, "fleet": fleet}
    findings = [
        one | {"size": sizes.get(one["cause"], 0.0)} if one["kind"] == "cost split" else one
        for one in summary["audit"]["findings"]
    ]
    audit = summary["audit"] | {"findings": findings, "cost_split": sizes}
    return summary | {"audit": audit, "realized": summary["realized"] | {"cost": 10.0}}, tables


@pytest.mark.parametrize(
    ("sun", "fleet", "said", "charted"),
    [
        (0, 0.01, None, False),  # a trifle, of a bill of 10
        (7, 0, f"7.00 USD over the plan's, because of {SUN}.", False),
        (-7, 0.2, f"6.80 USD under the plan's, mostly because of {SUN}.", False),
        (3, -5, f"2.00 USD under the plan's: −5.00 from {FLEET}; +3.00 from {SUN}.", True),
    ],
)
def test_the_cost_split_is_a_sentence_or_a_chart(sun, fleet, said, charted):
    summary, tables = with_split(sun, fleet)
    told = [line for line in headline(summary, tables)["largest"] if line.startswith("The bill was")]
    assert told == [f"The bill was {said}"] * bool(said)
    source = page("day", summary, tables, IMAGES)
    assert ('alt="The cost figure"' in source) == charted
    assert source.count("The bill was") == (bool(said) and not charted)
    assert "came from" not in source


@pytest.mark.parametrize("name", ["mild", "cold snap", "given plan"])
def test_no_finding_stands_twice_and_no_shortfall_is_lost(name):
    summary, tables = day(name)
    text = words(page("day", summary, tables, IMAGES))
    for finding in summary["audit"]["findings"]:
        opening = finding["message"].partition(". ")[0]
        needed = finding["kind"] in ("short", "cold headroom") and (finding["size"] or 0) >= 0.05
        assert needed <= text.count(opening) <= 1, opening


def test_a_tolerated_miss_is_on_its_vehicles_card_and_a_trifle_nowhere():
    missed = [
        {"kind": "undelivered", "cause": "grid", "vehicle": name, "size": kwh, "message": f"{name} missed."}
        for name, kwh in (("a", 0.4), ("b", 0.01))
    ]
    audit = {"findings": missed, "cost_split": {}, "tolerances": {"unmet_kwh": 0.5}}
    findings = Findings({"audit": audit, "realized": {"cost": 1}})
    assert (findings.largest(), findings.by_vehicle()) == ([], {"a": ["a missed."]})


def test_a_warning_stands_above_the_verdict():
    summary, tables = day("mild")
    text = words(page("day", summary | {"notes": ["A note.", "Warning: in EUR."]}, tables, IMAGES))
    assert text.count("in EUR") == 1 and text.index("in EUR") < text.index("Pass") < text.index("A note.")


def test_a_site_without_pv_hears_nothing_of_it():
    result = day("no pv, negative prices")
    assert "Solar usage" not in page("day", *result, IMAGES)
    assert len(drawn("weather", result).figure.axes) == 1
    assert not any("PV" in text.get_text() for text in drawn("station", result).get_legend().get_texts())


@thorough
def test_a_currency_stays_text():
    odd = "$<b>\\o$"  # as mathematics it cannot be drawn
    for (summary, tables), figure in ((day("mild"), "station"), (study("compare"), "compare")):
        summary = summary | {"currency": odd}
        ax = drawn(figure, (summary, tables))
        ax.figure.draw_without_rendering()
        assert any(f"{odd}/kWh" in one.get_xlabel() + one.get_ylabel() for one in ax.figure.axes)
        source = page(summary.get("study", "day"), summary, tables, IMAGES)
        assert odd not in source and f"Cost ({odd})" in words(source)


def test_one_of_a_thing_is_singular():
    text = words(page("day", *day("one step"), IMAGES))
    assert "in 1 step of" in text and not re.search(r"\b1 (step|vehicle|pack|scenario)s\b", text)
