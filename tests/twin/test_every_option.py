"""Every option of every command is given once, on a day of one vehicle and four steps."""

import json
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

import twin
from scenarios import examples
from twin.cli.app import app

CASE = """\
site = { timezone = "UTC", pv_peak_kw = 0, grid_limit_kw = 20 }
day = { date = 2026-01-14, start = "08:00", hours = 4, step_minutes = 60 }
weather.air_c = [15, 20]
forecast.scenarios = 2
tariff.price_per_kwh = 0.2
fleet.file = "stays.csv"
"""
FILES = {
    "case.toml": CASE,
    "stays.csv": "vehicle,arrival,departure,energy_kwh,arrival_c\na,08:00,12:00,4,20\n",
    "meter.csv": "time,grid_kw\n" + "".join(f"2026-01-14 {hour:02}:00,1\n" for hour in range(8, 12)),
    "log.csv": "t_h,pack_c,air_c\n" + "".join(f"{hour},{20 * 0.9**hour:.2f},0\n" for hour in range(9)),
}
COMMON = "--set site.grid_limit_kw=15 --out out --no-report --json"
SOLVING = f"{COMMON} --scheme no-heat --solver highs --time-limit 30 --jobs 1"
PLAYING = f"{SOLVING} --dispatch open-loop"
DAYS = "--from 2026-01-14 --to 2026-01-14"
COMMANDS = {  # each line, and a key of the JSON that it prints
    "check . --plan saved --set site.grid_limit_kw=15 --json": "files",
    f"plan . {SOLVING} --samples 2": "planned",
    f"run . {PLAYING} --samples 2 --strict": "audit",
    f"replay . {PLAYING} --plan saved --measured meter.csv --samples 2 --strict": "measured",
    "export saved --ocpp 2.0.1 --unit A --phases 1 --voltage 240 --max-periods 9 --stack-level 3 "
    "--out out --json": "profiles",
    f"compare . {PLAYING}": "runs",
    f"sweep . {PLAYING} --vary weather.shift_c=1 {DAYS}": "runs",
    f"sweep . {COMMON} --vary weather.shift_c=1 --plan saved --jobs 1": "runs",
    f"season . {PLAYING} {DAYS} --continuous": "runs",
    f"size . {PLAYING} {DAYS} --key site.grid_limit_kw --between 10,11 --resolution 1 --fail-days 0": "rows",
    "fit log.csv --pack van --set capacity_kwh=80 --out out --no-report --json": "figures",
}
STUDIES = [line for line in COMMANDS if line.startswith(("compare", "sweep", "season", "size"))]
NO_ADDRESS = "--dask nowhere://"  # no such protocol, so no connection is tried
INIT, REPORT = "init new --example tomorrow", "report saved --out out --format svg"
SERVE = "serve . --port 1234 --no-open --set site.grid_limit_kw=15"


@pytest.fixture
def run(tcsc):
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")

    def call(line):
        if "saved" in line:
            twin.plan("case.toml", scheme="no-heat", jobs=1).save("saved", report=False)
        return tcsc(*shlex.split(line))

    return call


def test_no_option_is_left_untried():
    lines = [*COMMANDS, *(f"{line} {NO_ADDRESS}" for line in STUDIES), INIT, REPORT, SERVE]
    tried = {(line.split()[0], word) for line in lines for word in line.split()}
    assert not [
        (name, option.opts[0])
        for name, command in get_command(app).commands.items()
        for option in command.params
        if option.param_type_name == "option"
        and tried.isdisjoint((name, flag) for flag in option.opts + option.secondary_opts)
    ]


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.split()[0])
def test_a_command_with_all_its_options_prints_json(run, line):
    code, out, error = run(line)
    assert code == 0, error
    assert json.loads(out)[COMMANDS[line]]


@pytest.mark.parametrize("line", STUDIES, ids=lambda line: line.split()[0])
def test_a_study_refuses_a_wrong_dask_address(run, line):
    code, _, error = run(f"{line} {NO_ADDRESS}")
    assert code == 2 and "No Dask scheduler answers at nowhere://" in error


@pytest.mark.parametrize(("line", "written"), [(INIT, "new/forecast.csv"), (REPORT, "out/plan.svg")])
def test_a_command_that_only_writes(run, line, written):
    assert run(line)[0] == 0 and Path(written).exists()


def test_serve_passes_its_options_on(run, monkeypatch):
    calls = []
    monkeypatch.setattr(
        twin, "serve", lambda case, port, open_browser, ready: calls.append((case, port, open_browser))
    )
    assert run(SERVE)[0] == 0
    assert [(case.site.grid_limit_kw, *others) for case, *others in calls] == [(15, 1234, False)]


def test_the_version(tcsc):
    assert tcsc("--version")[1].startswith("tcsc-twin 0.")


@pytest.mark.parametrize("example", examples.names())
def test_check_prints_json_for_every_example(tcsc, example):
    code, out, _ = tcsc("check", example, "--json")
    assert code == 0 and json.loads(out)["day"]["steps"] > 0
