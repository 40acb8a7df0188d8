"""When each row of a schedule starts, and how long it lasts. Times are in steps from the day's start."""

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.results import Schedule as Rows
from scenarios.world import Floats, Outlook, clock_time
from twin.dispatch.given.least import Flags

_HOUR = pd.Timedelta(hours=1)


def steps_of(outlook: Outlook, rows: Rows, notes: list[str]) -> pd.Series:
    """Return each row's step, where every row must start one."""
    starts = _starts(outlook, rows, notes)
    if (between := starts % 1 != 0).any():
        raise InputError(
            f"{rows.account.file}, row {rows.table['row'][between].iloc[0]}: this time is not the start of "
            f"one of the case's {outlook.step_h * 60:g}-minute steps from {outlook.start:%H:%M}. Set "
            "day.step_minutes and day.start to the schedule's."
        )
    return pd.Series(starts.astype(int))


def spans_of(outlook: Outlook, rows: Rows, acts: Flags, notes: list[str]) -> tuple[Floats, Floats]:
    """Return each row's start and end. `acts` marks the rows that order anything."""
    starts = _starts(outlook, rows, notes)
    if rows.table.empty:
        return starts, starts
    ends = (
        _stated_ends(outlook, rows, starts)
        if "end" in rows.table
        else _ends(outlook, rows, starts, acts, notes)
    )
    return starts, _on_edges(outlook, ends)


def miscounted(outlook: Outlook, rows: Rows) -> str | None:
    """Return a note where whole numbers may count hours from the day's start, and are not read so."""
    table, start = rows.table, f"{outlook.start:%H:%M}"
    if table.empty:
        return None
    if "time" not in table:
        reach, hours = table["step"].max() + 1, outlook.steps * outlook.step_h
        if outlook.step_h < 1 and hours / 2 < reach <= hours + 1:
            return (
                f"Its steps are taken for the case's, of {outlook.step_h * 60:g} min from {start}, so they "
                f"end at {clock_time(outlook.start, reach * outlook.step_h):%H:%M}. If they are hours, set "
                "day.step_minutes = 60."
            )
    elif "hour" in rows.account.columns and not rows.dated and outlook.start.hour:
        clock_h = table["time"] / _HOUR
        if clock_h.min() == 0 and clock_h.max() < min(23, outlook.steps * outlook.step_h):
            return (
                f"Its hours are taken for the clock's. If they count from {start}, head them step and set "
                "day.step_minutes = 60."
            )
    return None


def _on_edges(outlook: Outlook, steps: Floats) -> Floats:
    """A time within a second of a step's edge is on it."""
    return np.where(np.abs(steps - steps.round()) * outlook.step_h <= 1 / 3600, steps.round(), steps)


def _starts(outlook: Outlook, rows: Rows, notes: list[str]) -> Floats:
    table = rows.table
    if "time" not in table or table.empty:
        return table.get("step", table["row"]).to_numpy(dtype=float)
    start, time = pd.Timestamp(outlook.start), table["time"]
    if not rows.dated:
        wall = start.tz_localize(None).normalize() + time
        wall = wall.where(wall >= start.tz_localize(None), wall + pd.Timedelta(days=1))
        time = wall.dt.tz_localize(start.tzinfo, ambiguous="NaT", nonexistent="NaT")
    if time.isna().any():
        raise InputError(
            f"{rows.account.file}, row {table['row'][time.isna()].iloc[0]}: the clocks change on this day, "
            "and skip or repeat this time. Give dates and offsets."
        )
    starts = _on_edges(outlook, ((time - start) / _HOUR / outlook.step_h).to_numpy(dtype=float))
    return _numbered(outlook, rows, starts, notes) if "step" in table else starts


def _numbered(outlook: Outlook, rows: Rows, starts: Floats, notes: list[str]) -> Floats:
    """Return the starts of rows that have a `step` too, which may count steps of another length or day."""
    file, numbers = rows.account.file, rows.table["step"].to_numpy()
    if (starts == numbers).all():
        return starts
    length = np.ptp(starts) / np.ptp(numbers) if np.ptp(numbers) else 1.0
    origins = _on_edges(outlook, starts - numbers * length)
    if not length or np.ptp(origins) * outlook.step_h > 1 / 3600:
        at = (starts != numbers).argmax()
        raise InputError(
            f"{file}, row {rows.table['row'].iloc[at]}: its step is {numbers[at]}, but its time is the "
            f"case's step {starts[at]:g}, counting from 0, and the two columns do not rise together. Remove "
            "the one that is wrong."
        )
    made_for = clock_time(outlook.start, origins[0] * outlook.step_h)
    if origins[0] and made_for.time() == outlook.start.time():
        notes.append(
            f"{file} was made for {made_for:%Y-%m-%d}; it is replayed step by step on "
            f"{outlook.start:%Y-%m-%d}."
        )
        return _on_edges(outlook, starts - origins[0])
    notes.append(f"{file} counts other steps than the case's, so its times are used.")
    return starts


def _stated_ends(outlook: Outlook, rows: Rows, starts: Floats) -> Floats:
    table, file = rows.table, rows.account.file
    span_h = ((table["end"] - table["time"]) / _HOUR).to_numpy(dtype=float)
    span_h = np.where(span_h > 0, span_h, span_h + 24 * (not rows.dated))
    ends = starts + span_h / outlook.step_h
    for wrong, fault in (
        (~(span_h > 0), "this row does not end after it starts. Mend its end"),
        (
            (ends - _next_starts(rows, starts)) * outlook.step_h > 1 / 3600,
            "this overlaps another row of its vehicle. End one where the other starts",
        ),
    ):
        if wrong.any():
            raise InputError(f"{file}, row {table['row'][wrong].iloc[0]}: {fault}.")
    return ends


def _next_starts(rows: Rows, starts: Floats) -> Floats:
    """Return the start of the same vehicle's next row; after its last, infinity."""
    in_order = pd.Series(starts).sort_values(kind="stable")
    return in_order.groupby(rows.table["vehicle"]).shift(-1).fillna(np.inf).sort_index().to_numpy()


def _ends(outlook: Outlook, rows: Rows, starts: Floats, acts: Flags, notes: list[str]) -> Floats:
    """Tell a list of changes, an even table and a few single steps apart, and note which it was."""
    file, minutes = rows.account.file, outlook.step_h * 60
    following = _next_starts(rows, starts)
    spacing = even = _spacing(starts, following - starts)
    numbered = "step" in rows.table and (starts == rows.table["step"]).all()
    if numbered and acts.all():  # the case's own steps, with the idle ones left out
        spacing = 1.0
    gapped = (acts & np.isfinite(following) & (following - starts > 1.001 * (spacing or 1.0))).any()
    stops = not acts[np.isinf(following)].any()  # every vehicle's last row is idle
    lists_changes = not numbered and gapped and stops and not (even and _repeats(rows, starts))
    if lists_changes or (not even and (starts % 1).any()):
        last = "" if stops else ", and the last until it leaves"
        notes.append(
            f"{file} has no even spacing, so each row holds until its vehicle's next{last}. If not, add a "
            "column headed end."
        )
        return np.where(np.isinf(following), np.maximum(outlook.steps, starts + 1), following)
    has_holes = (even or 1) > 1 if numbered else (gapped or not even)
    if spacing and spacing != 1:
        left_out = " Where one is left out, the power is 0." if gapped else ""
        notes.append(
            f"{file} has rows {spacing * minutes:g} min apart, and each holds for that long.{left_out}"
        )
    elif has_holes:
        notes.append(
            f"{file}: each row is taken to last one {minutes:g}-minute step, with no power between the rows. "
            "To hold one longer, give it a time and an end."
        )
    return starts + (spacing or 1.0)


def _spacing(starts: Floats, gaps: Floats) -> float | None:
    """Return the least gap, if at least half are that long and the rest are multiples of it."""
    gaps = gaps[np.isfinite(gaps)]
    if not len(gaps):
        return None
    least = round(float(gaps.min()), 9)
    counts = gaps / least
    even = np.abs(counts - counts.round()).max() < 1e-3 and 2 * (counts < 1.5).sum() >= len(counts)
    return least if even and (least <= 1 or len(np.unique(starts)) > 2) else None


def _repeats(rows: Rows, starts: Floats) -> bool:
    """Whether a row says what its vehicle's last one said, which a list of changes has no need to."""
    values = rows.table.iloc[starts.argsort(kind="stable")].filter(regex="^vehicle$|_kw$|_c$").fillna(np.inf)
    return bool((values.groupby("vehicle").shift() == values.drop(columns="vehicle")).all(axis=1).any())
