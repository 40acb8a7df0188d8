"""The pieces that the templates lay out."""

from typing import NamedTuple


class Tile(NamedTuple):
    """A key figure."""

    name: str
    value: str
    unit: str = ""
    remark: str = ""


class Table(NamedTuple):
    """Its first `labels` columns are text, and the others numbers."""

    heads: list[str]
    rows: list[list[str]]
    labels: int = 1


class Advice(NamedTuple):
    """What to try, and the options to add to the command."""

    text: str
    options: str = ""
    vehicle: str = ""  # apart from the text, in which backticks mark code


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
