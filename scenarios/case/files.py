"""Reads each of a case's files once, however many days are built from it."""

from collections import OrderedDict
from collections.abc import Callable
from datetime import tzinfo
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from scenarios.case.load import PVLIB_PREFIX
from scenarios.readers.source import Source

_Content = TypeVar("_Content")
_MOST_KEPT = 8
_kept: OrderedDict[tuple[Any, ...], Any] = OrderedDict()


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
    key = (reader, source.model_dump_json(), zone, section, status.st_ino, status.st_mtime_ns, status.st_size)
    if key not in _kept:
        _kept[key] = reader(source, zone, section)
    _kept.move_to_end(key)
    if len(_kept) > _MOST_KEPT:
        _kept.popitem(last=False)
    return _kept[key]


def _installed(path: Path) -> Path:
    pvlib = find_spec("pvlib") if str(path).startswith(PVLIB_PREFIX) else None
    if pvlib is None or pvlib.origin is None:
        return path
    return Path(pvlib.origin).parent / "data" / str(path).removeprefix(PVLIB_PREFIX)
