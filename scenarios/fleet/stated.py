"""The records of a stay that its row states, or else the keys of [fleet]."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from scenarios.case.sections import Fleet
from scenarios.world import STAY_RECORDS, is_whole


def stated(fleet: Fleet, cells: Mapping[str, Any]) -> dict[str, Any]:
    """Return each of `STAY_RECORDS` by its name in `Stay`. `cells` are a row's, without the blank ones."""
    return {name: _record(kind, fleet, cells) for name, kind in STAY_RECORDS.items()}


def _record(kind: type, fleet: Fleet, cells: Mapping[str, Any]) -> Any:
    values = ((key, cells.get(key.name, getattr(fleet, key.name, None))) for key in fields(kind))
    return kind(
        **{key.name: int(value) if is_whole(key) else value for key, value in values if value is not None}
    )
