"""Finished runs and plans, kept beside a study's results so that it can resume."""

import dataclasses
import hashlib
import json
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from pydantic import BaseModel

from scenarios.model.problem import Problem
from solvers.plan import Plan, SolveOptions
from solvers.schemes import Scheme, solve
from twin.studies.job import Row

FOLDER = ".tcsc-runs"


class Journal:
    """Each run is filed under a digest of all that decides it, so a changed input is never reused."""

    def __init__(self, out: Path | None) -> None:
        self._folder = out and out / FOLDER

    def find(self, decisive: object | None) -> list[Row] | None:
        try:
            return json.loads(path.read_bytes()) if (path := self._path(decisive, "run", "json")) else None
        except (OSError, ValueError):
            return None

    def keep(self, decisive: object | None, rows: list[Row]) -> None:
        """File a run, unless it failed: that is worth another try."""
        if (path := self._path(decisive, "run", "json")) and not any(row["error"] for row in rows):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(rows), encoding="utf-8")  # cut short, it is no JSON, and is not found

    def solve(self, problem: Problem, scheme: Scheme, options: SolveOptions) -> Plan:
        """Return the plan that this problem had before, or else solve it, and file that."""
        path = self._path((problem, scheme, options) if isinstance(scheme, str) else None, "plan", "npz")
        if not path:
            return solve(problem, scheme, options)
        with (
            suppress(OSError, ValueError, EOFError, BadZipFile),
            path.open("rb") as file,
            np.load(file) as saved,
        ):
            values: dict[str, Any] = {name: one if one.ndim else one.item() for name, one in saved.items()}
            values["peak_kw"] = tuple(values["peak_kw"].tolist())
            return Plan(**values)
        plan = solve(problem, scheme, options)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(path, **{name: one for name, one in vars(plan).items() if one is not None})
        return plan

    def _path(self, decisive: object | None, kind: str, suffix: str) -> Path | None:
        if self._folder is None or decisive is None:
            return None
        text = json.dumps([code_digest(), decisive], default=_plain)
        return self._folder / f"{kind}-{hashlib.sha256(text.encode()).hexdigest()[:32]}.{suffix}"


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.name != "notes"]
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, datetime):
        return [value.isoformat(), str(value.tzinfo)]
    raise TypeError(f"no digest for {type(value)}")


@cache
def code_digest() -> str:
    """Return a digest of the source that makes a run's numbers."""
    digest = hashlib.sha256()
    for package in ("scenarios", "solvers", "twin"):
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
