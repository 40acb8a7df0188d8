"""From a case file, a folder or an example's name to a `Case`."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios import examples, vehicles
from scenarios.case import limits
from scenarios.case.case import Case, validated
from scenarios.errors import InputError
from scenarios.readers.text import read_text

PVLIB_PREFIX = "pvlib:"  # names a weather file that pvlib installs


def load_case(path: str | Path | None = None, values: Mapping[str, Any] | None = None) -> Case:
    """Read a case file, the case.toml in a folder, or a bundled example by name (None: the winter day).

    `values` changes dotted keys, as `--set` does. Its paths are relative to the working folder.
    """
    file = _find(path)
    document = read_toml(file)
    _anchor(document, file.parent)
    name = f"the example {file.parent.name}" if file.parent.parent == examples.FOLDER else str(file)
    return validated(document, values or {}, name)


def read_toml(file: Path) -> dict[str, Any]:
    text = read_text(file, limits.MOST_CASE_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid TOML: {error}.{_syntax_hint(text, str(error))}") from None


def _find(path: str | Path | None) -> Path:
    if path is None:
        return examples.FOLDER / examples.DEFAULT / "case.toml"
    given = Path(path)
    if given.is_dir():
        found = [given / "case.toml"] if (given / "case.toml").exists() else sorted(given.glob("*.toml"))
        if len(found) == 1:
            return found[0]
    elif given.exists():
        if given.suffix.lower() in (".csv", ".epw", ".xlsx", ".json"):
            raise InputError(
                f"{given} is not a case, which is a TOML file that names your data. Write one with "
                f"`tcsc init DIR`, or try the file alone: tcsc run --set weather.file={given}"
            )
        return given
    if example := examples.folder_of(str(path)):
        return example / "case.toml"
    problem = "this folder holds no case.toml" if given.is_dir() else "no such file"
    raise InputError(
        f"{given}: {problem}. Write a case with `tcsc init DIR`, or name an example: "
        f"{', '.join(examples.names())}."
    )


def _anchor(table: dict[str, Any], folder: Path) -> None:
    """Make each key that names a file relative to the case's folder."""
    for key, value in table.items():
        if isinstance(value, dict) and key not in ("columns", "units", "where"):
            _anchor(value, folder)
        elif key in ("file", "urdb", "plan_file"):
            table[key] = _anchored(value, folder)
        elif key == "pack_files" and isinstance(value, list):
            table[key] = [_anchored(one, folder) for one in value]
        elif key == "pack" and isinstance(value, str) and (file := vehicles.pack_file(value)):
            table[key] = folder / file


def _anchored(path: Any, folder: Path) -> Any:
    if not isinstance(path, str) or path.startswith(PVLIB_PREFIX):
        return path
    return folder / Path(path.replace("\\", "/")).expanduser()


def _syntax_hint(text: str, error: str) -> str:
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    hints = {
        "[“”‘’]": 'Use straight quotes: ".',
        r"\\": "Write a path with /, or in 'single quotes'.",
        r"=\s*-?\d+,\d": "Write decimals with a point.",
        r"=\s*\d+:\d|=\s*[A-Za-z]": 'Put text and times in "quotes".',
        r"=\s*\d+[./]\d+[./]": "Write a date as year-month-day, such as 2023-01-23.",
    }
    hint = "Keep one of the two." if re.search("twice|overwrite", error) else None
    hint = hint or next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    return f" The line is: {line:.80}\n  {hint}".rstrip() if line else ""
