"""A sessions file's stays on one day, with stated defaults for what a log lacks."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

import pandas as pd

from scenarios.case import limits
from scenarios.case.sections import Fleet
from scenarios.errors import InputError
from scenarios.fleet.fitting import base_pack, checked, cut_to_window, named, overlaps, uniquely_named
from scenarios.pack import Pack
from scenarios.readers.results import Sessions
from scenarios.timing.window import Window
from scenarios.world import Stay

_OF_DRAWN_FLEETS = ("seed", "spread", "arrival", "departure", "arrival_soc")
_ABOVE_AIR_K = 10.0  # assumption: the drive there has warmed the pack


def logged_stays(sessions: Sessions, fleet: Fleet, window: Window, notes: list[str]) -> list[Stay]:
    """Return the stays that reach into the window, in the file's order."""
    file, base = sessions.account.file, base_pack(fleet)
    notes += sessions.account.notes
    if sessions.dated and fleet.date and fleet.date != window.start.date():
        zone = sessions.zone or f"{window.start.tzinfo} (if the log's is another, set fleet.timezone)"
        notes.append(
            f"The stays are those of {fleet.date} in {file}, at the same times on the clock of {zone}."
        )
    table = placed(sessions, fleet, window)
    inside = [
        overlaps(window, *span_h) for span_h in zip(table["arrival_h"], table["departure_h"], strict=True)
    ]
    rows = table[pd.Series(inside, table.index, bool)]
    if len(rows) > limits.MOST_VEHICLES:
        raise InputError(
            f"{file} has {len(rows):,} stays on this day, over the limit of {limits.MOST_VEHICLES:,}. "
            "Choose one station's rows with fleet.where."
        )
    _note_left_out(sessions, table[table["that_day"]].drop(rows.index, errors="ignore"), window, notes)
    _note_unused_keys(fleet, rows, file, notes)
    if rows.empty:
        notes.append(_nobody(sessions, window))
    assumed: dict[str, list[str]] = defaultdict(list)
    stays = [
        _stay({key: value for key, value in row.items() if not pd.isna(value)}, file, fleet, base, assumed)
        for row in rows.to_dict("records")
    ]
    for what, names in assumed.items():
        notes.append(f"{file}, {'every stay' if len(names) == len(stays) else named(names)}: {what}.")
    return cut_to_window(uniquely_named(stays), window, notes)


def placed(sessions: Sessions, fleet: Fleet, window: Window) -> pd.DataFrame:
    """Return the rows near the day, with `arrival_h`, `departure_h`, and whether each arrives `that_day`."""
    table = sessions.table
    if not sessions.dated:
        spans_h = [
            window.span_h(arrival.to_pytimedelta(), (departure - arrival).to_pytimedelta())
            for arrival, departure in zip(table["arrival"], table["departure"], strict=True)
        ]
        return table.assign(
            arrival_h=[span[0] for span in spans_h], departure_h=[span[1] for span in spans_h], that_day=True
        )
    zone = (sessions.zone if fleet.date else None) or window.start.tzinfo
    midnight = pd.Timestamp(fleet.date or window.start.date())
    around = midnight.tz_localize("UTC")
    table = table[
        (table["departure"] > around - timedelta(days=1)) & (table["arrival"] < around + timedelta(days=4))
    ]
    walls = {
        name: table[name].dt.tz_convert(zone).dt.tz_localize(None) - midnight
        for name in ("arrival", "departure")
    }
    if fleet.date:
        hours = {name: [window.wall_h(wall.to_pytimedelta()) for wall in walls[name]] for name in walls}
    else:
        hours = {name: (table[name] - window.start) / timedelta(hours=1) for name in walls}
    that_day = (walls["arrival"] >= timedelta()) & (walls["arrival"] < timedelta(days=1))
    table = table.assign(arrival_h=hours["arrival"], departure_h=hours["departure"], that_day=that_day)
    return table.assign(departure_h=table[["arrival_h", "departure_h"]].max(axis=1))


def _note_left_out(sessions: Sessions, rows: pd.DataFrame, window: Window, notes: list[str]) -> None:
    if len(rows):
        notes.append(
            f"{sessions.account.file}: {len(rows)} of that date's stays fall outside the day's window "
            f"({window}) and are left out: {named(list(rows['vehicle']))}. To have them, change day.start "
            "and day.hours."
        )


def _note_unused_keys(fleet: Fleet, rows: pd.DataFrame, file: str, notes: list[str]) -> None:
    for key in sorted(fleet.model_fields_set):
        column = "arrival_c" if key == "above_air_k" else key
        if key in _OF_DRAWN_FLEETS or (len(rows) and column in rows and rows[column].notna().all()):
            notes.append(f"fleet.{key} has no effect, as {file} gives each stay its own values.")


def _nobody(sessions: Sessions, window: Window) -> str:
    message = f"{sessions.account.file} has no stay from {window}."
    if sessions.dated and len(sessions.table):
        arrival = sessions.table["arrival"].dt.tz_convert(sessions.zone or window.start.tzinfo)
        message += (
            f" Its stays run from {arrival.min():%Y-%m-%d} to {arrival.max():%Y-%m-%d}: to move one of "
            "those days onto the case's, set fleet.date."
        )
    return message


def _stay(row: dict[Any, Any], file: str, fleet: Fleet, base: Pack, assumed: dict[str, list[str]]) -> Stay:
    name = row["vehicle"]
    pack = checked(
        base, {key: row[key] for key in Pack.model_fields if key in row}, f"{file}, row {row['row']}"
    )
    arrival_soc, target_soc = row.get("arrival_soc"), row.get("target_soc", fleet.target_soc)
    if "capacity_kwh" not in row and "capacity_kwh" not in fleet.pack_changes:
        assumed[f"no capacity, so {pack.capacity_kwh:g} kWh (fleet.capacity_kwh)"].append(name)
    if "energy_kwh" in row and not (arrival_soc is not None and "target_soc" in row):
        stored_kwh = row["energy_kwh"] * pack.charge_efficiency
        room = target_soc if arrival_soc is None else 1 - arrival_soc
        if room <= 0 < stored_kwh:
            raise InputError(
                f"{file}, row {row['row']}: {row['energy_kwh']:g} kWh cannot go into a pack that arrives "
                "full or has a target of 0. Mend its arrival_soc or target_soc."
            )
        if stored_kwh > room * pack.capacity_kwh:
            assumed["more energy than the pack holds, so its capacity was raised to fit"].append(name)
            pack = pack.model_copy(update={"capacity_kwh": stored_kwh / room})
        if arrival_soc is None:
            arrival_soc = max(target_soc - stored_kwh / pack.capacity_kwh, 0.0)
            assumed[
                "no SoC, so it arrives short of its target by the metered energy × "
                f"{pack.charge_efficiency:g}"
            ].append(name)
        else:
            target_soc = min(arrival_soc + stored_kwh / pack.capacity_kwh, 1.0)
    elif "energy_kwh" in row:
        assumed["both SoCs are given, so its energy is not used"].append(name)
    arrival_c = row.get("arrival_c", sum(fleet.arrival_c) / 2 if fleet.arrival_c else None)
    if arrival_c is None and fleet.above_air_k is None:
        assumed[f"no pack temperature, so {_ABOVE_AIR_K:g} K above the air (fleet.above_air_k)"].append(name)
    assert arrival_soc is not None
    return Stay(
        name,
        row["arrival_h"],
        row["departure_h"],
        arrival_soc,
        target_soc,
        pack,
        arrival_c,
        above_air_k(fleet),
    )


def above_air_k(fleet: Fleet) -> float:
    return _ABOVE_AIR_K if fleet.above_air_k is None else fleet.above_air_k
