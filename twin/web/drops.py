"""Files that are dropped on the page.

They come as bytes over the tab's socket. Shiny's own upload would have the browser tell us a path.
"""

import base64
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from twin import InputError

MOST_BYTES = 50_000_000
TOO_LARGE = f"is over the page's limit of {MOST_BYTES // 10**6} MB. Cut it down, or name it in a case file."
_MOST_NAME_BYTES = 120


class Kind(NamedTuple):
    label: str
    key: str


KINDS = {
    "weather": Kind("Weather", "weather.file"),
    "sessions": Kind("Sessions", "fleet.file"),
    "prices": Kind("Prices", "tariff.file"),
    "schedule": Kind("A schedule", "run.plan_file"),
}


def stored(kind: str, sent: list[dict[str, str]], folder: Path) -> dict[str, Any]:
    """Write what was dropped into a new folder inside `folder`, and return the keys that name it."""
    contents = {_plain_name(one["name"]): base64.b64decode(one["base64"]) for one in sent}
    if sum(map(len, contents.values())) > MOST_BYTES:
        raise InputError(f"{', '.join(contents)} {TOO_LARGE}")
    packs = [name for name in contents if kind == "sessions" and name.lower().endswith(".toml")]
    tables = [name for name in contents if name not in packs]
    if len(tables) != 1:
        raise InputError(f"{', '.join(contents)}: drop one table of {kind} at a time.")
    own = Path(tempfile.mkdtemp(dir=folder))
    for name, content in contents.items():
        (own / name).write_bytes(content)
    keys: dict[str, Any] = {KINDS[kind].key: own / tables[0]}
    if kind == "sessions":  # else a cell of `pack` could name any file on the disk
        keys["fleet.pack_files"] = [own / name for name in packs]
    return keys


def _plain_name(name: str) -> str:
    """Return a name that is no path, on any system."""
    name = re.sub(r'[\x00-\x1f<>:"|?*\ud800-\udfff]', "_", re.split(r"[/\\]", name)[-1])
    name = name.encode()[-_MOST_NAME_BYTES:].decode(errors="ignore").strip(". ")
    is_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name, re.IGNORECASE)
    return f"file_{name}" if is_device or not name else name
