"""The twin against measured power. Every expected value is by hand.

The twin draws 4 kW for `a` from 08:00 to 10:00, 2 kW for `b` from 09:00 to 11:00, and 3 kW for `c`, which
follows `a` on its connector, from 15:00 to 16:00: 15 kWh, with a peak of 6 kW.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twin
from plots.figures.canvas import Sheet
from scenarios.day import build_day
from solvers.plan import SolveOptions
from tests.depth import thorough
from tests.plots.test_figures import assert_legible
from twin.audit.meters import read_meters
from twin.flow import play
from twin.tabulate.measured import with_measured

CASE = """\
[site]
timezone = "Europe/Oslo"
pv_peak_kw = 0
grid_limit_kw = 20
[day]
date = 2027-06-01
[weather]
air_c = 20
[forecast]
scenarios = 1
[tariff]
price_per_kwh = 1
[fleet]
file = "sessions.csv"
"""
SESSIONS = """\
vehicle,arrival,departure,arrival_soc,arrival_c,charge_point,connector
a,08:00,12:00,0.3,20,CP-1,1
b,09:00,18:00,0.3,20,CP-1,2
c,14:00,18:00,0.3,20,CP-1,1
"""
TWIN = {"a": (8, 10, 4), "b": (9, 11, 2), "c": (15, 16, 3)}
REAL = TWIN | {"a": (8, 10, 5)}  # 2 kWh more, and a peak of 7 kW


def given(problem):
    hour = 7 + np.arange(problem.steps) / 4
    charge_kw = np.array([kw * ((start <= hour) & (hour < end)) for start, end, kw in TWIN.values()], float)
    return twin.Plan(charge_kw, 0 * charge_kw)


def wide(minutes=15, spans=REAL):
    times = pd.date_range("2027-06-01", "2027-06-02", freq=f"{minutes}min", name="time")
    hour = times.hour + times.minute / 60
    return pd.DataFrame(
        {n: kw * ((start <= hour) & (hour < end)) for n, (start, end, kw) in spans.items()}, times
    )


def long(table, name="vehicle", value="power_kw"):
    return table.melt(var_name=name, value_name=value, ignore_index=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    (folder / "case.toml").write_text(CASE)
    (folder / "sessions.csv").write_text(SESSIONS)
    return folder


@pytest.fixture(scope="module")
def against(folder):
    """Sets one replay against any table."""
    case = twin.load_case(folder)
    result, played = (
        twin.run(case, scheme=given),
        play(case, build_day(case), given, "open-loop", SolveOptions()),
    )

    def compare(table, **keys):
        own = case.with_values({f"measured.{key}": value for key, value in keys.items()})
        return with_measured(result, replace(played, case=own), read_meters(own, played.day, table))

    return compare


def errors(result):
    return {
        row["vehicle"] or row["scope"]: (round(row["error_kwh"], 6), round(row["peak_error_kw"], 6))
        for row in result.measured_errors.to_dict("records")
    }


def spans(result):
    rows = result.measured_spans.to_dict("records")
    return [(row["vehicle"] or row["scope"], f"{row['time']:%H:%M}-{row['end_time']:%H:%M}") for row in rows]


def notes(result):
    return " ".join(result.summary["notes"])


def on_connectors(table):
    return pd.DataFrame({"1": table["a"] + table["c"], "2": table["b"]})


def registers(table):
    return 1000 + table.shift(fill_value=0).cumsum() / 4


@pytest.mark.parametrize(
    "table",
    [
        wide(),
        wide(1).add_suffix(" power [W]") * 1000,
        wide(10).add_suffix("_kw"),
        wide(60).rename(columns=str.upper).add_suffix(" (kWh)"),
        registers(wide()).add_suffix("_kwh"),
        long(wide(5)),
        long(wide(), "Meter"),
        long(wide()).assign(
            vehicle=lambda rows: np.where(rows.index.minute, rows["vehicle"], rows["vehicle"].str.upper())
        ),
        long(wide() / 4, "Vehicle ID", "Energy (kWh)"),
        long(registers(wide()), value="Meter reading (kWh)"),
        long(wide(), value="Drawn (kW)").iloc[::-1],
        on_connectors(wide()).add_prefix("CP-1/"),
        long(on_connectors(wide()), "connector").assign(charge_point="cp-1"),
        long(on_connectors(wide()), "connector").assign(charge_point="CP-1", vehicle="a card"),
    ],
    ids=lambda table: f"{table.columns[-1]} {len(table)}",
)
def test_chargers_in_any_layout_unit_and_spacing(against, table):
    result = against(table)
    assert errors(result) == {"chargers": (-2, -1), "a": (-2, -1), "b": (0, 0), "c": (0, 0)}
    assert spans(result) == [("chargers", "08:00-10:00"), ("a", "08:00-10:00")]
    assert "gaps" not in notes(result) and result.summary["measured"]["site"] is None


@pytest.mark.parametrize(
    ("header", "minutes", "factor"), [("grid_kw", 5, 1), ("Import (kWh)", 30, 0.5), ("Uttag (kW)", 15, 1)]
)
def test_the_sites_meter(against, header, minutes, factor):
    result = against(factor * wide(minutes).sum(axis=1).to_frame(header).assign(ID=7))
    site = result.summary["measured"]["site"]
    assert errors(result) == {"site": (-2, -1)} and "taken for the site's meter" in notes(result)
    assert (site["measured_kwh"], site["twin_kwh"], site["error_fraction"]) == pytest.approx(
        (17, 15, -2 / 17)
    )
    assert result.station["measured_grid_kw"].max() == pytest.approx(7)


def test_the_twins_own_tables_have_no_error(against):
    result = against(wide())
    assert errors(against(result.station)) == {"site": (0, 0)}
    assert set(errors(against(result.vehicles.drop(columns="measured_kw"))).values()) == {(0, 0)}


def test_a_slow_meter_is_set_against_the_twins_mean_over_its_own_rows(against):
    """From 07:30, the twin's hours hold 2, 5, 4 and 1 kWh. The half hours at the day's ends are in no row."""
    hourly = wide(30, TWIN).sum(axis=1).resample("h", offset="30min").mean().to_frame("grid_kw")
    result = against(hourly)
    assert errors(result) == {"site": (0, 0)} and not spans(result)
    assert result.measured_errors[["twin_peak_kw", "gap_h"]].values.tolist() == [[5, 1]]


def test_a_meter_that_runs_backwards_is_taken_for_a_net_one(against):
    site_kw = wide(spans=TWIN | {"sun": (12, 13, -2)}).sum(axis=1).to_frame("grid_kw")
    result = against(site_kw)
    assert errors(result) == {"site": (2, 0)} and "draw less export" in notes(result)


def test_gaps_and_unknown_names_are_said_and_never_filled(against):
    table = wide(5).assign(visitor=7).drop(columns="c").astype(float)
    table.loc["2027-06-01 08:35":"2027-06-01 08:50", "a"] = np.nan
    for layout in (table, long(table).dropna()):
        result = against(layout)
        (row,) = result.measured_errors.query("vehicle == 'a'").to_dict("records")
        assert [row[key] for key in ("measured_kwh", "twin_kwh", "gap_h", "twin_in_gaps_kwh")] == [
            7.5,
            6,
            0.5,
            2,
        ]
        assert all(part in notes(result) for part in ("a (08:30–09:00)", "so: visitor", "no reading for c"))
        assert result.station["measured_load_kw"].isna().sum() == 2 + 16  # a's gap, and c's stay


def test_a_log_of_the_stays_alone_has_no_gap_and_an_early_start_counts(against):
    rows = long(wide(5, TWIN | {"b": (8.5, 11, 2)})).reset_index()
    hour = rows["time"].dt.hour
    result = against(rows[(rows["vehicle"] == "b") & (hour >= 8) & (hour < 18)])
    assert errors(result)["b"] == (-1, 0) and "gaps" not in notes(result)


def test_a_log_of_changes_holds_each_until_the_next(against):
    changes = {"06:53": 0, "08:00": 4, "09:00": 6, "10:05": 2, "11:00": 0, "15:00": 3, "16:00": 0, "23:00": 0}
    result = against(
        pd.DataFrame({"time": [f"2027-06-01 {at}" for at in changes], "grid_kw": changes.values()})
    )
    assert errors(result)["site"] == pytest.approx((-1 / 3, 0), abs=1e-5)
    assert spans(result) == [("site", "10:00-10:15")]


def test_stays_that_one_meter_counts_at_once_are_compared_together(against):
    result = against(wide().sum(axis=1).to_frame("CP-1 (kW)"), tolerance_kw=1.5)
    assert errors(result)["a + b + c"] == (-2, -1) and not spans(result)


def test_a_building_a_wrong_unit_and_a_doubled_meter_are_pointed_out(against):
    site_kw = wide().sum(axis=1).to_frame("grid_kw")
    assert "about 1.5 kW while the twin draws nothing" in notes(against(site_kw + 1.5))
    assert "Warning: DataFrame has 0.00113 times" in notes(against(site_kw / 1000))
    assert "several meters count a at the same time" in notes(against(wide().assign(A=wide()["a"])))


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (wide().shift(3, freq="D"), "runs from 2027-06-04 00:00 to .* Set day.date"),
        (wide().add_prefix("x"), "It has xa, xb, xc, and the day has a, b, c, on CP-1"),
        (long(wide()).drop(columns="power_kw"), "no column is known to hold the measured power"),
        (wide() * 1000, "probably watts"),
        (wide().assign(a_kw=1), "two columns are of"),
        ([1, 2], "a path or a DataFrame, not a list"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_table_that_says_nothing_of_the_day_is_refused(against, table, expected):
    with pytest.raises(twin.InputError, match=expected):
        against(table)


def test_a_spreadsheets_copy_reads_the_same(against, tmp_path):
    table = long(wide() * 1.01, "Fahrzeug", "Leistung (kW)")
    table.to_csv(tmp_path / "m.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", encoding="utf-16")
    assert errors(against(tmp_path / "m.csv")) == errors(against(table))


def test_the_command_prints_it_and_the_saved_results_keep_it(tcsc, folder):
    wide().assign(grid_kw=wide().sum(axis=1)).to_csv("real.csv")
    twin.plan(folder, scheme=given).save("plan")
    code, out, _ = tcsc("replay", folder, "--plan", "plan", "--measured", "real.csv", "--no-report")
    assert code == 0 and "site's meter 17.0 15.0 -2.0 -11.8% 7.0 6.0 -1.0" in out
    assert "08:00–10:00, a: 5.0 kW was measured. The twin has 4.0, and 2.0 kWh less." in out
    saved = twin.load_result("results/replay")
    assert saved.summary == json.loads(Path("results/replay/summary.json").read_text())
    assert errors(saved)["a"] == (-2, -1) and saved.vehicles["measured_kw"].max() == 5
    assert tcsc("replay", folder)[0] == 2


@thorough
def test_the_figures_and_the_page_show_both(against, tmp_path, monkeypatch):
    table = wide().assign(grid_kw=wide().sum(axis=1)).astype(float)
    table.loc["2027-06-01 09:00", "b"] = np.nan
    result = against(table)
    result.save(tmp_path, report=False)
    for name, saved in twin.load_result(tmp_path).tables.items():
        pd.testing.assert_frame_equal(saved, result.tables[name], obj=name)
    for figure, options in (
        ("measured", {}),
        ("measured", {"vehicle": "b"}),
        ("station", {}),
        ("vehicle", {}),
    ):
        ax = result.plot(figure, Sheet().add_subplot(), **options)
        assert "Measured" in [text.get_text() for text in ax.get_legend().get_texts()]
        assert_legible(ax, monkeypatch)
    assert tmp_path / "measured.png" in twin.report(tmp_path)
    assert "5.0 kW was measured" in (tmp_path / "report.html").read_text(encoding="utf-8")


@thorough
def test_with_no_plan_the_example_is_planned_afresh(tcsc):
    tcsc("init", "depot", "--example", "Tomorrow")
    summary = twin.replay("depot", measured="depot/measured.csv", scheme="instant-heat").summary
    assert len(summary["measured"]["vehicles"]) == 4 and "planned afresh" in " ".join(summary["notes"])
