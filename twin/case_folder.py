"""A case as a folder that holds all its files, to hand on."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from scenarios.case import Case, files
from scenarios.case.case import VERSION
from scenarios.case.load import PVLIB_PREFIX
from scenarios.errors import InputError
from scenarios.readers.sessions import read_sessions
from scenarios.weather.place import locate
from twin.given_plan import plan_path
from twin.results.schedule import SITE_PLAN

_CASE = "case.toml"


def case_files(case: Case) -> dict[str, bytes]:
    """Return case.toml and the files that it needs, by name."""
    document: dict[str, Any] = {"version": VERSION} | case.model_dump(
        by_alias=True, exclude_unset=True, exclude_none=True
    )
    names = _Names()
    for table, packs in _named_packs(case, document):
        table["pack_files"] = [names.kept(path) for path in packs]
    if case.run.plan_file:
        document["run"]["plan_file"] = names.kept(plan := plan_path(case.run.plan_file))
        for beside in map(plan.with_name, (SITE_PLAN, "problem.json")):  # they bear on how it is read
            if plan.name == "plan.csv" and beside.is_file():
                names.kept(beside)
    text = tomli_w.dumps(names.in_place_of_paths(document))
    return {_CASE: text.encode()} | {name: _content(path) for path, name in names.of_paths.items()}


def _named_packs(case: Case, document: dict[str, Any]) -> Iterator[tuple[dict[str, Any], list[Path]]]:
    """Yield each table of the document whose sessions name pack files, with those."""
    for section, keys in (("fleet", case.fleet), ("disruptions.sessions", case.disruptions.sessions)):
        if keys and keys.file:
            cells = files.read(read_sessions, keys, locate(case, []).zone, section).table.get("pack", ())
            table = document["fleet"] if section == "fleet" else document["disruptions"]["sessions"]
            if packs := sorted({cell for cell in cells if isinstance(cell, Path)}):
                yield table, packs
            else:
                table.pop("pack_files", None)


class _Names:
    """Gives each file a name in the one folder."""

    def __init__(self) -> None:
        self.of_paths: dict[Path, str] = {}

    def kept(self, path: Path) -> str:
        """Name a file that is looked for by its name."""
        if self._name(path) != path.name:
            raise InputError(f"{path.name}: two of the case's files have this name. Rename one of them.")
        return self._spelled(path)

    def in_place_of_paths(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self.in_place_of_paths(one) for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [self.in_place_of_paths(one) for one in value]
        if isinstance(value, Path):
            return str(value) if str(value).startswith(PVLIB_PREFIX) else self._spelled(value)
        return value

    def _name(self, path: Path) -> str:
        path, name, number = path.absolute(), path.name, 1
        while path not in self.of_paths:
            if name.casefold() not in {_CASE, *map(str.casefold, self.of_paths.values())}:
                self.of_paths[path] = name
            number += 1
            name = f"{path.stem}-{number}{path.suffix}"
        return self.of_paths[path]

    def _spelled(self, path: Path) -> str:
        """A bare name could be taken for a library pack, or a home folder."""
        name = self._name(path)
        return name if re.match(r"\w[^:]*\.\w+$", name) else f"./{name}"


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be copied: {error.strerror}. Mend the case's key for it.") from None
