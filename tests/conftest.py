import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session", autouse=True)
def compiled_between_workers():
    """On a new machine, workers start from opposite ends, and each finds the other's kernels in the cache."""
    if worker := os.environ.get("PYTEST_XDIST_WORKER"):
        from solvers.vehicle import quote, rollout
        from solvers.vehicle.direct import exact
        from solvers.vehicle.direct import pricing as direct
        from solvers.vehicle.local import pricing as local

        kernels = [*direct.KERNELS, exact.cheapest_stay, *quote.KERNELS, *rollout.KERNELS, *local.KERNELS]
        for kernel in kernels[:: (-1) ** int(worker[2:])]:
            kernel.load()


@pytest.fixture(scope="session")
def samples():
    """The folder of real exports, which are not ours to ship."""
    folder = os.environ.get("TCSC_SAMPLES")
    if not folder:
        pytest.skip("TCSC_SAMPLES names no folder of real exports")
    return Path(folder)


ORDINARY_CASE = """\
[site]
latitude = 42.37
longitude = -71.02
timezone = "America/New_York"
grid_limit_kw = 14
pv_peak_kw = 6

[day]
date = 2023-01-23

[weather]
file = "weather.csv"

[forecast]
scenarios = 4
error_c = 0.5

[tariff]
price_per_kwh = 0.1248
periods = [{ from = "12:00", to = "18:00", price_per_kwh = 0.2209 }]

[fleet]
file = "sessions.csv"
"""


@pytest.fixture
def ordinary(tmp_path):
    """Writes a case of two vehicles at -5 °C, with 4 kW of PV from 10:00 to 14:00, and returns its folder.

    `stays` are rows of vehicle, arrival, departure, arrival_soc and arrival_c.
    """

    def write(
        stays=("a,08:00,18:00,0.3,10", "b,09:10,20:00,0.5,8"),
        air_c=-5,
        pv_kw=4,
        date="2023-01-23",
        name="case",
    ):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        first = pd.Timestamp(date, tz="America/New_York") - pd.Timedelta(days=1)
        times = pd.date_range(first, periods=120, freq="h")
        rows = [f"{time.isoformat()},{air_c},{pv_kw if 10 <= time.hour < 14 else 0}" for time in times]
        texts = {
            "case.toml": ORDINARY_CASE.replace("2023-01-23", date),
            "weather.csv": "\n".join(["time,air_c,pv_kw", *rows, ""]),
            "sessions.csv": "\n".join(["vehicle,arrival,departure,arrival_soc,arrival_c", *stays, ""]),
        }
        for file, text in texts.items():
            (folder / file).write_text(text, encoding="utf-8")
        return folder

    return write


@pytest.fixture
def tcsc(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, from a scratch folder. Returns its exit code, stdout and stderr."""
    from twin.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *(" ".join(text.split()) for text in capsys.readouterr())

    return call


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
