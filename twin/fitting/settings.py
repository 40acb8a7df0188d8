"""What `--set` may say to a fit: pack keys that are known, and how the logs are read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scenarios.case.case import parse_value
from scenarios.case.messages import explain
from scenarios.case.values import PackChoice
from scenarios.errors import InputError
from scenarios.readers.source import Source

_START = "nmc-car"
_TEXTS = ("columns", "units", "where")  # tables whose values are text, even if they look like numbers


class _Settings(PackChoice):
    log: Source = Source()


def settings(pack: str | Path | None, values: Mapping[str, Any]) -> tuple[PackChoice, Source]:
    document: dict[str, Any] = {"pack": _START if pack is None else pack, "log": {}}
    for key, value in values.items():
        name = key.removeprefix("fleet.")  # as a case spells it
        match name.split(".", 2):
            case ["log", table, entry] if table in _TEXTS:
                listed = str(value).startswith(("[", '"', "'"))
                entries = document["log"].get(table)
                entries = document["log"][table] = dict(entries) if isinstance(entries, dict) else {}
                entries[entry] = parse_value(key, value) if listed else str(value)
            case ["log", entry] if entry != "file":
                document["log"][entry] = parse_value(key, value)
            case ["log", *_]:
                raise InputError(
                    f"{key} cannot be set. Write, for example, log.columns.pack_c=HEADER or log.timezone=UTC"
                )
            case _:
                document[name] = parse_value(key, value)
    try:
        found = _Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(explain("fit", error, _Settings)) from None
    return found, found.log
