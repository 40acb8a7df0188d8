"""Pydantic's errors, reworded: the key, its value, the rule, and the likely fix."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scenarios.errors import listed


def explain(where: str, error: ValidationError, model: type[BaseModel]) -> str:
    """Return one message that lists every problem."""
    keys = list(dotted_keys(model))
    lines = list(dict.fromkeys(_line(detail, keys) for detail in error.errors()))
    if len(lines) == 1:
        return f"{where}: {lines[0]}"
    return f"{where} has {len(lines)} problems:\n  {listed(lines)}"


def dotted_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Yield every table and key of a model."""
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        yield key
        for table in _tables(field.annotation):
            yield from dotted_keys(table, f"{key}.")


def _tables(kind: Any) -> list[type[BaseModel]]:
    if inner := get_args(kind):
        return [table for one in inner for table in _tables(one)]
    return [kind] if isinstance(kind, type) and issubclass(kind, BaseModel) else []


def _line(detail: ErrorDetails, keys: list[str]) -> str:
    key, kind, value = ".".join(map(str, detail["loc"])), detail["type"], detail["input"]
    rule = detail["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
    rule = re.sub(r", unable to parse.*", "", rule)
    if not key:
        return f"{rule}."
    if kind == "extra_forbidden":
        return f"{key}{_is(value)}: there is no such key.{_nearest(key, keys)}"
    if kind == "missing":
        return f"{key} is missing: add it."
    if kind in ("model_type", "dict_type"):
        table = [other.rpartition(".")[2] for other in keys if other.rpartition(".")[0] == key]
        example = "file" if "file" in table else table[0] if table else "NAME"
        return f"{key}{_is(value)}: it must be a table, with keys such as {key}.{example}."
    if kind == "tuple_type":
        return f"{key}{_is(value)}: it must be a list, in [brackets]."
    return f"{key}{_is(value)}: {rule}.{_unit_hint(key, kind, value)}"


def _is(value: Any) -> str:
    if isinstance(value, dict):
        return ""
    shown = (
        str(value).lower() if isinstance(value, bool) else repr(value) if isinstance(value, str) else value
    )
    return f" = {shown!s:.60}"


def _nearest(key: str, keys: list[str]) -> str:
    table, _, name = re.sub(r"\.\d+(?=\.)", "", key).lower().rpartition(".")
    beside = {other.rpartition(".")[2]: other for other in keys if other.rpartition(".")[0] == table}
    elsewhere = [other for other in keys if other.endswith(f".{name}")]
    guesses = (
        [beside[close] for close in get_close_matches(name, beside, n=1, cutoff=0.8)]
        or [other for other in keys if other.replace(".", "_") == f"{table}_{name}"]
        or elsewhere[:1]
        or [beside[close] for close in get_close_matches(name, beside, n=1, cutoff=0.55)]
    )
    return f" Did you mean {guesses[0]}?" if guesses else f" The keys here are: {', '.join(beside)}."


def _unit_hint(key: str, kind: str, value: Any) -> str:
    key = re.sub(r"\.\d+$", "", key)
    if kind == "float_parsing" and re.fullmatch(r"-?\d+,\d+", value):
        return f" Write {value.replace(',', '.')}."
    if kind in ("float_parsing", "int_parsing", "finite_number"):
        return " Write a plain number, with no unit."
    if kind != "less_than_equal" or not isinstance(value, int | float) or value > 1e12:
        return ""
    if re.search(r"_kwh?(_per_k)?$", key) and "_per_kwh" not in key:
        return f" If that is in {'watt-hours' if '_kwh' in key else 'watts'}, write {value / 1000:g}."
    if key.endswith("_c") and 180 < value < 350:
        return f" If that is in kelvin, write {value - 273.15:g}."
    if (
        key.endswith(("soc", "fraction", "efficiency", "chance", "cover", "spread", "albedo"))
        and value <= 100
    ):
        return f" If that is a percentage, write {value / 100:g}."
    return ""
