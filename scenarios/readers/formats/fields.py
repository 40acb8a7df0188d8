"""A quantity that a reader looks for, and how a header is matched to it."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from scenarios.readers.cells.units import Dimension, squash

OWN_NAME, LOOSE = 0, 99  # the best and the worst rank of a match

_BRACKETS = re.compile(r"[(\[{（]([^()\[\]{}（）]*)[)\]}）]")
_NO_UNIT = re.compile(r"(at)?\d+m|avg|average|mean|ac|i|x|y|optional|undefined|[a-z]{15,}|")  # or a remark
_ZONE_WORD = r"(utc|gmt)\d{0,4}|local(time)?|lst|[cew]es?t|[ecmp][sdp]t|iso(8601)?|unix|epoch"
_ZONE_AFFIX = re.compile(rf"^(utc|gmt|local)|({_ZONE_WORD})+$")
_DENIED = re.compile(r"(?<![a-z])(no[nt]|nicht|ikke|inte)[\s_-]+(in?[\s_])?[a-z\d/+−:-]+", re.IGNORECASE)
_LONGEST_HEADER = 120


@dataclass(frozen=True)
class Match:
    rank: int
    unit: str | None = None  # as the header spells it, known to us or not


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    aliases: str = ""  # squashed, without their unit; `|` parts the likelier from the less likely
    dimension: Dimension | None = None  # None for text and times
    unit: str | None = None  # the one that our own name states
    loose: str | None = None  # a pattern to search for in the squashed header, as a last resort
    is_time: bool = False
    minor: bool = False  # never worth a refusal: of several columns, the first is taken
    whole: bool = False  # named only by a whole header: `Heater (kW)` is not `heater`

    @cached_property
    def _ranks(self) -> dict[str, int]:
        tiers = enumerate(self.aliases.split("|"), OWN_NAME + 1)
        return {alias: rank for rank, tier in tiers for alias in tier.split()} | {squash(self.name): OWN_NAME}

    def match(self, header: str) -> Match | None:
        """Return how well a header names this field, and the unit that it states."""
        if len(header) > _LONGEST_HEADER:
            return None
        whole, bare, brackets = split_header(header)
        if self.whole:
            return Match(self._ranks[whole]) if whole in self._ranks else None
        if self.is_time:
            names = (whole, bare, _ZONE_AFFIX.sub("", bare))
            ranks = [self._ranks[name] for name in names if name in self._ranks]
            return Match(min(ranks)) if ranks else None
        all_but_last = squash(without_last_bracket(header))
        for name, remarks in ((bare, brackets), (all_but_last, brackets[-1:]), (whole, ())):
            if found := self._name_then_unit(name):
                return Match(found.rank, self._bracket_unit(remarks, found.unit))
        if self.loose and re.search(self.loose, whole):
            return Match(LOOSE, self.unit_in(header))
        return None

    def unit_in(self, header: str) -> str | None:
        """Return the unit that any header states, in brackets or as its last words."""
        if self.dimension is None:
            return None
        words = re.split(r"[\s_,]+|(?<=[a-z]{3})(?=[A-Z])", _BRACKETS.sub("", header).strip(" _"))
        endings = (" ".join(words[start:]) for start in range(len(words)))
        return self._bracket_unit(split_header(header)[2], next(filter(self.dimension.parse, endings), None))

    def _name_then_unit(self, name: str) -> Match | None:
        if name in self._ranks:
            return Match(self._ranks[name], self.unit if self._ranks[name] == OWN_NAME else None)
        if self.dimension:
            for cut in range(len(name) - 1, 0, -1):
                if name[:cut] in self._ranks and self.dimension.parse(name[cut:]):
                    return Match(self._ranks[name[:cut]], name[cut:])
        return None

    def _bracket_unit(self, remarks: tuple[str, ...], in_name: str | None) -> str | None:
        """A known unit in brackets outranks one in the name; an unknown one is kept, to be refused."""
        if self.dimension is None:
            return None
        after_in = (text.rpartition(" in ")[2] for text in remarks)  # `Real energy in kWh`
        known = next(filter(self.dimension.parse, after_in), None)
        unknown = next((text for text in remarks if not _NO_UNIT.fullmatch(squash(text))), None)
        return known or in_name or unknown


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str, tuple[str, ...]]:
    """Return a header squashed, the same without its brackets, and what they hold."""
    return squash(header), squash(_BRACKETS.sub("", header)), tuple(_BRACKETS.findall(header))


def without_denials(text: str) -> str:
    """Drop what a header or a title says that it is not: `Local time (not UTC)` names no zone."""
    return _DENIED.sub("", text)


@lru_cache(maxsize=4096)
def without_last_bracket(header: str) -> str:
    return re.sub(rf"{_BRACKETS.pattern}\s*$", "", header).strip()
