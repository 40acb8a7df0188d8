"""The library inside other people's programs: their threads, notebooks, processes and folders."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from jupyter_client import KernelManager

import twin
from tests.depth import thorough


def python(folder, script=None, *arguments):
    if script:
        (folder / "script.py").write_text(script, encoding="utf-8")
    command = [sys.executable, *(arguments or ["script.py"])]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)


@thorough
def test_threads_run_save_and_draw_as_one_thread_does(ordinary, tmp_path):
    def work(name):
        result = twin.run(case, dispatch="track", jobs=2)
        result.save(tmp_path / name)
        result.save(tmp_path / "together", report=False)
        twin.sweep(case, {"weather.shift_c": [0]}, out=tmp_path / "study", report=False)
        return {path.name: path.read_bytes() for path in (tmp_path / name).glob("*.[cp][sn][vg]")}

    case, children = ordinary(), multiprocessing.active_children()
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(work, "ab")
    assert first == second == work("alone") and {"station.png", "station.csv"} <= first.keys()
    pd.testing.assert_frame_equal(
        *(twin.load_result(tmp_path / name).stays for name in ("together", "alone"))
    )
    assert set(multiprocessing.active_children()) <= set(children)


WATCHED = """
import gc, logging, multiprocessing, os, random, signal, sys, warnings
import matplotlib.figure, numba, numpy, openpyxl, pandas, pvlib, pyomo.environ, scipy.stats

def state():
    return {
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "environment": dict(os.environ),
        "matplotlib": (matplotlib.get_backend(auto_select=False), "matplotlib.pyplot" in sys.modules),
        "warnings": list(warnings.filters),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "random": (random.getstate(), numpy.random.get_state()[1].tolist(), numpy.geterr()),
        "logging": list(logging.root.handlers),
        "imports": (list(sys.path), list(sys.meta_path)),
    }

def note(event, arguments):
    if event == "os.fork":
        print(event)

multiprocessing.set_start_method(None, force=True)  # importing Pyomo has fixed it
before, style = state(), matplotlib.rcParams.copy()
sys.addaudithook(note)
import twin
from twin.cli import main

def look(doing):
    print(*(f"{name} changed" for name, now in state().items() if now != before[name]), end="")

result = twin.run("case", samples=3, jobs=1, progress=look)
result.save("out", report=False)
twin.report("out", formats="svg")
twin.sweep("case", {"weather.shift_c": [0, 1]}, scheme="instant-heat", jobs=2)
try:
    main(["report", "case"])
except SystemExit:
    look("at the end")
    assert all(style[key] == matplotlib.rcParams[key] for key in style if key != "backend")
"""


@thorough
def test_nothing_global_changes_and_nothing_forks(ordinary, tmp_path):
    ordinary()
    done = python(tmp_path, WATCHED)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert done.stderr.startswith("Error: case holds no summary.json") and done.stderr.count("\n") == 1


SPAWNED = """
import multiprocessing
import twin

def costs():
    return twin.sweep("case", {"weather.shift_c": [0, 1]}, scheme="instant-heat", jobs=2)["cost"].tolist()

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    with multiprocessing.Pool(1) as pool:
        in_a_daemon = pool.apply_async(costs)
        here = costs()
        assert here == in_a_daemon.get() and here[0] > here[1] > 0
        pool.close()
        pool.join()
"""


@thorough
def test_under_spawn_and_in_a_pools_worker(ordinary, tmp_path):
    ordinary()
    done = python(tmp_path, SPAWNED)
    assert (done.returncode, done.stderr) == (0, "")


INLINE = "module://matplotlib_inline.backend_inline"
CELL = """
import numpy as np
import twin

def trickle(problem):
    shape = (len(problem.vehicles), problem.steps)
    return twin.Plan(np.full(shape, 0.5), np.zeros(shape))

table = twin.sweep("case", {"weather.shift_c": [0, 1]}, scheme=trickle, jobs=2, out="out")
print(table["charge_kwh"].round(2).tolist())
twin.run("case", scheme=trickle).plot("station");
"""


@thorough
def test_a_notebook_sends_its_own_scheme_to_workers_and_shows_a_figure(ordinary, tmp_path):
    ordinary(air_c=20)
    kernel, outputs = KernelManager(connection_file=str(tmp_path / "kernel.json")), []
    kernel.start_kernel(cwd=tmp_path, env=os.environ | {"IPYTHONDIR": str(tmp_path), "MPLBACKEND": INLINE})
    client = kernel.client()
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        reply = client.execute_interactive(CELL, output_hook=outputs.append, timeout=600)["content"]
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    assert reply["status"] == "ok", reply
    contents = [output["content"] for output in outputs]
    # By hand: 0.5 kW through stays of 10 h and 10 h 50 min.
    assert "".join(content.get("text", "") for content in contents) == "[10.42, 10.42]\n"
    assert sum("image/png" in content.get("data", ()) for content in contents) == 1
    assert (tmp_path / "out/sweep.png").exists()


@pytest.mark.parametrize("theirs", ["solvers.py", "scenarios/__init__.py"])
def test_a_file_in_the_way_is_named(tmp_path, theirs):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).touch()
    named = f"{tmp_path / theirs.split('/')[0]} hides"
    assert named in python(tmp_path, "from twin import run").stderr
    done = python(tmp_path, None, "-m", "twin", "run")
    assert done.returncode == 2 and named in done.stderr and "Traceback" not in done.stderr


@thorough
def test_empty_folders_are_harmless_and_a_plots_file_stops_only_drawing(ordinary, tmp_path):
    ordinary()
    for name in ("scenarios", "solvers", "twin"):
        (tmp_path / name).mkdir()
    (tmp_path / "plots.py").touch()
    script = "import twin\nprint(twin.plan('case', scheme='instant-heat'))\n"
    done = python(tmp_path, script + "twin.compare('case', out='out', progress=print)")
    assert done.stdout.startswith("<Schedule") and done.stdout.count("\n") == 1
    lines = done.stderr.splitlines()
    assert all(f"{tmp_path / 'plots.py'} hides" in line for line in (lines[0], lines[-1]))
