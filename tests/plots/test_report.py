"""The report's files and words."""

import html
import re
import shlex

import matplotlib
import pytest

import twin
from plots.clock import Clock
from plots.report import file_names, write_report
from plots.report.advice import day_advice, study_advice
from plots.report.day import day_content
from plots.report.sketch import LEFT, RIGHT, Sketcher
from plots.traces import tracks
from tests.depth import thorough
from tests.plots.results import DAYS, NAMES, case, day, run, study
from twin.results.drawing import draw_report


def words(page):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)).split())


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    run("cold snap").save(folder)
    return folder


def test_a_failed_day_opens_with_its_verdict_and_writes_the_files_it_names(saved):
    summary, _ = day("cold snap")
    drawn = {name for name in files(saved) if name.endswith((".png", ".html"))}
    assert drawn == set(file_names("day")) - {"measured.png"}
    text = words((saved / "report.html").read_text(encoding="utf-8"))
    short = next(one["message"] for one in summary["audit"]["findings"] if one["kind"] == "short")
    order = [
        *(f"Fail {summary['audit']['reason']}", f"Unmet energy {summary['realized']['unmet_kwh']:.1f} kWh"),
        *(
            short.partition(". ")[0],
            "What to try next",
            "Each vehicle, worst first",
            "Inputs and assumptions",
            "surprise_c -12",
        ),
    ]
    places = [text.index(part) for part in order]
    assert places == sorted(places)


@thorough
def test_the_same_result_gives_the_same_bytes_whatever_the_users_settings(tmp_path):
    formats, written = ("png", "svg", "pdf"), []
    for settings in ({}, {"font.size": 20, "savefig.bbox": "tight", "axes.facecolor": "black"}):
        (folder := tmp_path / str(len(settings))).mkdir()
        with matplotlib.rc_context(settings):
            draw_report(folder, *study("sweep"), formats)
            assert all(matplotlib.rcParams[key] == value for key, value in settings.items())
        written.append(files(folder))
    assert written[0] == written[1]
    assert set(written[0]) == set(file_names("sweep", formats))


def test_a_saved_day_is_drawn_again_byte_for_byte(saved, tmp_path):
    twin.report(saved, out=tmp_path)
    assert files(tmp_path)["report.html"] == files(saved)["report.html"]


@pytest.mark.parametrize("name", [*DAYS, "odd names", "given plan"])
def test_every_stay_has_a_card_worst_first_and_no_figure_is_missing(name):
    summary, tables = day(name)
    content = day_content(summary, tables)
    unmet_kwh = tables["stays"].set_index("vehicle")["unmet_kwh"].round(2)
    assert [unmet_kwh[card.name] for card in content["cards"]] == sorted(unmet_kwh, reverse=True)
    assert not re.search(r"\b(nan|NaT|inf)\b", repr(content))


def test_a_sketch_puts_power_where_the_table_has_it():
    # The given plan asks ev1 for 7 kW, the panel's top, in steps 8 to 13 of 30.
    _, tables = day("given plan")
    track = next(tracks(tables["vehicles"], tables["stays"]))
    sketch = Sketcher(Clock.of(tables["station"]["time"])).sketch(track)
    start, end = (round(LEFT + (RIGHT - LEFT) * step / 30) for step in (8, 14))
    level = {label: y for y, label in sketch.levels}
    assert sketch.paths["planned"] == f"M{LEFT} {level['0 kW']}H{start}V{level['7 kW']}H{end}V{level['0 kW']}"


def followed(advice):
    """Return the case's values and the arguments that a piece of advice stands for."""
    parts, values, how = shlex.split(advice.options), {}, {}
    for option, value in zip(parts[::2], parts[1::2], strict=True):
        if option == "--set":
            values.update([value.split("=", 1)])
        else:
            how[option.removeprefix("--")] = value
    return values, how


@thorough
def test_the_first_two_pieces_of_advice_each_cure_most_of_a_cold_surprise():
    cold = case({"weather.surprise_c": -14})
    failed = twin.run(cold)
    unmet_kwh = failed.summary["realized"]["unmet_kwh"]
    assert unmet_kwh > 5
    for values, how in map(followed, day_advice(failed.summary, failed.tables)[:2]):
        assert twin.run(cold.with_values(values), **how).summary["realized"]["unmet_kwh"] < unmet_kwh / 4


def test_all_advice_names_real_keys():
    advice = [one for name in (*DAYS, "odd names", "given plan") for one in day_advice(*day(name))]
    advice += [
        one
        for kind in ("compare", "sweep", "season")
        for one in study_advice(study(kind)[0], study(kind)[1][kind])
    ]
    keys = set()
    for values, _ in map(followed, advice):
        case().with_values(values)
        keys |= set(values)
    assert keys >= {"weather.surprise_c", "fleet.pack", "day.date", "site.chargers"}


def test_a_stay_of_no_length_is_not_blamed_on_the_chargers():
    advice = day_advice(*day("odd names"))
    assert advice[0].text.startswith("The limit is time: ") and advice[0].vehicle == NAMES[0]
    assert not any("chargers" in one.options for one in advice)


def test_the_advice_on_a_small_connection_is_the_audits_cure_and_a_new_plan_bears_it_out():
    tight = case({"site.grid_limit_kw": 1, "site.pv_peak_kw": 0, "fleet.pack": "van"})
    failed = twin.run(tight)
    worst = failed.audit[failed.audit["kind"] == "short"].iloc[0]
    advice = day_advice(failed.summary, failed.tables)[0]
    values, _ = followed(advice)
    assert worst["limit"] == "grid" and worst["cure"] in advice.text
    assert float(values["site.grid_limit_kw"]) == pytest.approx(1 + worst["cure_size"])
    unmet_kwh = twin.run(tight.with_values(values), dispatch="track").summary["realized"]["unmet_kwh"]
    assert unmet_kwh < failed.summary["realized"]["unmet_kwh"] / 10


def test_a_study_lists_the_runs_that_gave_no_result(tmp_path):
    summary, tables = study("season")
    write_report(tmp_path, summary, tables)
    text = words((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert f"2 of 6 pass {summary['headline'][0]}" in text
    assert "2023-01-07 broken, open-loop RuntimeError: <script>no plan</script>" in text
