"""Time whole commands, for docs/internals/speed.md: python -m tests.benchmarks.commands"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.tables import print_table

FIFTY = "--set fleet.count=50 --set site.grid_limit_kw=175 --set site.pv_peak_kw=150"
COMMANDS = {  # with the number of runs
    "--help": 5,
    "run real-depot": 3,
    "run": 3,
    "run --no-report": 3,
    "run --dispatch replan": 1,
    "run --samples 1000": 1,
    "run --samples 1000 --dispatch track": 1,
    f"run {FIFTY}": 1,
    "compare": 1,
    "season --from 2022-12-01 --to 2022-12-15": 1,
}


def measure(arguments):
    """Return wall seconds, and the megabytes of the largest process."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        command = [Path(sys.executable).with_name("tcsc"), *arguments.split()]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, arguments
        return time.perf_counter() - started, usage.ru_maxrss / 1024


def rows():
    measure("run")  # compiles, the first time
    for arguments, count in COMMANDS.items():
        seconds, megabytes = zip(*(measure(arguments) for _ in range(count)), strict=True)
        name = arguments.replace(FIFTY, "FIFTY")
        yield {
            "command": f"`tcsc {name}`",
            "s": f"{statistics.median(seconds):.2f}",
            "MB": f"{max(megabytes):.0f}",
        }


if __name__ == "__main__":
    print_table(rows())
