"""Numbers with either decimal mark, thousands marks, and a unit in the header or in each cell."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.readers.cells.stamps import Cells
from scenarios.readers.cells.statements import stated_unit
from scenarios.readers.cells.units import PLAIN, Dimension, Unit, squash
from scenarios.readers.table.columns import Column
from scenarios.readers.table.rows import BLANKS
from scenarios.readers.table.table import Table
from scenarios.world import Floats, Mask

_CELL = re.compile(
    r"""['=]?"?(?P<open>\()?(?P<sign>[-+]?)\ ?(?P<before>[$€£¥]|[A-Z]{3}\ )?\ ?(?P<late_sign>-?)
    (?P<digits>[.,]?\d(?:[\d.,]|[\ '’](?=\d{3}(?!\d)))*)(?P<power>[eE][-+]?\d+)?
    (?P<last_sign>-?)\ ?(?P<after>[^\d\s()"-][^()"]*?)??(?(open)\))"?""",
    re.VERBOSE | re.ASCII,
)
_SIGNS_AND_SPACES = str.maketrans(
    "−–\xa0\u202f\u2009－．０１２３４５６７８９", "--   -.0123456789", "\u200b\ufeff"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_LARGEST = 1e15  # far past any quantity, and far short of overflow
_OTHER = {".": ",", ",": "."}
# A mark is the decimal one if no thousands mark could stand where it does.
_PROOF = {
    mark: re.compile(
        rf"^[-+−$€£ ]*(?:\d*\{mark}(?:\d{{1,2}}|\d{{4,}})"
        rf"|(?:0?|\d{{4,}}|\d[\d{other}]*\{other}\d{{3}})\{mark}\d+)"
        r"(?![\d.,:/-])",
        re.MULTILINE,
    )
    for mark, other in _OTHER.items()
}
_EITHER_WAY = re.compile(r"^[-+−$€£ ]*[1-9]\d{0,2}([.,])\d{3}(?![\d.,]).*", re.MULTILINE)


@dataclass(frozen=True)
class Numbers:
    values: Floats  # as written, NaN for a blank or a fault
    unit: Unit | None  # None: stated nowhere

    def without(self, codes: Sequence[float]) -> "Numbers":
        """Blank the numbers that stand for no value."""
        return Numbers(np.where(np.isin(self.values, codes), np.nan, self.values), self.unit)


def is_blank(cells: Cells) -> Mask:
    codes, distinct = pd.factorize(cells)
    return np.array([cell.strip().casefold() in BLANKS for cell in distinct], bool)[codes]


def blanks_of(table: Table) -> frozenset[str]:
    return BLANKS | {str(code).strip().casefold() for code in table.reading.source.missing}


def all_blank(columns: Iterable[Floats]) -> Mask:
    return np.asarray(np.isnan(list(columns)).all(axis=0))


def read_numbers(table: Table, name: str, *, drop: bool = True) -> Numbers:
    """Return a field's numbers. A cell that is neither a number nor blank is a fault of its row."""
    parts = each_column(table, name, drop=drop)
    return Numbers(sum((part.values for part in parts[1:]), parts[0].values), parts[0].unit)


def each_column(table: Table, name: str, *, drop: bool = True) -> list[Numbers]:
    """Return the numbers in each of a field's columns, which must share a unit."""
    parts = [column_numbers(table, name, column, drop=drop) for column in table.columns[name]]
    if len({part.unit for part in parts}) > 1:
        key = table.reading.key(f"units.{name}")
        raise table.reading.refusal(f"the columns of {name} differ in unit: set {key}")
    return parts


def column_numbers(table: Table, name: str, column: Column, *, drop: bool = True) -> Numbers:
    reading, cells, dimension = table.reading, table.body.cells[column.index], table.field(name).dimension
    assert dimension is not None
    codes, distinct = pd.factorize(cells)
    blanks = blanks_of(table)
    texts = ["" if (text := cell.strip()).casefold() in blanks else text for cell in distinct]
    texts = list(map(reading.format.number_in, texts)) if reading.format.number_in else texts
    values, spellings = _parse(texts, _decimal_mark(table, texts, column))
    unit = _with_cell_units(values, spellings, stated_unit(table, name, column), dimension)
    values[np.isin(values, [code for code in reading.source.missing if not isinstance(code, str)])] = np.nan
    faulty = (np.abs(values) > _LARGEST)[codes]
    fix = f"mend it, or list it in {reading.key('missing')} if it stands for no value"
    table.fault(faulty, f"{{}} in {column.header!r} is not a number", fix, cells, drop=drop)
    return Numbers(np.where(faulty, np.nan, values[codes]), unit)


def in_our_unit(table: Table, name: str, numbers: Numbers, default: Unit, *, routine: bool = False) -> Floats:
    """Convert, and say so if the unit had to be assumed."""
    reading, dimension = table.reading, table.field(name).dimension or PLAIN
    unit = numbers.unit or dimension.parse(reading.format.usual_units.get(name, "")) or default
    if numbers.unit is None:
        reading.assumed.add(name)
        assumed = f"{table.header(name)!r} states no unit, and is taken to be in {unit.label}"
        reading.assume(assumed, f"units.{name}", routine=routine)
    reading.units[name] = unit.label
    return unit.to_ours(numbers.values)


def _decimal_mark(table: Table, texts: list[str], column: Column) -> str | None:
    """Return the mark by which to read `1.234` and `1,234`; None if there is no such cell."""
    reading = table.reading
    if reading.source.decimal:
        return reading.source.decimal
    own = "\n".join(texts)
    unsure = _EITHER_WAY.search(own)
    if not unsure or reading.format.ungrouped:
        return None
    others = "\n".join(cell for row in table.top.below for cell in row)
    for text in (own, others):
        proven = [mark for mark in ".," if mark in text and _PROOF[mark].search(text)]
        if len(proven) == 1:
            return proven[0]
        if proven:
            break
    else:
        if unsure[1] == "." and table.sheet.separator != ";":
            return "."
    doubt = f"{unsure[0]!r} in {column.header!r} could have a decimal mark or a thousands mark"
    raise reading.refusal(f'{doubt}: set {reading.key("decimal")} to "." or ","')


def _parse(texts: list[str], mark: str | None) -> tuple[Floats, dict[int, str]]:
    """Return values, NaN for a blank and infinite for a fault, and the units that cells spell out."""
    joined = "\n".join(texts)
    for simple in mark or ".,":
        if not re.search(rf"[^-+\deE\n{simple}]", joined, re.ASCII):
            try:
                return np.array([float(text.replace(",", ".") or "nan") for text in texts]), {}
            except ValueError:
                break
    values, spellings = np.full(len(texts), np.nan), {}
    for index, text in enumerate(texts):
        if text:
            values[index], spelling = _parse_cell(text, mark)
            if squash(spelling):  # a bare degree sign names no unit
                spellings[index] = spelling
    return values, spellings


def _parse_cell(text: str, mark: str | None) -> tuple[float, str]:
    match = _CELL.fullmatch(text.translate(_SIGNS_AND_SPACES).strip()) if len(text) < 100 else None
    if not match:
        return np.inf, ""
    digits = re.sub(r"[ '’]", "", match["digits"])
    last = max(".,", key=digits.rfind)
    mark = mark or (last if digits.count(last) == 1 else _OTHER[last])
    whole, _, fraction = digits.partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    if not (whole + fraction).isdigit():
        return np.inf, ""
    value = float(f"{whole}.{fraction}{match['power'] or ''}")
    negative = match["open"] or "-" in match["sign"] + match["late_sign"] + match["last_sign"]
    return -value if negative else value, (match["before"] or "") + (match["after"] or "")


def _with_cell_units(
    values: Floats, spellings: dict[int, str], unit: Unit | None, dimension: Dimension
) -> Unit | None:
    """Bring cells that name a unit to the column's, and return that."""
    own = {index: dimension.parse(spelling) for index, spelling in spellings.items()}
    if known := Counter(filter(None, own.values())):
        usual = known.most_common(1)[0][0]
        unit = usual if unit is None or (unit.vague and not usual.vague) else unit
    for index, stated in own.items():
        if stated is None or unit is None or stated.summed != unit.summed:
            values[index] = np.inf
        elif stated != unit and not stated.vague:
            values[index] = stated.to_ours(values[index]) * unit.per_ours + unit.zero
    return unit
