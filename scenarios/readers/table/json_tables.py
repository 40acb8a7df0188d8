"""The tables inside a JSON document. Its other values become `path: value` lines above the header."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.table.rows import Row, Sheet, cell_text

_MAX_FACTS = 150
_MAX_DEPTH = 6
_MAX_TABLES = 20

_Found = tuple[str, list[str], Row, Iterable[Any]]  # path, records' keys, header, rows as lists or records


def json_sheets(text: str, file: str) -> list[Sheet]:
    document = _parse(text, file)
    facts = [[fact] for fact in islice(_facts(document, "", 0), _MAX_FACTS)]
    sheets = [
        Sheet(
            f"JSON, table {path!r}" if path else "JSON",
            partial(_rows, facts, keys, header, rows),
            name=path,
            first_row=-len(facts),
        )
        for path, keys, header, rows in islice(_tables(document, "", {}, 0), _MAX_TABLES)
    ]
    if not sheets:
        said = "; ".join(fact for (fact,) in facts[:4])
        raise InputError(f"{file} holds no table, neither a list of records nor lists of one length ({said})")
    return sheets


def _parse(text: str, file: str) -> Any:
    if len(text) > limits.MAX_JSON_BYTES:
        raise InputError(
            f"{file} is over the limit of {limits.MAX_JSON_BYTES / 1e6:,.0f} MB for JSON: use CSV"
        )
    try:
        if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):  # a record on each line
            text = "[" + re.sub(r"\}[ \t]*(?=\n\s*\{)", "},", text) + "]"
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}, line {error.lineno}: broken JSON ({error.msg}). If it was cut short, download it again"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{file} is JSON with too deep a nesting or too long a number to be a table"
        ) from None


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


def _tables(node: Any, path: str, units: Any, depth: int) -> Iterator[_Found]:
    if depth > _MAX_DEPTH or _is_scalar(node) or not node:
        return
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in node):
            records = [item if _is_flat(item) else dict(_flattened(item, "", depth)) for item in node]
            keys = list(dict.fromkeys(key for item in records for key in item))
            yield path, keys, _with_units(keys, units), records
            if len(node) <= _MAX_TABLES:  # such as one answer for each place
                for index, item in enumerate(node):
                    yield from _tables(item, f"{path}.{index}".lstrip("."), {}, depth + 1)
        elif all(isinstance(item, list) for item in node):
            yield path, [], _with_units(map(cell_text, node[0]), units), node[1:]
        return
    if columns := _columns(node):
        yield path, [], _with_units(columns, units), list(zip(*columns.values(), strict=True))
    elif all(map(_by_time, node.values())):
        stamps = dict.fromkeys(stamp for column in node.values() for stamp in column)
        yield path, [], ["time", *node], [[stamp, *(c.get(stamp) for c in node.values())] for stamp in stamps]
    for key, child in node.items():
        meta = node["meta"] if isinstance(node.get("meta"), dict) else node
        units = node.get(f"{key}_units") or meta.get("units")
        yield from _tables(child, f"{path}.{key}".lstrip("."), units, depth + 1)


def _with_units(keys: Iterable[str], units: Any) -> Row:
    named = units if isinstance(units, dict) else {}
    return [f"{key} ({unit})" if (unit := named.get(key.rpartition(".")[2])) else key for key in keys]


def _is_flat(record: dict[str, Any]) -> bool:
    return dict not in map(type, record.values())


def _flattened(record: dict[str, Any], path: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Name a nested value by its path: `data.details.wind_speed`."""
    for key, value in record.items():
        if isinstance(value, dict) and depth < _MAX_DEPTH and not _by_time(value):
            yield from _flattened(value, f"{path}{key}.", depth + 1)
        else:
            yield path + key, value


def _columns(node: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the node's lists of plain values, if they are several and of one length."""
    lists = {key: v for key, v in node.items() if isinstance(v, list) and v and _is_scalar(v[0])}
    return lists if len(lists) > 1 and len({len(v) for v in lists.values()}) == 1 else {}


def _rows(facts: list[Row], keys: list[str], header: Row, rows: Iterable[Any]) -> Iterator[Row]:
    yield from facts
    yield header
    for row in rows:
        values = map(row.get, keys) if isinstance(row, dict) else row
        yield [_text(value) for value in values]


def _text(value: Any) -> str:
    """A list of lists is a curve. Other nested values are no cell."""
    if isinstance(value, list) and value and isinstance(value[0], list):
        return json.dumps(value)
    return cell_text(value) if _is_scalar(value) else ""
