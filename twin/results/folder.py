"""A folder of results: written whole or not at all, and never over a file that is not ours."""

import csv
import hashlib
import json
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import count
from pathlib import Path

from scenarios.errors import InputError

MANIFEST = ".tcsc-manifest.json"  # each file that we wrote here, with its digests
_SUMMARY = "summary.json"
_STAGING = ".tcsc-staging-"
_ONE_SAVE = threading.Lock()  # two threads may save into one folder


class _HalfWritten(OSError):
    """A save failed, and could not be taken back."""


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before any work is done, a folder in which `names` cannot be written."""
    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"{folder} cannot be written, as {nearest} is not a folder that you may write in. Give another."
        )
    with _ONE_SAVE:
        ours = _our_files(folder)
        theirs = sorted(name for name in set(names) if os.path.lexists(folder / name) and name not in ours)
    if theirs:
        raise InputError(
            f"{folder}: results would replace {', '.join(theirs)}, which no earlier run wrote, or which you "
            "have changed since. Move it, or give another folder with --out."
        )


def publish(folder: Path, write: Callable[[Path], None], keep_others: bool = False) -> list[Path]:
    """Have `write` fill an empty folder, then move its files into `folder`, and return their paths.

    The files of an earlier run that this one does not write are removed, unless `keep_others`.
    """
    check_writable(folder, ())
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder, ignore_cleanup_errors=True) as staging:
            write(Path(staging))
            new = {path.name: [_digest(path)] for path in sorted(Path(staging).iterdir())}
            check_writable(folder, new)
            with _ONE_SAVE:
                _swap(folder, Path(staging), new, keep_others)
    except _HalfWritten:
        raise
    except OSError as error:
        raise OSError(
            error.errno, f"{folder} could not be written: {_why(error)}. Earlier results are as they were"
        ) from error
    return [folder / name for name in new]


def _swap(folder: Path, staging: Path, new: dict[str, list[str]], keep_others: bool) -> None:
    """Move the staged files in. The summary goes first and comes last, so that a mix never has one."""
    old = _our_files(folder)
    leaving = old.keys() & new.keys() if keep_others else old.keys()
    study = _study_not_repeated(folder, staging) if _SUMMARY in leaving else None
    earlier = next(path for n in count(1) if not os.path.lexists(path := folder / f"earlier-{n}"))
    # All is written before anything moves, so a full disk changes nothing. The first manifest owns both
    # runs' files, so a power cut among the moves leaves the copy, and a folder that the next run takes.
    during = {name: old.get(name, []) + new.get(name, []) for name in {*old, *new}}
    for name, listed in ((".during", during), (".after", old | new if keep_others else new)):
        (staging / name).write_text(json.dumps(listed, indent=1), encoding="utf-8")
    (staging / ".copies").mkdir()
    for name in (*leaving, MANIFEST) if (folder / MANIFEST).is_file() else ():
        shutil.copy2(folder / name, staging / ".copies")
    try:
        (staging / ".copies").rename(earlier)
        (staging / ".during").replace(folder / MANIFEST)
        for name in sorted(leaving, key=lambda name: name != _SUMMARY):
            if name == _SUMMARY or name not in new:
                (folder / name).unlink()
        for name in sorted(new, key=lambda name: name == _SUMMARY):
            (staging / name).replace(folder / name)
        (staging / ".after").replace(folder / MANIFEST)
    except BaseException as error:
        moved = [name for name in new if not (staging / name).exists()]
        try:
            _take_back(folder, earlier, moved + [MANIFEST] * (not (staging / ".during").exists()))
        except OSError as again:
            raise _HalfWritten(
                again.errno, f"{folder} is half written: {_why(again)}. The earlier results are in {earlier}"
            ) from error
        shutil.rmtree(earlier, ignore_errors=True)
        raise
    if study:
        logging.getLogger("twin").warning(
            "%s held a %s with runs that these results lack. It is now in %s.", folder, study, earlier
        )
    else:
        shutil.rmtree(earlier, ignore_errors=True)


def _take_back(folder: Path, copies: Path, moved: Collection[str]) -> None:
    """Undo the moves. The copies stay whole meanwhile, in case this fails too."""
    if _SUMMARY in moved:
        (folder / _SUMMARY).unlink()
    kept = {path.name for path in copies.glob("*")}
    for name in sorted({*moved, *kept}, key=lambda name: (name == MANIFEST, name == _SUMMARY)):
        if name not in kept:
            (folder / name).unlink(missing_ok=True)
        elif name in moved or not (folder / name).exists():
            shutil.copy2(copies / name, folder / name)


def _study_not_repeated(folder: Path, staging: Path) -> str | None:
    """Return the kind of the study in `folder`, if it has a run that the staged results lack."""
    (kind, runs), (_, new_runs) = _study_runs(folder), _study_runs(staging)
    return kind if runs - new_runs else None


def _study_runs(folder: Path) -> tuple[str | None, set[frozenset[tuple[str, str]]]]:
    try:
        summary = json.loads((folder / _SUMMARY).read_bytes())
        kind, labels = summary["study"], (*summary["varied"], "scheme", "dispatch")
        span = [(key, summary[key]) for key in ("from", "to") if summary.get(key)]  # of each row's season
        with (folder / f"{kind}.csv").open(encoding="utf-8", newline="") as file:
            return kind, {
                frozenset([*span, *((key, row[key]) for key in labels)]) for row in csv.DictReader(file)
            }
    except (OSError, ValueError, KeyError, csv.Error):  # no study, or its table is no longer ours
        return None, set()


def _why(error: OSError) -> str:
    file = error.filename2 or error.filename
    return f"{error.strerror or error}" + (f" ({Path(file).name})" if file else "")


def write_new(folder: Path, texts: Mapping[str, str | bytes]) -> list[Path]:
    """Write files that are the user's from then on: all or none, and over nothing."""
    if taken := [name for name in texts if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Give another folder.")
    check_writable(folder, ())
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for name, text in texts.items():
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    except BaseException:
        for name in texts:
            (folder / name).unlink(missing_ok=True)
        raise
    return [folder / name for name in texts]


def written_files(folder: Path) -> list[Path]:
    return [folder / name for name in sorted(_our_files(folder))]


def _our_files(folder: Path) -> dict[str, list[str]]:
    """Return the files that an earlier run wrote, and that are as it left them."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_bytes()))
        present = [path for path in folder.iterdir() if path.name in listed and path.is_file()]
        return {path.name: [digest] for path in present if (digest := _digest(path)) in listed[path.name]}
    except (OSError, ValueError, TypeError):
        return {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
