"""The bundled examples: each is a folder with a case.toml."""

from pathlib import Path

FOLDER = Path(__file__).parent
DEFAULT = "winter-day"


def names() -> list[str]:
    return sorted(path.parent.name for path in FOLDER.glob("*/case.toml"))


def folder_of(name: str) -> Path | None:
    """Return an example's folder, for its name in any letter case."""
    return FOLDER / name.casefold() if name.casefold() in names() else None
