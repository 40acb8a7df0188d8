"""A table with a column for each run of a forecast, as one with rows for each."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from scenarios.readers.cells.numbers import is_blank
from scenarios.readers.table.columns import Columns, listing
from scenarios.readers.table.table import Table
from scenarios.words import counted


def stacked(table: Table) -> tuple[Table, list[str]]:
    """Return the table once for each of its runs, one below the other, and their names."""
    cells, reading = table.body.cells, table.reading
    runs: dict[str, Columns] = defaultdict(dict)
    measured = [name for name in table.columns if table.field(name).dimension]
    for name in measured:
        for column in table.columns[name]:
            run = runs[reading.format.runs[column.header]]
            if not is_blank(cells[column.index]).all():
                run[name] = (*run.get(name, ()), column)
    worth = {run: sum(not table.field(name).minor for name in runs[run]) for run in runs}
    whole = {run: runs[run] for run in runs if worth[run] == max(worth.values())}
    if others := [run for run in runs if run not in whole]:
        reading.note(f"{counted(len(others), 'run')} left out, for lack of air or sun: {listing(others, 3)}")
    columns = {name: found for name, found in table.columns.items() if name not in measured}
    long = {index: np.tile(column, len(whole)) for index, column in cells.items()}
    for name, first in next(iter(whole.values())).items():
        if all(len(run.get(name, ())) == len(first) for run in whole.values()):
            columns[name] = first
            for parts in zip(*(run[name] for run in whole.values()), strict=True):
                long[parts[0].index] = np.concatenate([cells[part.index] for part in parts])
    reading.note(f"{counted(len(whole), 'run')}, equally likely, each in columns of its own", routine=True)
    body = replace(table.body, rows=np.tile(table.body.rows, len(whole)), cells=long)
    return replace(table, columns=columns, body=body, kept=np.tile(table.kept, len(whole))), list(whole)
