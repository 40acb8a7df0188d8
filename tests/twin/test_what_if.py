"""What the page asks of the API: a preview, a case to hand on, a fleet's size, and a case's own options."""

import json
import shutil

import pytest

import twin
from plots import live
from tests.depth import thorough


@pytest.mark.parametrize(("scheme", "roughs"), [("tcsc", [True, False]), ("instant-heat", [False])])
def test_the_last_preview_has_the_numbers_of_the_run_and_changes_none(ordinary, scheme, roughs):
    case, seen = ordinary(), []
    result = twin.run(case, scheme=scheme, preview=seen.append)
    assert [one.rough for one in seen] == roughs
    assert (
        seen[-1].summary["realized"]
        == result.summary["realized"]
        == twin.run(case, scheme=scheme).summary["realized"]
    )
    assert seen[-1].tables["stays"].equals(result.stays)
    assert all(one.summary["audit"]["verdict"] == "pass" and "expected" not in one.summary for one in seen)


def test_a_saved_case_needs_nothing_outside_its_folder(ordinary, tmp_path):
    folder = ordinary()
    (packs := tmp_path / "packs").mkdir()
    (packs / "small.toml").write_text("capacity_kwh = 20")
    (packs / "weather.csv").write_text("time,load_kw\n00:00,3\n12:00,3\n")  # the name is taken
    (folder / "sessions.csv").write_text(
        "vehicle,arrival,departure,arrival_soc,pack\na,08:00,18:00,0.4,../packs/small.toml\n"
    )
    values = {
        "site.load.file": packs / "weather.csv",
        "disruptions.heater_fails": {"a": "09:00"},
        "run.dispatch": "Track",
    }
    before = twin.check(case := twin.load_case(folder, values))
    paths = twin.save_case(case, tmp_path / "saved")
    assert sorted(path.name for path in paths) == [
        "case.toml",
        "sessions.csv",
        "small.toml",
        "weather-2.csv",
        "weather.csv",
    ]
    with pytest.raises(twin.InputError, match="already holds"):
        twin.save_case(case, tmp_path / "saved")
    for old in (folder, packs):
        shutil.rmtree(old)
    saved = twin.load_case(shutil.move(tmp_path / "saved", tmp_path / "moved"))
    after = twin.check(saved)
    assert (after["day"], after["bill"]) == (before["day"], before["bill"]) and after["day"][
        "wanted_kwh"
    ] == pytest.approx(10)
    assert (saved.run.dispatch, saved.disruptions.heater_fails) == ("track", {"a": "09:00"})


@pytest.mark.parametrize("example", ["winter-day", "oslo-depot", "rough-day", "paper-day", "tomorrow"])
def test_an_example_is_saved_whole(tmp_path, example):
    twin.save_case(example, tmp_path)
    assert twin.load_case(tmp_path).model_dump_json() == twin.load_case(example).model_dump_json()


@thorough
def test_a_case_brings_its_scheme_dispatch_and_schedule(ordinary, tcsc):
    folder = ordinary()
    (folder / "theirs.csv").write_text("vehicle,time,end,charge_kw\na,08:00,09:00,2\n")
    with (folder / "case.toml").open("a") as file:
        file.write('[run]\nscheme = "instant-heat"\ndispatch = "track"\nplan_file = "theirs.csv"\n')

    def ran(*options):
        summary = json.loads(tcsc("run", folder, "--json", "--no-report", *options)[1])
        return summary["scheme"], summary["dispatch"]

    assert ran() == ("given", "track")
    assert ran("--set", "run.plan_file=") == ("instant-heat", "track")
    assert ran("--scheme", "instant-heat", "--dispatch", "open-loop") == ("instant-heat", "open-loop")


def test_check_reads_a_schedule_too(ordinary, tcsc, tmp_path):
    (tmp_path / "theirs.csv").write_text("vehicle,time,end,power (W)\nnobody,08:00,09:00,2000\n")
    code, out, error = tcsc("check", ordinary(), "--plan", "theirs.csv")
    assert "schedule: theirs.csv" in out and "charge_kw: from 'power (W)', in W" in out
    assert code == 2 and "nobody" in error


@pytest.mark.parametrize(
    ("scale", "names"),
    [(0.5, ["b", "d"]), (0.01, ["c"]), (1.5, ["a", "b", "b+1", "c", "d", "d+1"]), (1, ["a", "b", "c", "d"])],
)
def test_a_fleet_is_scaled_evenly_along_its_file(ordinary, scale, names):
    from scenarios.day import build_day

    folder = ordinary([f"{name},08:00,18:00,0.{number},10" for number, name in enumerate("abcd", 1)])
    day = build_day(twin.load_case(folder, {"fleet.scale": scale}))
    stays = day.outlook.booked
    assert [stay.vehicle for stay in stays] == names
    assert [stay.arrival_soc for stay in stays] == [(1 + "abcd".index(name[0])) / 10 for name in names]
    assert any("fleet.scale" in note for note in day.notes) == (scale != 1)


def test_a_drawn_fleet_is_scaled_and_real_stays_are_not():
    assert (
        twin.check(twin.load_case("paper-day", {"fleet.count": 4, "fleet.scale": 1.5}))["day"]["booked"] == 6
    )
    with pytest.raises(twin.InputError, match="fleet.scale does not change disruptions.sessions"):
        twin.load_case(None, {"fleet.scale": 2, "disruptions.sessions.file": "real.csv"})


def test_a_blank_from_the_command_line_has_a_column_ignored():
    assert twin.load_case(None, {"fleet.columns.pack": ""}).fleet.columns == {"pack": ""}
    named = twin.load_case(None, {"fleet.columns.pack": "Model"})
    assert named.with_values({"fleet.columns.pack": ""}).fleet.columns == {}


def test_the_charts_are_plotly_figures_on_the_wall_clock(ordinary):
    import pandas as pd
    from plotly.graph_objects import Figure

    today, other = (
        twin.run(ordinary(date=on, name=on), scheme="instant-heat") for on in ("2023-01-23", "2023-07-01")
    )
    station = Figure(live.station_chart(today.tables, other.tables, "<b>"))  # which validates it
    by_name = {trace.name: trace for trace in reversed(station.data)}
    assert pd.Timestamp(by_name["Grid"].x[0], unit="ms") == pd.Timestamp("2023-01-23 07:00")
    assert by_name["Pinned"].x == by_name["Grid"].x
    assert by_name["Pinned"].y[:-1] == pytest.approx(list(other.station["grid_kw"]), abs=1e-4)
    assert station.layout.yaxis3.title.text == "&lt;b&gt;/kWh"
    charge = next(
        one for one in Figure(live.vehicle_chart(today.tables, None, "b")).data if one.name == "Charge"
    )
    assert (pd.Timestamp(charge.x[0], unit="ms"), charge.y[0]) == (pd.Timestamp("2023-01-23 09:10"), 50)
    absent = Figure(live.vehicle_chart(today.tables, None, None)).data
    assert [(one.yaxis, one.y) for one in absent] == [("y", ()), ("y2", ()), ("y3", ())]
