"""The library of vehicles: a TOML file of pack keys each, with every figure's mark and source."""

import tomllib
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from scenarios.pack import PACKS, Pack

FOLDER = Path(__file__).parent


@cache
def names() -> tuple[str, ...]:
    """Return the library's vehicles, and then the paper's packs."""
    return (*sorted(path.stem for path in FOLDER.glob("*.toml")), *PACKS)


@cache
def library_pack(name: str) -> Pack:
    """Return the pack that one of `names` stands for."""
    return PACKS.get(name) or Pack(**tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8")))


def pack_file(text: str) -> Path | None:
    """Return the file that a value of `pack` names: a library name has no point and no slash."""
    if not set(text) & set("./\\"):
        return None
    file = Path(text.strip().replace("\\", "/"))
    return file.expanduser() if file.parts[:1] == ("~",) else file


def in_any_case(file: Path) -> Path:
    """Return the one file that is so named in another letter case, if there is none by the exact name."""
    with suppress(OSError):
        if not file.exists():
            alike = [
                other for other in file.parent.iterdir() if other.name.casefold() == file.name.casefold()
            ]
            return alike[0] if len(alike) == 1 else file
    return file


def name_or_file(text: str, folder: Path = Path()) -> str | Path:
    """Return what a value of `pack` means: one of `names`, or a file's path from `folder`."""
    if file := pack_file(text):
        return in_any_case(folder / file)
    name = "-".join(text.casefold().replace("_", " ").split())
    if name not in names():
        guess = "".join(f" (did you mean {close!r}?)" for close in get_close_matches(name, names(), n=1))
        *others, last = map(repr, names())
        raise ValueError(f"there is no such pack{guess}: name a .toml file, {', '.join(others)} or {last}")
    return name
