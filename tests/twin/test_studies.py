import json
import os
from pathlib import Path

import pandas as pd
import pytest

import twin
from solvers.schemes import solve
from tests.depth import thorough
from twin.studies.job import Job

QUIET = {"report": False, "jobs": 1}
SHIFTS = {"weather.shift_c": [-4, 0, 4]}


def test_a_scheme_that_charges_little_never_looks_best(tcsc, ordinary):
    schemes = "tcsc,instant-heat,no-heat"
    code, out, _ = tcsc(
        "compare", ordinary(), "--scheme", schemes, "--jobs", 1, "--no-report", "--out", "out"
    )
    table = twin.load_result("out").set_index("scheme")
    assert code == 0 and table["cost"].idxmin() == "no-heat"
    assert "tcsc (open-loop) costs least" in out and "their cost does not compare: no-heat" in out
    assert list(table.columns).index("unmet_kwh") == list(table.columns).index("cost") + 1
    assert len(pd.read_csv("out/details.csv")) == 3 * 2 * 60


def test_a_sweeps_point_is_the_run_with_that_key_set(tcsc, ordinary):
    vary = ("--vary", "fleet.pack=paper,insulated", "--vary", "fleet.arrival_c=[4,6],12")
    assert tcsc("sweep", ordinary(), *vary, "--jobs", 1, "--no-report", "--out", "out")[0] == 0
    table = twin.load_result("out")
    assert table["fleet.arrival_c"].tolist() == ["[4, 6]", "12"] * 2
    alone = twin.run(twin.load_case("case", {"fleet.pack": "insulated"})).summary
    assert table.iloc[3][list(alone["realized"])].to_dict() == pytest.approx(alone["realized"])
    assert table.iloc[3]["expected_cost"] == pytest.approx(alone["expected"]["cost"])


def test_a_season_records_a_day_that_fails_and_sums_the_rest(ordinary):
    folder = ordinary()
    weather = pd.read_csv(folder / "weather.csv")
    weather.loc[weather["time"].str.startswith("2023-01-25"), "air_c"] = -9
    weather[~weather["time"].str.startswith("2023-01-24")].to_csv(folder / "weather.csv", index=False)
    table = twin.season(folder, "2023-01-23", "2023-01-25", **QUIET)
    summary, (mild, gap, cold) = table.attrs["summary"], table.to_dict("records")
    assert "weather.csv has no air_c" in gap["error"] and summary["failed_runs"] == 1
    assert (summary["totals"][0]["days"], summary["totals"][0]["cost"]) == (
        2,
        pytest.approx(mild["cost"] + cold["cost"]),
    )
    assert summary["slopes"][0]["overhead_rate_per_k"] == pytest.approx(
        (mild["overhead_rate"] - cold["overhead_rate"]) / 4
    )
    assert summary["worst_days"][0]["date"] == "2023-01-25"


def test_a_moved_log_advances_with_the_season(ordinary):
    folder = ordinary(
        ["a,2019-07-01 08:00,2019-07-01 18:00,0.5,10", "a,2019-07-02 08:00,2019-07-02 18:00,0.7,10"]
    )
    table = twin.season(
        twin.load_case(folder, {"fleet.date": "2019-07-01"}), "2023-01-23", "2023-01-24", **QUIET
    )
    assert table["stored_kwh"].tolist() == pytest.approx([0.4 * 37, 0.2 * 37])


@thorough
def test_an_interrupted_study_resumes_and_never_reuses_a_run_whose_input_changed(
    ordinary, tmp_path, monkeypatch
):
    folder, out, played = ordinary(), tmp_path / "out", []

    def counted(job, play=Job.run):
        played.append(job.case.weather.shift_c)
        if played == [-4, 0, 4]:
            raise KeyboardInterrupt
        return play(job)

    monkeypatch.setattr(Job, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        twin.sweep(folder, SHIFTS, out=out, scheme="instant-heat", **QUIET)
    assert not (out / "sweep.csv").exists()
    resumed = twin.sweep(folder, SHIFTS, out=out, scheme="instant-heat", **QUIET)
    assert played == [-4, 0, 4, 4] and json.loads((out / "summary.json").read_text())["reused_runs"] == 2
    pd.testing.assert_frame_equal(
        resumed, twin.sweep(folder, SHIFTS, scheme="instant-heat", **QUIET), check_exact=True
    )
    pd.testing.assert_frame_equal(resumed, twin.load_result(out))
    changed = twin.sweep(ordinary(pv_kw=3.5), SHIFTS, out=out, scheme="instant-heat", **QUIET)
    assert changed.attrs["summary"]["reused_runs"] == 0 and (changed["cost"] > resumed["cost"]).all()


@thorough
def test_a_shorter_season_or_a_run_sets_a_studys_results_aside_and_says_so(ordinary, tmp_path, caplog):
    def season(last):
        return twin.season(folder, "2023-01-23", last, scheme="instant-heat", out=out, **QUIET)

    folder, out = ordinary(), tmp_path / "out"
    season("2023-01-23")
    longer = season("2023-01-24")
    season("2023-01-24")
    assert not caplog.text and not list(out.glob("earlier*"))
    assert len(season("2023-01-23")) == len(twin.load_result(out)) == 1
    assert f"now in {out / 'earlier-1'}" in caplog.text
    pd.testing.assert_frame_equal(twin.load_result(out / "earlier-1"), longer)
    assert season("2023-01-24").attrs["summary"]["reused_runs"] == 2
    twin.run(folder, scheme="instant-heat").save(out, report=False)
    assert f"now in {out / 'earlier-2'}" in caplog.text and not (out / "season.csv").exists()
    pd.testing.assert_frame_equal(twin.load_result(out / "earlier-2"), longer)


@thorough
def test_local_processes_give_the_same_table_and_survive_a_run_that_kills_its_worker(ordinary):
    def fragile(problem):
        if problem.air_c.mean() > -3:
            os._exit(1)
        return solve(problem)

    folder = ordinary()
    here = twin.sweep(folder, SHIFTS, **QUIET)
    there = twin.sweep(folder, SHIFTS, scheme=fragile, jobs=2)
    pd.testing.assert_frame_equal(
        there[:2].assign(scheme="tcsc"), here[:2], check_exact=True, check_dtype=False
    )
    assert "Terminated" in there["error"][2] and not Path("results").exists()
