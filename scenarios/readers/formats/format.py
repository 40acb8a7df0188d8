"""What is known of a publisher's export beyond its column names, and the top of a file to tell it by."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from itertools import pairwise
from typing import Literal

from scenarios.readers.cells.units import squash
from scenarios.readers.formats.fields import Field, split_header, without_last_bracket
from scenarios.readers.source import Stamp
from scenarios.readers.table.rows import Row


@dataclass(frozen=True)
class Format:
    """The default is a table of which nothing is known. The case's keys outrank all of this."""

    name: str = "table"
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # (): never read this field
    units: Mapping[str, str] = field(default_factory=dict)  # where the header states none
    usual_units: Mapping[str, str] = field(default_factory=dict)  # assumed, as a user can choose others
    clock: tzinfo | Literal["standard", "wall"] | None = None  # the site's, without or with summer time
    clock_unsure: bool = False  # the publisher's default, where others can be asked for
    clock_shift_s: float = 0.0
    date_order: Literal["dmy", "mdy"] | None = None
    stamp: Stamp | None = None
    sun_shift_s: float = 0.0
    air_at_instants: bool = False  # whatever `stamp` says of the sun
    typical: bool = False
    reports: bool = False  # of two rows at one time, the later is a correction
    number_in: Callable[[str], str] | None = None  # parts a value from its flags; "" for a doubted one
    runs: Mapping[str, str] = field(default_factory=dict)  # of an ensemble: header -> its run
    ungrouped: bool = False  # no number has a thousands mark
    position: tuple[float | None, ...] = (None, None)  # latitude and longitude
    place_zone: tzinfo | None = None


@dataclass(frozen=True)
class Top:
    """The header, the lines above it, and the first rows below."""

    above: list[Row]
    header: Row
    below: list[Row]

    @cached_property
    def labels(self) -> Row:
        """The headers, with those that are alike numbered: `Usage #1`, `Usage #2`."""
        counts = Counter(filter(None, self.header))
        return [
            f"{name} #{self.header[: index + 1].count(name)}" if counts[name] > 1 else name
            for index, name in enumerate(self.header)
        ]

    def index(self, name: str) -> int | None:
        """Return the place of the column so named, with or without its brackets. `mm` goes before `MM`."""
        if "#" in name and name.casefold() in (labels := list(map(str.casefold, self.labels))):
            return labels.index(name.casefold())
        key, ranks = squash(name), {}
        for index, header in enumerate(self.header):
            whole, bare, short = *split_header(header)[:2], without_last_bracket(header)
            if header == name or key and key in (whole, bare, squash(short)):
                ranks[index] = header != name, whole != key, short != name, bare != key
        return min(ranks, key=ranks.__getitem__, default=None)

    def has(self, *names: str) -> bool:
        return all(self.index(name) is not None for name in names)

    def sample(self, index: int | None) -> list[str]:
        """Return a column's first cells that are not blank."""
        cells = (row[index].strip() for row in self.below if index is not None and index < len(row))
        return [cell for cell in cells if cell]

    @property
    def has_bare_index(self) -> bool:
        """Whether the first column alone lacks a header, as pandas writes an index with no name."""
        first, *others = self.header
        return not first and all(others) and len(self.sample(0)) == sum(map(any, self.below)) > 0

    @property
    def lines(self) -> list[str]:
        return [",".join(row).rstrip(", ") for row in self.above]

    def search(self, pattern: str) -> str | None:
        """Return the first group of a pattern in the lines above the header."""
        match = re.search(pattern, "\n".join(self.lines), re.IGNORECASE | re.MULTILINE)
        return match[1].strip() if match else None

    def under(self, *names: str) -> str | None:
        pairs = (pair for rows in pairwise(filter(any, self.above)) for pair in zip(*rows, strict=False))
        return next((value.strip() for key, value in pairs if squash(key) in map(squash, names)), None)

    def fact(self, name: str) -> str | None:
        """Return a value given above the header: under its name, or as `name: value`."""
        return self.under(name) or self.search(rf"(?:^|\.){name}(?: \([^)]*\))?:[\s,]*(.+)$")

    def number(self, name: str) -> float | None:
        return leading_number(self.fact(name))


Recogniser = Callable[[Top], Format | None]


def with_headers(described: Format, *headers: str) -> Recogniser:
    """Return the recogniser of a format that its headers give away, and that never varies."""
    return lambda top: described if top.has(*headers) else None


def leading_number(text: str | None) -> float | None:
    match = re.match(r"[-+]?\d+([.,]\d+)?", (text or "").strip().replace("\N{MINUS SIGN}", "-"))
    return float(match[0].replace(",", ".")) if match else None


@dataclass(frozen=True)
class Kind:
    """One kind of table: its fields, its known formats, and how many faulty rows it bears."""

    fields: tuple[Field, ...]
    formats: tuple[Recogniser, ...] = ()
    faulty_share: float = 0.0  # up to this share of the rows is left out with a note; more is refused
    implied_header: Callable[[Row], Row | None] | None = None  # given a row, the header that it lacks
    reads_all_without: str | None = None  # lacking this field, every other column is read too
    typed: bool = False  # written by hand, so that any column may be meant to count

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {one.name: one for one in self.fields}
