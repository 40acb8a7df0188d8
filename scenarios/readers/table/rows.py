"""What every kind of file is read as: rows of text."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta

Row = list[str]

BLANKS = frozenset(
    ["", "-", "--", "---", "–", "—", ".", "?", "m", "na", "n/a", "n.a.", "n/e", "nan", "nat", "null", "none"]
    + ["nil", "missing", "#n/a", "#nv", "<na>", "\\n"]
)
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Sheet:
    layout: str
    rows: Callable[[], Iterator[Row]]  # each call starts again from the top
    name: str | None = None  # of a workbook's sheet or a JSON table
    separator: str | None = None
    first_row: int = 1  # the number that messages give to the first row
    ends_mid_line: bool = False
    lines: int = 0  # where they can be counted before they are read
    guessed_encoding: str | None = None

    @property
    def is_json(self) -> bool:
        return self.layout.startswith("JSON")


def cell_text(value: object) -> str:
    """Spell a typed value so that it reads back exactly, whatever the file's decimal mark."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text  # 1.234 could pass for 1,234
    if isinstance(value, datetime) and value.year > 1900:
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, datetime):  # 24:00 in a cell formatted as a time of day
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\0", "").encode(errors="replace").decode()  # JSON can spell what is no text
