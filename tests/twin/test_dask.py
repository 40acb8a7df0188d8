"""A real scheduler and two worker processes on loopback, in a folder that holds none of the case's files."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest

import twin
from tests.depth import thorough


@pytest.fixture
def cluster(tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
            process = stack.enter_context(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "2") for _ in range(2)]
        file = elsewhere / "scheduler.json"
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"], workers


@thorough
def test_a_cluster_gives_the_same_table_even_when_a_worker_is_ended_midway(cluster, ordinary, monkeypatch):
    from distributed import Client

    address, workers = cluster
    with Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    monkeypatch.chdir(ordinary())
    vary, hourly = {"weather.shift_c": range(-6, 0)}, twin.load_case("case.toml", {"day.step_minutes": 60})

    def end_one_worker(done, total):
        if done == 2:
            workers[0].kill()

    there = twin.sweep(hourly, vary, dask=address, progress=end_one_worker)
    assert workers[0].poll() is not None and not there["error"].any()
    pd.testing.assert_frame_equal(there, twin.sweep(hourly, vary, jobs=1), check_exact=True)

    days = hourly, "2023-01-23", "2023-01-24"
    there = twin.season(*days, continuous=True, dask=address, out="out", report=False)
    pd.testing.assert_frame_equal(there, twin.season(*days, continuous=True, jobs=1), check_exact=True)
    assert twin.load_result("out", day="2023-01-24").summary["realized"]["cost"] == there["cost"][1]
