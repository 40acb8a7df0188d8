"""The `where` keys that would read one series from a table that holds several."""

import json
from collections.abc import Mapping
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from scenarios.readers.table.table import Table
from scenarios.world import Floats

_MOST_COLUMNS, _MOST_LABELS, _MOST_OFFERED = 30, 100, 4


def where_advice(table: Table, groups: np.ndarray, time_s: Floats) -> str | None:
    """Return advice that names the unread column which tells rows of one time apart, if there is one."""
    places = [one.index for one in table.spare_columns[:_MOST_COLUMNS]]
    numbers = set(table.body.rows.tolist())
    rows = enumerate(table.sheet.rows(), table.sheet.first_row)
    spare = {n: ["".join(row[i : i + 1]).strip() for i in places] for n, row in rows if n in numbers}
    cells = pd.DataFrame([spare[n] for n in table.body.rows[table.kept]], columns=places)
    times = pd.MultiIndex.from_arrays([groups[table.kept], time_s[table.kept]]).factorize()[0]
    for index in sorted(places, key=lambda index: (_is_numeric(cells[index]), cells[index].nunique())):
        doubled = pd.DataFrame({"label": cells[index], "time": times}).duplicated().to_numpy()
        if cells[index].nunique() <= _MOST_LABELS and table.bears(doubled):
            series = _in_turns(pd.Series(times).groupby(cells[index], sort=False).agg(set).to_dict())
            header, told = table.top.labels[index], table.reading.source.where
            keys = (told | {header: one if len(one) > 1 else one[0]} for one in series[:_MOST_OFFERED])
            choices = " or ".join(map(_as_toml, keys)) + " or the like" * (len(series) > _MOST_OFFERED)
            return f"{header!r} tells them apart, so set {table.reading.key('where')} = {choices}"
    return None


def _is_numeric(cells: pd.Series) -> bool:
    return bool(cells.str.fullmatch(r"-?\d*[.,]\d+").any())


def _in_turns(times: dict[str, set[int]]) -> list[list[str]]:
    """Return the labels of each series. Those that take turns, as day and night registers do, make one."""
    series = {label: [label] for label in times}
    for one, other in sorted(combinations(times, 2), key=lambda pair: -SequenceMatcher(None, *pair).ratio()):
        if all(times[a].isdisjoint(times[b]) for a in series[one] for b in series[other]):
            series |= dict.fromkeys(joined := series[one] + series[other], joined)
    return [labels for label, labels in series.items() if label == labels[0]]


def _as_toml(keys: Mapping[str, object]) -> str:
    pairs = (" = ".join(json.dumps(part, ensure_ascii=False) for part in pair) for pair in keys.items())
    return "{ " + ", ".join(pairs) + " }"
