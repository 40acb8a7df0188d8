"""The record of one file's reading, which becomes its account."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from scenarios.errors import InputError
from scenarios.readers.formats.format import Format
from scenarios.readers.results import LeftOut
from scenarios.readers.source import Source

_NAMED_ROWS = 5


@dataclass
class Reading:
    file: str
    section: str
    source: Source
    format: Format
    zone: str = "none"
    units: dict[str, str] = field(default_factory=dict)
    assumed: set[str] = field(default_factory=set)
    details: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def key(self, name: str) -> str:
        return f"{self.section}.{name}"

    def refusal(self, text: str, row: int | None = None) -> InputError:
        return InputError(f"{self.file}{'' if row is None else f', row {row}'}: {text}")

    def note(self, text: str, *, routine: bool = False) -> None:
        """Record what every run should show or, if `routine`, what is only shown on request."""
        record, line = (self.details, text) if routine else (self.notes, f"{self.file}: {text}.")
        if line not in record:
            record.append(line)

    def assume(self, text: str, key: str, *, routine: bool = False) -> None:
        self.note(f"{text}; if not, set {self.key(key)}", routine=routine)

    def warn(self, text: str) -> None:
        self.notes.append(f"Warning: {self.file}: {text}.")

    def count(self, rows: Sequence[int], reason: str, *, routine: bool = True) -> None:
        """Record rows that were left out."""
        if len(rows):
            self.left_out.append(LeftOut(reason, len(rows), tuple(map(int, rows[:_NAMED_ROWS]))))
            if not routine:
                self.note(str(self.left_out[-1]))
