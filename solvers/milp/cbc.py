"""Solve a program with the CBC executable: release 2.10 or the development build in cbcbox."""

import contextlib
import re
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios.world import Floats
from solvers.milp.highs import loaded
from solvers.milp.installed import cbc_path
from solvers.milp.program import Effort, Outcome, Program, SolverError

_GRACE_S = 1.0  # CBC looks at its clock seldom, and is ended this long after the deadline
_INCREMENT = 1e-7  # CBC prunes a node that cannot gain this much
_LEAN = ("-cuts", "off", "-heuristics", "off", "-preprocess", "off", "-strong", "0")
_NUMBER = r"(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"


def solve_with_cbc(program: Program, effort: Effort, start: Floats | Outcome | None) -> Outcome:
    """Return the best point found, and the proven bound."""
    with tempfile.TemporaryDirectory(prefix="tcsc-cbc-") as name:
        folder = Path(name)
        # HiGHS writes the file, and names the columns c0, c1, ...
        loaded(replace(program, constant=0.0)).writeModel(str(folder / "model.mps"))
        command = [cbc_path(), "model.mps", *_limits(effort)]
        if program.integral.any() and isinstance(start, np.ndarray):
            lines = (
                f"{column} c{column} {round(start[column])}\n" for column in np.flatnonzero(program.integral)
            )
            (folder / "start.txt").write_text("".join(lines), encoding="ascii")
            command += ["-mipstart", "start.txt"]
        log = _run([*command, "-solve", "-solution", "status.txt", "-saveSolution", "x.bin"], folder, effort)
        if log is None:
            return Outcome(timed_out=True)
        if not (folder / "x.bin").exists():
            if effort.seconds_left() and "infeasible" not in log.lower():
                raise SolverError(
                    f"CBC ended with no result; try --solver highs. It said: {log[-300:].strip()}"
                )
            return Outcome(timed_out=not effort.seconds_left())
        status = (folder / "status.txt").read_text(encoding="utf-8").partition("\n")[0]
        # The text has eight digits. The binary file ends with each column's value, then its reduced cost.
        size = len(program.cost)
        x = np.frombuffer((folder / "x.bin").read_bytes()[-16 * size :], count=size)
    if status.startswith("Optimal"):
        objective = program.value(x)
        slack = effort.gap * abs(objective) * ("gap" in status) + _INCREMENT * program.integral.any()
        return Outcome(x, objective - slack)
    timed_out = "on time" in status or not effort.seconds_left()
    bound = logged_bound(log) if status.startswith("Stopped") else None
    return Outcome(x, None if bound is None else bound + program.constant, timed_out)


def logged_bound(log: str) -> float | None:
    """Return the bound of a search that was cut short, rounded down to the digits that the log gives."""
    if found := re.findall(rf"Partial search.*best possible {_NUMBER}", log):
        digits = 8
    elif found := re.findall(rf"Lower bound:\s+{_NUMBER}", log):
        digits = 6
    else:
        return None
    bound = float(found[-1])
    return bound - abs(bound) * 10.0 ** (1 - digits) if abs(bound) < 1e40 else None


def _limits(effort: Effort) -> list[str]:
    options = ["-ratioGap", repr(effort.gap), "-increment", repr(_INCREMENT)]
    if effort.deadline is not None:
        options += ["-timeMode", "elapsed", "-sec", f"{max(0.95 * effort.seconds_left(), 0.01):.3f}"]
    if effort.nodes is not None:
        options += ["-maxNodes", str(effort.nodes)]
    return [*options, *_LEAN] if effort.lean else options


def _run(command: list[str], folder: Path, effort: Effort) -> str | None:
    """Return CBC's log, or None where it had to be ended."""
    give_up = time.monotonic() + effort.seconds_left() + _GRACE_S
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        try:
            while time.monotonic() < give_up and not effort.stop.is_set():
                with contextlib.suppress(subprocess.TimeoutExpired):
                    return process.communicate(timeout=0.05)[0].decode(errors="replace")
            return None
        finally:
            process.kill()
