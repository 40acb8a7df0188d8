"""Finished runs, kept beside a study's results so that it can resume."""

import dataclasses
import hashlib
import json
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from twin.studies.job import Job, Row

FOLDER = ".tcsc-runs"


class Journal:
    """Each run is filed under a digest of all that decides it, so a changed input is never reused."""

    def __init__(self, out: Path | None) -> None:
        self._folder = out and out / FOLDER

    def find(self, job: Job) -> list[Row] | None:
        try:
            return json.loads(path.read_bytes()) if (path := self._path(job)) else None
        except (OSError, ValueError):
            return None

    def keep(self, job: Job, rows: list[Row]) -> None:
        """File a run, unless it failed: that is worth another try."""
        if (path := self._path(job)) and not any(row["error"] for row in rows):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(rows), encoding="utf-8")  # cut short, it is no JSON, and is not found

    def _path(self, job: Job) -> Path | None:
        if self._folder is None or not isinstance(job.scheme, str):  # a function may change unseen
            return None
        case = job.case  # the rest of it has had its say in the day
        decisive = (
            job.day,
            case.planning,
            case.audit,
            case.forecast.correlation_h,
            job.scheme,
            job.dispatches,
        )
        text = json.dumps([code_digest(), *decisive, job.options, job.with_traces], default=_plain)
        return self._folder / f"run-{hashlib.sha256(text.encode()).hexdigest()[:32]}.json"


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.name != "notes"]
    if isinstance(value, BaseModel):
        return value.model_dump()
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
