"""What the readers return: plain data in our units, with an account of how it was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import listed
from scenarios.site import Tier
from scenarios.words import counted
from scenarios.world import Floats, Mask

if TYPE_CHECKING:
    import pandas as pd

COARSEST_S = 6 * 3600.0  # weather at a wider spacing than this shows no course of a day


@dataclass(frozen=True)
class LeftOut:
    """Rows that were not used, for one reason."""

    reason: str
    count: int
    first_rows: tuple[int, ...]  # numbered as an editor or spreadsheet does

    def __str__(self) -> str:
        rows = ", ".join(map(str, self.first_rows)) + (", ..." if self.count > len(self.first_rows) else "")
        noun = "row" if self.count == 1 else "rows"
        return f"{self.count:,} {noun} left out, {self.reason} ({noun} {rows})"


@dataclass(frozen=True)
class Account:
    """How a file was read."""

    file: str
    format: str
    layout: str  # encoding and separator, or the sheet
    columns: Mapping[str, str]  # our name -> its header
    units: Mapping[str, str]  # our name -> the unit in the file
    zone: str
    rows_read: int
    details: tuple[str, ...] = ()  # conventions and routine findings, for whoever asks
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()  # assumptions and faulty rows, to show on every run; each names the file
    assumed: frozenset[str] = frozenset()  # our names of the columns whose unit nothing states

    def of_a_gap(self, message: str) -> str:
        """Return a message with the faulty rows under it, as they may be the cause."""
        faults = [note for note in self.notes if any(str(one) in note for one in self.left_out)]
        return listed([message, *faults])

    def lines(self) -> list[str]:
        """Return all but the notes, a fact on each line."""
        columns = [
            f"{name}: from {header!r}" + (f", in {self.units[name]}" if name in self.units else "")
            for name, header in self.columns.items()
        ]
        summary = f"{self.format}; {self.layout}; {counted(self.rows_read, 'row')}"
        return [summary, *columns, f"zone: {self.zone}", *self.details, *map(str, self.left_out)]


@dataclass(frozen=True, eq=False)
class Series:
    """Finite values in time order. Times are seconds since 1970 UTC; what is missing has no entry.

    Each value is the mean from `start_s` to `end_s`, and intervals never overlap. For readings at
    instants, the two are equal.
    """

    start_s: Floats
    end_s: Floats
    values: Floats

    @property
    def instant(self) -> bool:
        return bool((self.start_s == self.end_s).all())


@dataclass(frozen=True, eq=False)
class WeatherScenario:
    """One course of the weather.

    `series` holds those that the file has of `air_c`, `wind_m_per_s`, `pv_kw`, `ghi_w_per_m2`,
    `dni_w_per_m2`, `dhi_w_per_m2`, `poa_w_per_m2` (on the plane of the panels), `cloud_fraction` (0 to 1),
    and `air_p10_c` and `air_p90_c` (a forecast's percentiles).
    """

    name: str
    probability: float
    series: Mapping[str, Series]


@dataclass(frozen=True, eq=False)
class Weather:
    scenarios: tuple[WeatherScenario, ...]  # in the file's order; one, named "", without a scenario column
    account: Account
    typical_year: int | None = None  # the year that a typical year's rows were laid on; None for real dates
    latitude: float | None = None
    longitude: float | None = None
    zone: tzinfo | None = None  # the place's own zone or standard offset, where the file gives it

    @property
    def series(self) -> Mapping[str, Series]:
        """The first scenario's quantities."""
        return self.scenarios[0].series


@dataclass(frozen=True, eq=False)
class Sessions:
    """Stays in the file's order.

    `table` has `row`, `vehicle` (text; may repeat), `arrival` and `departure`, and those that the file has
    of `arrival_soc`, `target_soc`, `energy_kwh`, `trip_kwh`, `arrival_c` and the fields of `Pack`, with NaN
    for a blank. `pack` holds a library name or a `Path`, and the curves are tuples. A file with no dates may
    have `days`: sets of the weekdays on which a row arrives, with 0 for Monday.
    Each row has `arrival_soc` or `energy_kwh`, or else `trip_kwh`. Its charger may be given by
    `charge_point` (text), `connector`, `phases`, `voltage_v` and `max_periods` (floats), NaN for a blank.
    If `dated`, times are UTC timestamps; if not, they are timedeltas on the wall clock from midnight, and a
    departure on a later day is past 24 h.
    """

    table: pd.DataFrame
    dated: bool
    account: Account
    zone: tzinfo | None = None  # the log's own local zone, where the file or the case gives it
    names_vehicles: bool = True  # else `vehicle` is a user, a charger or the like


@dataclass(frozen=True, eq=False)
class Prices:
    """If not `dated`, the file is one day's profile, and its times are wall-clock seconds from midnight."""

    price_per_kwh: Series  # always intervals
    currency: str | None
    account: Account
    dated: bool = True


@dataclass(frozen=True, eq=False)
class Load:
    """A building's mean power over intervals. `dated` is as for `Prices`."""

    load_kw: Series
    account: Account
    dated: bool = True


@dataclass(frozen=True, eq=False)
class DemandRule:
    """A demand charge as a tariff states it, for any month."""

    name: str
    tiers: tuple[Tier, ...]
    holds: Mask  # [month, weekday, minute]: the times that count
    window_minutes: int
    peaks: int = 1
    so_far_kw: float | tuple[float, ...] | None = None

    @property
    def months(self) -> Mask:
        return np.asarray(self.holds.any(axis=(1, 2)))


@dataclass(frozen=True)
class EnergyTier:
    price_per_kwh: float
    sell_per_kwh: float


@dataclass(frozen=True, eq=False)
class Rate:
    """A URDB record."""

    file: str
    title: str
    energy: tuple[tuple[EnergyTier, ...], ...]  # [period][tier]
    energy_period: NDArray[np.intp]  # [month, weekday, minute]
    fuel_per_kwh: Floats  # [month], added to what is bought
    demand: tuple[DemandRule, ...]
    ended: date | None
    unbilled: tuple[str, ...]
    notes: tuple[str, ...]
    starts: date | None = None
    country: str = "USA"

    def timetable(self, name: Literal["price_per_kwh", "sell_per_kwh"], tier: int) -> Floats:
        """Return `[month, weekday, minute]` at a tier, counted from 1, or at a period's last."""
        prices = np.array([getattr(tiers[:tier][-1], name) for tiers in self.energy])[self.energy_period]
        return prices + self.fuel_per_kwh[:, None, None] if name == "price_per_kwh" else prices


@dataclass(frozen=True, eq=False)
class Schedule:
    """Setpoints in the file's order, with no row doubled.

    `table` has `row`, `vehicle`, `charge_kw`, at least one of `step` (whole numbers, as written) and `time`
    (UTC, the start of the step), and those that the file has of `heat_kw` and `heat_setpoint_c` (NaN for
    none). Where it has `end` too, a setpoint holds from `time` until then. If not `dated`, both are
    timedeltas on the wall clock from midnight.
    """

    table: pd.DataFrame
    account: Account
    dated: bool = True
