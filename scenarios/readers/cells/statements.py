"""Where a file states a column's unit: in its header, in a column of units, or in a title or a footer."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from scenarios.readers.cells import units
from scenarios.readers.formats.fields import without_last_bracket
from scenarios.readers.formats.vocabulary import UNIT
from scenarios.readers.table.columns import Column
from scenarios.readers.table.rows import BLANKS
from scenarios.readers.table.table import Table

_POWERS = (units.POWER, units.OUTPUT, units.LOAD, units.ENERGY)
_IN_PROSE = (*_POWERS, units.TEMPERATURE, units.SPEED, units.IRRADIANCE, units.PRICE)  # not `%` or `min`
_BETWEEN_PIECES = re.compile(r"[()\[\],;:=\t]|\bin\b|\. | - ")
_SET_APART = re.compile(r"(?:[(\[]|\bin )([^()\[\],;\t]+)")
_A_RATIO = r"(?<![\w.])(?<!\d )(?:[\w€$£]{1,9} ?(?:/|per |pro |pr\.? ) ?){1,2}[\w^]+"
_LIKE_A_UNIT = rf"{_A_RATIO}|(?<![\w.])(?<!\d )(?<!ths of )(?<!ds of )(?:° ?[CF]|(?:[kM]Wh?|Wh)\b)"
_SAYS_UNIT = re.compile(r"(?i:units?|uom|einheit|enhe[dt]|eenheid|yksikkö|unité)(?![a-z])")
_A_RATING = re.compile(r"capacity|size|peak|rated|install|[)\]]\W*\d", re.IGNORECASE)


def stated_unit(table: Table, name: str, column: Column) -> units.Unit | None:
    """Return the first unit that is stated in full, or else a bare currency."""
    dimension, vague = table.field(name).dimension or units.PLAIN, None
    for spelling in filter(None, _spellings(table, name, column, dimension)):
        if not (unit := dimension.parse(spelling)):
            raise table.reading.refusal(
                f"the unit of {column.header!r}, {spelling!r}, is not one that is known: "
                f"set {table.reading.key('units')}.{name} to one of {dimension.examples}"
            )
        if not unit.vague:
            return unit
        vague = vague or unit
    return vague


def _spellings(table: Table, name: str, column: Column, dimension: units.Dimension) -> Iterator[str | None]:
    reading = table.reading
    yield from (reading.source.units.get(name), column.unit)
    beside = set(table.top.sample(table.top.index(column.header.removesuffix(".value") + " unit")))
    yield beside.pop() if len(beside) == 1 else None
    if table.distinct("unit"):
        cells = pd.Series(table.cells("unit"), dtype=object).str.strip()
        cells = cells.mask(cells.str.casefold().isin(BLANKS), "")
        usual = cells[table.kept & (cells != "")].mode().get(0, "")
        unit = dimension.parse(usual)
        odd = ~cells.isin([one for one in set(cells) if not one or (unit and dimension.parse(one) == unit)])
        if sum(bool(table.field(other).dimension) for other in table.columns) == 1:  # so it is this column's
            fix = f"choose its rows with {reading.key('where')}, or set {reading.key('units')}.{name}"
            table.fault(odd.to_numpy(), f"{table.header('unit')!r} holds {{}}", fix, cells.to_numpy())
        yield None if odd[table.kept].any() else usual
    yield reading.format.units.get(name)
    if dimension in _IN_PROSE:
        like = _A_RATIO if dimension is units.PRICE else _LIKE_A_UNIT  # a lone `kWh` may be priced in cents
        yield next(filter(dimension.parse, re.findall(like, units.abbreviated(column.header))), None)
        yield from (_in_lines(table, name, column, like, side) for side in ("above", "below"))
    if table.sheet.is_json and dimension in (units.PRICE, units.LOAD):
        yield table.top.search("^unit: (.*)")  # not one that is known, and so refused


def _in_lines(table: Table, name: str, column: Column, like: str, side: str) -> str | None:
    """Look in the lines that name the column, then in those that say `unit`, then in any title."""
    dimension = table.field(name).dimension or units.PLAIN
    top = table.top if side == "above" else replace(table.top, above=table.body.remarks)
    gap = " " if table.sheet.separator == " " else "\t"
    lines = [line for row in top.above if not _A_RATING.search(line := gap.join(row)[:500])]
    timed = {found[0].header for other, found in table.columns.items() if table.field(other).is_time}
    others = set(top.header[:200]) - timed - {column.header, ""}
    named = [line for line in lines if _names(line, column.header)]
    over = top.above[-1][column.index : column.index + 1] if top.above else []
    named += filter(dimension.parse, over)
    general = [line for line in lines if not any(_names(line, other) for other in others)]
    says_unit = list(filter(_SAYS_UNIT.search, general))
    # In JSON, the `unit` that is nearest to the list comes first.
    beside = [line for line in says_unit if line.startswith("unit:")][: table.sheet.is_json]
    titles = [*general, f"({top.under('unit', 'unité', *UNIT.aliases.split())})"]
    for found, in_a_title in ((named, False), (beside, False), (says_unit, False), (titles, True)):
        cut = _SET_APART.findall if in_a_title else _BETWEEN_PIECES.split
        short = map(units.abbreviated, found)
        pieces = {piece.strip(" .") for line in short for piece in (*cut(line), *re.findall(like, line))}
        stated = {piece: unit for piece in pieces if (unit := dimension.parse(piece)) and not unit.vague}
        if len({(unit.per_ours, unit.summed) for unit in stated.values()}) == 1:
            spelling = max(sorted(stated), key=len)
            said = f"{column.header!r} is taken to be in {spelling}, as a line {side} the table says"
            table.reading.assume(said, f"units.{name}", routine=side == "above" and not in_a_title)
            return spelling
    return None


def _names(line: str, header: str) -> bool:
    word = without_last_bracket(header)
    return word in line and bool(re.search(rf"(?<![\w/(°]){re.escape(word)}(?![\w/])", line))
