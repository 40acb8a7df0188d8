"""`fleet.scale`: a larger or smaller fleet with the same mix of vehicles and habits."""

from dataclasses import replace

import numpy as np

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.results import Sessions
from scenarios.words import counted, named

_OF_A_CHARGER = ["charge_point", "connector"]  # a copy needs one of its own


def scaled_count(count: int, scale: float | None) -> int:
    """A fleet keeps at least one vehicle."""
    return max(int(count * (scale or 1) + 0.5), min(count, 1))


def scaled(sessions: Sessions, scale: float | None) -> Sessions:
    """Copy vehicles with all their stays, or leave some out, evenly along the file."""
    table, file = sessions.table, sessions.account.file
    codes, names = table["vehicle"].factorize()
    if (count := scaled_count(len(names), scale)) == len(names):
        return sessions
    taken = ((np.arange(count) + 0.5) * len(names) / count).astype(int)
    times = np.bincount(taken, minlength=len(names))[codes]
    if times.sum() > limits.MAX_ROWS:
        raise InputError(f"fleet.scale = {scale:g} makes {times.sum():,} stays of {file}. Lower it.")
    table = table.reset_index(drop=True).iloc[np.repeat(np.arange(len(table)), times)]
    copy = table.groupby(level=0).cumcount().to_numpy()
    table, mark = table.reset_index(drop=True), "+"
    while any(mark in name for name in names):
        mark += "+"
    table["vehicle"] += np.where(copy > 0, np.char.add(mark, copy.astype(str)), "")
    table.loc[copy > 0, table.columns.intersection(_OF_A_CHARGER)] = np.nan
    note = f"fleet.scale = {scale:g} turns the {counted(len(names), 'vehicle')} of {file} into {count:,}."
    if count > len(names):
        note += f" A copy's name ends in {mark}1, {mark}2 and so on."
    else:
        note += f" It leaves out {named(list(names.difference(table['vehicle'], sort=False)))}."
    return replace(
        sessions, table=table, account=replace(sessions.account, notes=(*sessions.account.notes, note))
    )
