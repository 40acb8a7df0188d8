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

    def less_empty_columns(self) -> "Table":
        """Return the table without the columns of numbers that hold none."""
        kept = [
            at
            for at in range(len(self.heads))
            if at < self.labels or any(row[at] != "–" for row in self.rows)
        ]
        return Table(
            [self.heads[at] for at in kept], [[row[at] for at in kept] for row in self.rows], self.labels
        )


class Advice(NamedTuple):
    """What to try, and the options to add to the command."""

    text: str
    options: str = ""
    vehicle: str = ""  # apart from the text, in which backticks mark code
