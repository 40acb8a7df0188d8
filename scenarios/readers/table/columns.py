"""Decide which column holds which field: as the case says, else the format, else the header's name."""

import re
from dataclasses import dataclass, replace
from difflib import get_close_matches

from scenarios.readers.cells.stamps import spelled_parts
from scenarios.readers.formats.fields import LOOSE, OWN_NAME, Field, Match, without_denials
from scenarios.readers.formats.format import Kind, Top
from scenarios.readers.table.reading import Reading

TOLD = -1  # the rank of a column that the case or the format names

_QUARTER_HOURS = 96
_AN_END = re.compile(r"end(?!a)|stop|slut|until|(?<![a-z])(bis|till?|to|tot|fin)(?![a-z])", re.IGNORECASE)
_OTHER_EVENT = re.compile("issue|creat|updat|modif|publi|regist|receiv|run|init|solar|woz", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    rank: int = TOLD
    unit: str | None = None


Columns = dict[str, tuple[Column, ...]]  # several columns of one quantity are summed


def listing(names: list[str], most: int = 25) -> str:
    shown = [repr(name[:60]) for name in names if name]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def choose_columns(top: Top, kind: Kind, reading: Reading) -> Columns:
    fields = kind.by_name
    _check_names(fields, reading)
    told = {**reading.format.columns, **reading.source.headers}
    chosen: Columns = {}
    for name, headers in told.items():
        places = [place_of(header, top, reading, f"columns.{name}") for header in headers if header]
        found = tuple(Column(i, top.header[i], TOLD, _told_unit(fields[name], top.header[i])) for i in places)
        if len(found) > 1 and not fields[name].dimension:
            chosen |= _time_parts(fields[name], found, top, reading)
        elif found:
            chosen[name] = found
    for field in kind.fields:
        if field.name not in told and field.name not in chosen:
            chosen |= _by_name(field, top, taken(chosen) | _meant_for_others(field, top, kind), reading)
    if "unit" in chosen.keys() - told.keys():
        chosen["unit"] = _own_unit(chosen, top, fields)
    if "time" in fields and not chosen.keys() & {"time", "end", "step"}:
        chosen |= _times_by_content(top, chosen)
    for name, date in (("time", "date"), ("end", "end_date")):
        dated = ({*chosen, *told} - _idle_parts(top, chosen)) & {date, "year", "day", "day_of_year"}
        if name in chosen and not dated:
            chosen |= _date_and_clock(fields[name], date, top, chosen)
    if "second_clock" in fields.keys() - told.keys():
        chosen |= _second_clock(top, chosen)
    for name in ("arrival", "departure"):
        if f"second_{name}" not in told and name in chosen and _says_utc(chosen[name][0].header):
            again = (one for one in _free(top, taken(chosen)) if fields[name].match(one.header))
            chosen |= {f"second_{name}": (one,) for one in again if _is_whole(top, one.index)}
    idle = _idle_parts(top, chosen) - told.keys()
    return {name: found for name, found in chosen.items() if name not in idle}


def place_of(header: str, top: Top, reading: Reading, key: str) -> int:
    if (index := top.index(header)) is None:
        hint = "".join(f"did you mean {close!r}?" for close in get_close_matches(header, top.header, 1))
        hint = hint or f"it has {listing(top.header)}; if that is no header, set {reading.key('header_row')}"
        raise reading.refusal(f"no column is called {header!r}, which {reading.key(key)} names: {hint}")
    return index


def taken(chosen: Columns) -> set[int]:
    return {column.index for columns in chosen.values() for column in columns}


def _free(top: Top, used: set[int]) -> list[Column]:
    """Return the other columns, ranked as a guess by their content is."""
    return [Column(index, header, LOOSE) for index, header in enumerate(top.header) if index not in used]


def _check_names(fields: dict[str, Field], reading: Reading) -> None:
    measured = [name for name, field in fields.items() if field.dimension]
    for key, known in (("columns", list(fields)), ("units", measured)):
        for name in (name for name in getattr(reading.source, key) if name not in known):
            hint = "".join(f"did you mean {close}? " for close in get_close_matches(name, known, 1, 0.5))
            raise reading.refusal(f"{reading.key(key)}.{name} is unknown: {hint}Known: {', '.join(known)}")


def _told_unit(field: Field, header: str) -> str | None:
    return match.unit if (match := field.match(header)) else field.unit_in(header)


def _spelled(top: Top, index: int) -> set[str]:
    """Return what most of a column's first cells spell: a date, a clock time, both, or a number."""
    parts = [spelled_parts(cell) for cell in top.sample(index)[:20]]
    return {name for name in ("date", "clock", "number") if 2 * sum(name in p for p in parts) > len(parts)}


def _says_utc(header: str) -> bool:
    return bool(re.search("utc|gmt", without_denials(header), re.IGNORECASE))


def _is_whole(top: Top, index: int) -> bool:
    return _spelled(top, index) >= {"date", "clock"}


def _time_parts(field: Field, found: tuple[Column, ...], top: Top, reading: Reading) -> Columns:
    """Give each of the columns that together make a time its part."""
    prefix = "" if field.name == "time" else f"{field.name}_"
    calendar = {"dmy": ["day", "month", "year"], "mdy": ["month", "day", "year"]}
    date = calendar.get(reading.source.date_order or "", ["year", "month", "day"])
    if len(found) == 2 or "date" in _spelled(top, found[0].index):
        date = ["date"]
    names = [*(prefix + part for part in date), field.name, f"{prefix}minute"]
    if not field.is_time or len(found) > len(names):
        raise reading.refusal(f"{reading.key('columns')}.{field.name} names too many columns")
    return {name: (column,) for name, column in zip(names, found, strict=False)}


def _meant_for_others(field: Field, top: Top, kind: Kind) -> set[int]:
    """Return the columns whose unit shows them to be another field's: `Solar (W/m2)` is no PV meter."""

    def fits(candidate: Field, header: str) -> bool:
        match = candidate.match(header)
        return bool(match and candidate.dimension and candidate.dimension.parse(match.unit or ""))

    unfit = ((i, name) for i, name in enumerate(top.header) if field.match(name) and not fits(field, name))
    return {index for index, header in unfit if any(fits(other, header) for other in kind.fields)}


def _own_unit(chosen: Columns, top: Top, fields: dict[str, Field]) -> tuple[Column, ...]:
    """Return the column of units that goes with the quantity: `Unit #2` with `Usage #2`."""
    unit = chosen["unit"][0]
    measured = [found[0] for name, found in chosen.items() if name in fields and fields[name].dimension]
    number = top.labels[measured[-1].index].removeprefix(measured[-1].header) if measured else ""
    label = unit.header + number
    return (replace(unit, index=top.labels.index(label)) if label in top.labels else unit,)


def _by_name(field: Field, top: Top, used: set[int], reading: Reading) -> Columns:
    free = ((index, header) for index, header in enumerate(top.header) if header and index not in used)
    matches = {index: match for index, header in free if (match := field.match(header))}
    if not matches:
        return {}
    merit = {index: _merit(field, match, top, index) for index, match in matches.items()}
    best, *others = sorted(matches, key=merit.__getitem__)
    rivals = [top.labels[i] for i in others if merit[i] == merit[best] and top.sample(i) != top.sample(best)]
    header, key = top.header[best], reading.key(f"columns.{field.name}")
    if rivals and not field.minor:
        choices = listing([top.labels[best], *rivals])
        raise reading.refusal(f"{field.name} could be any of {choices}: set {key} to one")
    passed = [top.labels[index] for index in others if top.sample(index)]
    rank = matches[best].rank
    if field.dimension and not field.minor and (rank == LOOSE or (passed and rank > OWN_NAME)):
        instead = f", not {listing(passed)}" if passed else ""
        reading.note(f"{field.name} is taken from {header!r}{instead}; to choose, set {key}")
    return {field.name: (Column(best, header, rank, matches[best].unit),)}


def _merit(field: Field, match: Match, top: Top, index: int) -> tuple[int, ...]:
    """Less is better. Of several times, a whole one is best, and then UTC, if it has both date and clock."""
    if not field.is_time:
        return not field.dimension and not top.sample(index), match.rank
    in_utc = [place for place, header in enumerate(top.header) if _says_utc(header)]
    by_utc = len(in_utc) > 1 or any(_is_whole(top, place) for place in in_utc)
    local, iso = (word in top.header[index].casefold() for word in ("local", "iso"))
    no_clock = "clock" not in _spelled(top, index)
    return not _is_whole(top, index), (index in in_utc) != by_utc, not local, match.rank, iso, no_clock


def _idle_parts(top: Top, chosen: Columns) -> set[str]:
    """Return the parts of a time that other columns make needless: `d` and `m` may then be vehicles."""
    wholes = [_spelled(top, chosen[name][0].index) for name in chosen.keys() & {"time", "end", "date"}]
    lone = len(chosen.keys() & {"year", "month", "day", "day_of_year"}) == 1 and "day_of_year" not in chosen
    lone &= not ("day" in chosen and "date" in _spelled(top, chosen["day"][0].index))
    needless = lone or any("date" in parts for parts in wholes) or ("step" in chosen and "year" not in chosen)
    return {"year", "month", "day", "day_of_year"} if needless else set()


def _times_by_content(top: Top, chosen: Columns) -> Columns:
    """Take the only column of dates, or the only one in UTC, and the only one of clock times."""
    if any(_is_whole(top, chosen[name][0].index) for name in chosen.keys() & {"hour", "hour_ending"}):
        return {}
    spelled = {index: _spelled(top, index) for index in range(len(top.header)) if index not in taken(chosen)}
    dates = [index for index in spelled if "date" in spelled[index] and not top.sample(index)[0].isdigit()]
    if len(dates) > 1:
        dates = [i for i in dates if _says_utc(top.header[i]) and not _AN_END.search(top.header[i])]
    clocks = [index for index, parts in spelled.items() if parts == {"clock"}]
    found = {}
    if len(dates) == 1 and not chosen.keys() & {"date", "day", "day_of_year"}:
        found["date"] = dates[0]
    if len(clocks) == 1 and not chosen.keys() & {"hour", "hour_ending"}:
        dated = found.get("date", chosen["date"][0].index if "date" in chosen else None)
        if dated is None or not any(re.search(r"[1-9]\d?:|:[1-9]", cell) for cell in top.sample(dated)):
            found["time"] = clocks[0]
    return {name: (Column(index, top.header[index], LOOSE),) for name, index in found.items()}


def _date_and_clock(field: Field, date: str, top: Top, chosen: Columns) -> Columns:
    """Return the two columns that share a time, as `From (date)` and `From (time)` do, if one is chosen."""
    column = chosen[field.name][0]
    free = {one.index: one for one in _free(top, taken(chosen)) if not _OTHER_EVENT.search(one.header)}
    parts, cells, after = _spelled(top, column.index), top.sample(column.index), column.index + 1
    if parts == {"date"} and len(set(cells)) < len(cells) and not chosen.keys() & {"hour", "hour_ending"}:
        has_clock = after in free and _spelled(top, after) == {"clock"}
        return {date: (column,), field.name: (free[after],)} if has_clock else {}
    dates = [index for index in free if parts == {"clock"} and _spelled(top, index) == {"date"}]
    for index in dates:
        # A single date beside a day's profile may only say since when that holds.
        many_days = len(set(top.sample(index))) > 1 or len(cells) > _QUARTER_HOURS
        beside = index == column.index - 1 or (dates == [index] and field.name == "time")
        alike = column.header.split()[:1] == top.header[index].split()[:1]
        named = field.match(top.header[index]) or (beside and not top.sample(index)[0].isdigit())
        if named and (many_days or alike):
            return {date: (free[index],)}
    return {}


def _second_clock(top: Top, chosen: Columns) -> Columns:
    """Take a column that may give each row's whole time again. Its rows will tell if it does."""
    parts = [chosen[name][0] for name in ("time", "hour_ending", "hour", "date", "end") if name in chosen]
    wholes = [column for column in parts if _is_whole(top, column.index)]
    used = taken(chosen) - {column.index for column in wholes[1:] if (column,) != chosen.get("end")}
    others = [one for one in _free(top, used) if wholes and _is_whole(top, one.index)]
    others = [one for one in others if not _OTHER_EVENT.search(one.header)]
    others = [one for one in others if _AN_END.search(wholes[0].header) or not _AN_END.search(one.header)]
    return {"second_clock": (min(others, key=lambda one: not _says_utc(one.header)),)} if others else {}
