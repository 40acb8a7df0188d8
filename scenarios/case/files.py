"""Reads each of a case's files once, however many days are built from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from scenarios.case.load import PVLIB_PREFIX
from scenarios.readers.source import Source

_Content = TypeVar("_Content")


@dataclass(frozen=True)
class _File:
    """Equal to another while its keys, and the file on disk, are the same."""

    source: Source = field(compare=False)
    state: tuple[Any, ...]


def read(
    reader: Callable[[Source, Any, str], _Content], keys: Source, zone: tzinfo | None, section: str
) -> _Content:
    """Return what `reader` makes of a section's file. A file that has changed is read again."""
    given = {name: getattr(keys, name) for name in Source.model_fields}
    path = given["file"] = _installed(given["file"])
    source = Source(**given)
    try:
        status = path.stat()
    except OSError:
        return reader(source, zone, section)  # which says what is wrong
    state = (source.model_dump_json(), status.st_ino, status.st_mtime_ns, status.st_size)
    return _read_once(reader, _File(source, state), zone, section)


@lru_cache(maxsize=8)
def _read_once(reader: Callable[..., Any], file: _File, zone: tzinfo | None, section: str) -> Any:
    return reader(file.source, zone, section)


def _installed(path: Path) -> Path:
    pvlib = find_spec("pvlib") if str(path).startswith(PVLIB_PREFIX) else None
    if pvlib is None or pvlib.origin is None:
        return path
    return Path(pvlib.origin).parent / "data" / str(path).removeprefix(PVLIB_PREFIX)
