"""The tables inside a JSON document. Its other values become `path: value` lines above the header."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.table.rows import Row, Sheet, cell_text

_MAX_FACTS = 150
_MAX_DEPTH = 6
_MAX_TABLES = 20

_Found = tuple[str, list[str], Row, Iterable[Any]]  # path, facts, header, rows


def json_sheets(text: str, file: str) -> list[Sheet]:
    document = _parse(text, file)
    sheets = []
    for path, near, header, rows in islice(_tables(document, "", {}, [], 0), _MAX_TABLES):
        facts = [[fact] for fact in islice(dict.fromkeys(near), _MAX_FACTS)]
        layout = f"JSON, table {path!r}" if path else "JSON"
        sheets.append(Sheet(layout, partial(_rows, facts, header, rows), name=path, first_row=-len(facts)))
    if not sheets:
        said = "; ".join(islice(_facts(document, "", 0), 4))
        raise InputError(f"{file} holds no table, neither a list of records nor lists of one length ({said})")
    return sheets


def _parse(text: str, file: str) -> Any:
    if len(text) > (limit := limits.MAX_JSON_BYTES):
        raise InputError(f"{file} is over the limit of {limit / 1e6:,.0f} MB for JSON: use CSV")
    try:
        if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):  # a record on each line
            text = "[" + re.sub(r"\}[ \t]*(?=\n\s*\{)", "},", text) + "]"
        return json.loads(text)
    except json.JSONDecodeError as error:
        fix = "If it was cut short, download it again"
        raise InputError(f"{file}, line {error.lineno}: broken JSON ({error.msg}). {fix}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{file} is JSON with too deep a nesting or too long a number") from None


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _by_time(node: Any) -> bool:
    return isinstance(node, dict) and bool(node) and all(key[:4].isdigit() for key in node)


def _facts(node: Any, path: str, depth: int) -> Iterator[str]:
    if _is_scalar(node):
        yield f"{path}: {cell_text(node)}"
    elif isinstance(node, list):
        if len(node) <= 3 and all(map(_is_scalar, node)):
            yield from (f"{path}.{index}: {cell_text(item)}" for index, item in enumerate(node))
    elif depth < _MAX_DEPTH and not _by_time(node):
        for key, child in node.items():
            yield from _facts(child, f"{path}.{key}".lstrip("."), depth + 1)


def _tables(node: Any, path: str, units: Any, facts: list[str], depth: int) -> Iterator[_Found]:
    """Yield each table with the facts of the objects around it, the nearest first."""
    if depth > _MAX_DEPTH or _is_scalar(node) or not node:
        return
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in node):
            records = [
                dict(_flat(one, "", depth)) if dict in map(type, one.values()) else one for one in node
            ]
            keys = list(dict.fromkeys(key for item in records for key in item))
            yield path, facts, _with_units(keys, units), [list(map(record.get, keys)) for record in records]
            if len(node) <= _MAX_TABLES:  # such as one answer for each place
                for index, item in enumerate(node):
                    yield from _tables(item, f"{path}.{index}".lstrip("."), {}, facts, depth + 1)
        elif all(isinstance(item, list) for item in node):
            yield path, facts, _with_units(map(cell_text, node[0]), units), node[1:]
        return
    own = sorted(islice(_facts(node, "", depth), _MAX_FACTS), key=lambda fact: "." in fact.partition(":")[0])
    facts = own + facts
    if columns := _columns(node):
        yield path, facts, _with_units(columns, units), list(zip(*columns.values(), strict=True))
    elif all(map(_by_time, node.values())):
        stamps = dict.fromkeys(stamp for column in node.values() for stamp in column)
        rows = [[stamp, *(column.get(stamp) for column in node.values())] for stamp in stamps]
        yield path, facts, ["time", *node], rows
    for key, child in node.items():
        meta = node["meta"] if isinstance(node.get("meta"), dict) else node
        units = node.get(f"{key}_units") or meta.get("units") or {"value": node.get("unit")}
        yield from _tables(child, f"{path}.{key}".lstrip("."), units, facts, depth + 1)


def _with_units(keys: Iterable[str], units: Any) -> Row:
    named = units if isinstance(units, dict) else {}
    return [f"{key} ({unit})" if (unit := named.get(key.rpartition(".")[2])) else key for key in keys]


def _flat(record: dict[str, Any], path: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Name a nested value by its path: `data.details.wind_speed`."""
    for key, value in record.items():
        if isinstance(value, dict) and depth < _MAX_DEPTH and not _by_time(value):
            yield from _flat(value, f"{path}{key}.", depth + 1)
        else:
            yield path + key, value


def _columns(node: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the node's lists of plain values, if they are several and of one length."""
    lists = {key: v for key, v in node.items() if isinstance(v, list) and v and _is_scalar(v[0])}
    return lists if len(lists) > 1 and len({len(v) for v in lists.values()}) == 1 else {}


def _rows(facts: list[Row], header: Row, rows: Iterable[Any]) -> Iterator[Row]:
    return chain(facts, [header], (list(map(_text, row)) for row in rows))


def _text(value: Any) -> str:
    """A list of lists is a curve. Other nested values are no cell."""
    if isinstance(value, list) and value and isinstance(value[0], list):
        return json.dumps(value)
    return cell_text(value) if _is_scalar(value) else ""
