"""What the page hands out, each made by the public API."""

import shutil
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import twin
from twin import Case, Result

OCPP_VERSIONS = ("1.6", "2.0.1", "2.1")
_ONE_AT_A_TIME = threading.Lock()  # matplotlib is not safe in two threads
_Made = tuple[Path, list[str]]  # a file, and what its user should know


def _case(case: Case, _: Result, __: str, folder: Path) -> _Made:
    twin.save_case(case, folder / "what-if")
    packed = shutil.make_archive(str(folder / "what-if"), "zip", folder, "what-if")
    return Path(packed), ["Unpack it. `tcsc run what-if` then gives these numbers."]


def _report(_: Case, result: Result, __: str, folder: Path) -> _Made:
    result.save(folder)
    return folder / "report.html", []


def _profiles(_: Case, result: Result, ocpp: str, folder: Path) -> _Made:
    summary = twin.export(result, ocpp, out=folder).summary
    return folder / "profiles.json", [*summary["warnings"], *summary["notes"]]


class Download(NamedTuple):
    label: str
    make: Callable[[Case, Result, str, Path], _Made]


DOWNLOADS = {
    "case": Download("The case, with its files", _case),
    "report": Download("The report", _report),
    "profiles": Download("The charging profiles", _profiles),
}


def made(name: str, case: Case, result: Result, ocpp: str) -> tuple[str, bytes, list[str]]:
    """Return a download's file name, its content, and what its user should know."""
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory() as folder:
        file, remarks = DOWNLOADS[name].make(case, result, ocpp, Path(folder))
        return file.name, file.read_bytes(), remarks
