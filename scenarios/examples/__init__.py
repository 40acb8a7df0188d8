"""The bundled examples: each is a folder with a case.toml."""

from pathlib import Path

FOLDER = Path(__file__).parent
DEFAULT = "winter-day"


def names() -> list[str]:
    return sorted(path.parent.name for path in FOLDER.glob("*/case.toml"))
