"""A folder of results: written whole or not at all, and never over a file that is not ours."""

import hashlib
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from scenarios.errors import InputError

MANIFEST = ".tcsc-manifest.json"  # each file that we wrote here, with its digests
_STAGING = ".tcsc-staging-"


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before any work is done, a folder in which `names` cannot be written."""
    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"{folder} cannot be written, as {nearest} is not a folder that you may write in. Give another."
        )
    ours = _our_files(folder)
    if theirs := sorted(name for name in set(names) if os.path.lexists(folder / name) and name not in ours):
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
    staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
    try:
        write(staging)
        new = {path.name: [_digest(path)] for path in sorted(staging.iterdir())}
        check_writable(folder, new)
        old = _our_files(folder)
        # Both manifests are written before anything moves, so a full disk changes nothing. The first
        # owns both runs' files, so even a power cut among the moves leaves a folder that the next run takes.
        during = {name: old.get(name, []) + new.get(name, []) for name in {*old, *new}}
        (staging / ".during").write_text(json.dumps(during), encoding="utf-8")
        (staging / ".after").write_text(
            json.dumps(old | new if keep_others else new, indent=1), encoding="utf-8"
        )
        with _uninterrupted():
            (staging / ".during").replace(folder / MANIFEST)
            for name in sorted(new, key=lambda name: name == "summary.json"):
                (staging / name).replace(folder / name)
            for name in () if keep_others else old.keys() - new.keys():
                (folder / name).unlink()
            (staging / ".after").replace(folder / MANIFEST)
    except OSError as error:
        raise OSError(error.errno, f"{folder} could not be written: {error.strerror or error}") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return [folder / name for name in new]


def write_new(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Write files that are the user's from then on: all or none, and over nothing."""
    if taken := [name for name in texts if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Give another folder.")
    check_writable(folder, ())
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as staging:
        for name, text in texts.items():
            Path(staging, name).write_text(text, encoding="utf-8")
        with _uninterrupted():
            return [Path(staging, name).replace(folder / name) for name in texts]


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


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and a polite kill until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for caught_number in caught:
            signal.raise_signal(caught_number)
