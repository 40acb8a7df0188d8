import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import twin
from plots.figures.canvas import Sheet
from tests.depth import thorough
from twin.results import result as result_module

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def result(ordinary):
    return twin.run(ordinary(), samples=3)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_saved_results_load_as_they_were(result, tmp_path):
    result.save(tmp_path / "out", report=False)
    loaded = twin.load_result(tmp_path / "out")
    assert loaded.summary == result.summary and loaded.tables.keys() == result.tables.keys()
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, obj=name)


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@thorough
def test_a_full_disk_or_an_interrupt_leaves_earlier_results_whole(tcsc, ordinary, monkeypatch, error):
    tcsc("run", ordinary(), "--out", "out", "--no-report")
    before, write_table = contents(Path("out")), result_module.write_table

    def failing(path, table):
        if path.name == "events.csv":
            raise error
        write_table(path, table)

    monkeypatch.setattr(result_module, "write_table", failing)
    code, _, message = tcsc("run", "case", "--out", "out", "--no-report", "--set", "weather.shift_c=-3")
    assert code == 1 and "Earlier results are as they were" in message
    assert contents(Path("out")) == before


def fail_on(monkeypatch, method, path, error):
    """Make a method of Path raise where it would remove or replace `path`."""
    works = getattr(Path, method)

    def fails(*paths, **options):
        if paths[-1] == path:
            raise error
        return works(*paths, **options)

    monkeypatch.setattr(Path, method, fails)


OPEN_IN_EXCEL = PermissionError(errno.EACCES, "Permission denied")


@pytest.mark.parametrize("error", [OPEN_IN_EXCEL, KeyboardInterrupt()])
def test_a_save_that_fails_on_any_one_file_is_taken_back(result, ordinary, tmp_path, monkeypatch, error):
    out, other = tmp_path / "out", twin.run(ordinary(air_c=0), scheme="instant-heat")
    result.save(out, report=False)
    before = contents(out)
    for name in before:
        with monkeypatch.context() as patch, pytest.raises(type(error)):
            fail_on(patch, "unlink" if name == "risk.csv" else "replace", out / name, error)
            other.save(out, report=False)
        assert contents(out) == before, name


def test_a_save_that_cannot_be_taken_back_says_where_the_earlier_results_are(
    result, ordinary, tmp_path, monkeypatch
):
    out = tmp_path / "out"
    twin.plan(ordinary()).save(out)
    before = contents(out)
    fail_on(monkeypatch, "replace", out / "station.csv", OPEN_IN_EXCEL)
    fail_on(monkeypatch, "unlink", out / "audit.csv", OPEN_IN_EXCEL)
    with pytest.raises(OSError, match="half written.*earlier-1"):
        result.save(out, report=False)
    assert contents(out / "earlier-1") == before
    with pytest.raises(twin.InputError, match="no summary.json"):
        twin.load_result(out)


def test_results_replace_only_what_an_earlier_run_wrote(result, ordinary, tmp_path):
    out = tmp_path / "out"
    result.save(out, report=False)
    (out / "notes.txt").write_text("mine")
    twin.plan(ordinary()).save(out)
    assert {path.name for path in out.glob("[!.]*")} == {
        "notes.txt",
        "outlook.csv",
        "plan.csv",
        "problem.json",
        "stays.csv",
        "summary.json",
    }
    (out / "plan.csv").write_text("edited by hand")
    before = contents(out)
    with pytest.raises(twin.InputError, match="would replace plan.csv"):
        result.save(out, report=False)
    assert contents(out) == before


def test_damaged_and_newer_results_are_refused(result, tmp_path):
    result.save(tmp_path, report=False)
    (tmp_path / "station.csv").unlink()
    with pytest.raises(twin.InputError, match="station.csv"):
        twin.load_result(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps(result.summary | {"version": 99}))
    with pytest.raises(twin.InputError, match="Upgrade"):
        twin.load_result(tmp_path)


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda folder: folder.name)
def test_what_each_released_format_stored_still_opens(folder, tmp_path):
    """These files are never rewritten: each release or format version adds a folder, by its name."""
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    saved = twin.load_result(tmp_path / "run")
    again = twin.replay(tmp_path / "case.toml", tmp_path / "run/plan.csv")
    then = saved.summary["realized"]
    assert {key: again.summary["realized"][key] for key in then} == pytest.approx(then)
    for figure in ("vehicle", "limits"):  # the report has the others
        assert saved.plot(figure, Sheet().add_subplot()).lines
    assert twin.plan(tmp_path / "run/problem.json").plan.objective == pytest.approx(
        saved.summary["planned"]["objective"], rel=0.01
    )
    assert twin.load_result(tmp_path / "sweep")["weather.shift_c"].tolist() == [-2, 0]
    assert all(tmp_path / name / "report.html" in twin.report(tmp_path / name) for name in ("run", "sweep"))
