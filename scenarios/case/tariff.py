"""The `[tariff]` table. docs/reference/case-file.md describes each key."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_serializer, model_validator

from scenarios.case import values as v
from scenarios.case.sections import File, Span
from scenarios.timing.timetable import DAY_MINUTES, DAYS, MONTHS, SHAPE, when_text
from scenarios.world import Mask

_MOST_ENTRIES = 500
_LONGEST_CURRENCY = 8  # it stands in every heading of money


def _is_number(value: Any, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _tables(value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError("it is a list: head each table in [[double brackets]], or with --set add .0.KEY")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _currency(value: Any) -> str:
    name = value.strip(" ") if isinstance(value, str) else ""
    if not (0 < len(name) <= _LONGEST_CURRENCY and name.isprintable()):
        raise ValueError(f'write a name of 1 to {_LONGEST_CURRENCY} printable signs, such as "NOK" or "$"')
    return name


def _vat(share: float) -> float:
    if share >= 1:
        meant = share - 1 if 1 < share < 1.5 else share / 100
        raise ValueError(f"it is the share that is added: for {meant * 100:g} %, write {meant:g}")
    return share


def _export_price(value: Any) -> Any:
    if isinstance(value, str) and value.strip().casefold() == "spot":
        return "spot"
    if not _is_number(value, -1e6, 1e6):
        raise ValueError('write a plain number, or "spot" for the prices of tariff.file')
    return value


def _peaks_so_far(value: Any) -> Any:
    if not all(_is_number(one, 0, 1e6) for one in _listed(value)):
        raise ValueError("write the kW as a plain number from 0, or a list of the month's daily peaks")
    return value


def _peaks_by_name(value: Any) -> Any:
    for one in value.values() if isinstance(value, dict) else [value]:
        _peaks_so_far(one)
    return value


def _steps(value: Any) -> Any:
    pairs = [_listed(pair) for pair in _listed(value)]
    if not pairs or not all(len(p) == 2 and all(_is_number(one, 0, 1e9) for one in p) for p in pairs):
        raise ValueError("write pairs of [from kW, cost a month], such as [[0, 120], [2, 200]]")
    for (low_kw, low_cost), (high_kw, high_cost) in pairwise(pairs):
        if high_kw <= low_kw:
            raise ValueError(f"the step from {high_kw:g} kW follows {low_kw:g} kW: list them in rising order")
        if high_cost < low_cost:
            raise ValueError(
                f"the step from {high_kw:g} kW costs less than the one before: give the whole month's "
                "cost of each, not a rise or a price per kW"
            )
    if pairs[0][0]:
        raise ValueError("each pair is [from kW, cost a month], so the first must start at 0 kW")
    return pairs


def _window(minutes: int) -> int:
    if DAY_MINUTES % minutes:
        raise ValueError("it must divide the day, as 15, 30 and 60 do")
    return minutes


SoFar = float | tuple[float, ...]
_Entries = Field(max_length=_MOST_ENTRIES)


class Timed(Span):
    """Some hours of some days. Each moment goes by its own date, also in a span that passes midnight."""

    start: v.Clock = Field(default="00:00", alias="from")
    to: v.Clock = "24:00"
    days: Annotated[str, BeforeValidator(DAYS.spelled)] | None = None
    months: Annotated[str, BeforeValidator(MONTHS.spelled)] | None = None

    def __str__(self) -> str:
        return " ".join(filter(None, [super().__str__(), self.days, self.months]))

    @property
    def holds(self) -> Mask:
        """`[month, weekday, minute]`."""
        hours = (np.arange(DAY_MINUTES) - v.minutes(self.start)) % DAY_MINUTES < self.length_minutes
        return MONTHS.mask(self.months)[:, None, None] & DAYS.mask(self.days)[:, None] & hours


class Period(Timed):
    price_per_kwh: v.Price


class Demand(Timed):
    name: str | None = Field(default=None, min_length=1, max_length=60, coerce_numbers_to_str=True)
    price_per_kw: float | None = Field(default=None, ge=0, le=1e6)
    steps: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_steps)] | None = None
    window_minutes: Annotated[int, Field(ge=1), AfterValidator(_window)] = 15
    peaks: int = Field(default=1, ge=1, le=31)
    so_far_kw: Annotated[SoFar, BeforeValidator(_peaks_so_far)] | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.price_per_kw is None and self.steps is None:
            raise ValueError("a demand charge needs price_per_kw or steps")
        if self.price_per_kw is not None and self.steps is not None:
            raise ValueError("price_per_kw and steps both price the peak: remove one, or write two charges")
        return self


class Tariff(File):
    currency: Annotated[str, BeforeValidator(_currency)] | None = None  # a label: it converts nothing
    price_per_kwh: v.Price | None = None
    periods: tuple[Period, ...] = ()
    date: v.Date | None = None
    fee_per_kwh: v.Price = 0.0
    published: v.Clock | None = None
    urdb: Path | None = None
    energy_tier: int | None = Field(default=None, ge=1)
    exchange_rate: float | None = Field(default=None, gt=0, le=1e6)
    fees: Annotated[tuple[Period, ...], _Entries, BeforeValidator(_tables)] | None = None
    vat: Annotated[float, Field(ge=0), AfterValidator(_vat)] | None = None
    export_price_per_kwh: Annotated[float | Literal["spot"], BeforeValidator(_export_price)] | None = None
    holidays: Annotated[tuple[v.Date, ...], BeforeValidator(_listed)] | None = None
    demand: Annotated[tuple[Demand, ...], _Entries, BeforeValidator(_tables)] | None = None
    so_far_kw: Annotated[SoFar | dict[str, SoFar], BeforeValidator(_peaks_by_name)] | None = None

    @field_serializer("urdb", when_used="json-unless-none")
    def _urdb_without_folder(self, urdb: Path) -> str:
        return urdb.name

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        typed = self.periods or self.price_per_kwh is not None
        if self.file and typed:
            raise ValueError("file gives every price: remove price_per_kwh and periods, or the file")
        if self.urdb and (self.file or typed):
            raise ValueError("urdb gives every price: remove file, price_per_kwh and periods; fees add to it")
        if self.export_price_per_kwh == "spot" and not self.file:
            raise ValueError('export_price_per_kwh = "spot" needs file, the spot prices: or write a number')
        return self

    @model_validator(mode="after")
    def _one_price_at_a_time(self) -> Self:
        covered = np.zeros(SHAPE, bool)
        for period in self.periods:
            if (twice := covered & period.holds).any():
                other = next(other for other in self.periods if (other.holds & twice).any())
                raise ValueError(f"the periods {other} and {period} overlap: end one where the other starts")
            covered |= period.holds
        if self.price_per_kwh is None and self.periods and not covered.all():
            raise ValueError(
                f"the periods leave hours with no price ({when_text(~covered)}): add price_per_kwh for those"
            )
        return self
