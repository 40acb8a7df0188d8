"""The vehicles' tables as arrays, for the figures and the report alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plots import palette
from plots.clock import Clock, Floats, days

SEEN_KW = 0.01  # less is a solver's rounding
_TIMES = ("booked_arrival", "booked_departure", "arrival", "plug_in", "departure")
_NEAR_MIN_K, _NEAR_MAX_K = 15.0, 3.0  # a threshold further from the pack would only flatten its line


class Load(NamedTuple):
    """One use of the plug. Its columns are `key` with `_kw` or `_kwh`."""

    key: str
    name: str
    colour: str


LOADS = (
    Load("charge", "Charging", palette.CHARGE),
    Load("heat", "Heating", palette.HEAT),
    Load("cool", "Cooling", palette.COOL),
    Load("cabin", "Cabin", palette.CABIN),
)


def loads_in(table: Mapping[str, Any] | pd.DataFrame, unit: str = "kw") -> list[Load]:
    """Return charging and heating, and the other loads where a table has any of them."""
    return [*LOADS[:2], *(one for one in LOADS[2:] if np.any(table.get(f"{one.key}_{unit}", 0) > SEEN_KW))]


class SiteFlows(NamedTuple):
    """What flows behind the meter beside the vehicles, by step. Zeros for a table without such columns."""

    building_kw: Floats
    battery_in_kw: Floats
    battery_out_kw: Floats
    export_kw: Floats

    @classmethod
    def of(cls, table: Mapping[str, Any] | pd.DataFrame) -> "SiteFlows":
        nothing = np.zeros(len(table[next(iter(table))]))
        building_kw, battery_kw, export_kw = (
            nothing + np.asarray(table.get(name, 0.0)) for name in ("base_load_kw", "battery_kw", "export_kw")
        )
        return cls(building_kw, battery_kw.clip(0), (-battery_kw).clip(0), export_kw)


def seen(power_kw: Floats) -> bool:
    return bool((power_kw > SEEN_KW).any())


def filled(table: pd.DataFrame, column: str) -> bool:
    """Whether a table has a column, and any number in it."""
    return column in table and bool(table[column].notna().any())


@dataclass(frozen=True)
class Track:
    """One stay: its row of `stays` (times in days), and its columns of `vehicles`."""

    clock: Clock
    stay: dict[str, Any]
    steps: dict[str, Floats]

    def path(self, column: str, first: str, last: str) -> tuple[Floats, Floats]:
        """Return a state from arrival to departure, which fall between the steps' starts."""
        stay, starts = self.stay, self.clock.edges[:-1]
        inside = (starts > stay["arrival"]) & (starts < stay["departure"])
        return (
            np.r_[stay["arrival"], starts[inside], stay["departure"]],
            np.r_[stay[first], self.steps[column][inside], stay[last]],
        )

    @property
    def pack_c(self) -> tuple[Floats, Floats]:
        return self.path("pack_c", "arrival_c", "final_c")

    @property
    def soc(self) -> tuple[Floats, Floats]:
        return self.path("soc", "arrival_soc", "final_soc")

    @property
    def thresholds_c(self) -> dict[str, float]:
        """The temperatures that bear on this stay, by name."""
        stay = self.stay
        bears = {
            ("setpoint", "setpoint_c"): stay.get("heater", "power") in ("power", "own"),
            ("to leave at", "departure_c"): True,
            ("minimum", "min_c"): stay["lowest_c"] - stay["min_c"] <= _NEAR_MIN_K,
            ("maximum", "max_c"): stay["max_c"] - stay["highest_c"] <= _NEAR_MAX_K,
        }
        return {name: stay[key] for (name, key), shown in bears.items() if shown and pd.notna(stay.get(key))}


def by_step(vehicles: pd.DataFrame, names: pd.Series) -> dict[str, Floats]:
    """Return each numeric column as an array with a row for each name and a column for each step."""
    row = pd.Index(names).get_indexer(vehicles["vehicle"])
    starts, step = np.unique(days(vehicles["time"]), return_inverse=True)
    arrays = {}
    for column in vehicles.select_dtypes("number").columns.drop("vehicle", errors="ignore"):
        arrays[column] = np.full((len(names), len(starts)), np.nan)
        arrays[column][row[row >= 0], step[row >= 0]] = vehicles[column].to_numpy()[row >= 0]
    return arrays


def within_the_day(stays: pd.DataFrame) -> pd.DataFrame:
    """Give a stay that crosses the day's edge that edge as its time, and its milestone as its target."""
    moved = {"arrival": "here_already_at", "departure": "still_here_at", "target_soc": "milestone_soc"}
    return stays.assign(
        **{
            column: stays[other].where(stays[other].notna(), stays[column])
            for column, other in moved.items()
            if filled(stays, other)
        }
    )


def marked(stays: pd.DataFrame, column: str) -> pd.Series:
    """Return which stays have a value in a column that only some results have."""
    return stays[column].notna() if column in stays else pd.Series(False, stays.index)


def lacking_kwh(stays: pd.DataFrame) -> pd.Series:
    """Return what each vehicle lacked to finish the trip before its stay."""
    return (
        stays["trip_lacking_kwh"].fillna(0.0) if "trip_lacking_kwh" in stays else pd.Series(0.0, stays.index)
    )


def in_days(stays: pd.DataFrame) -> pd.DataFrame:
    stays = within_the_day(stays)
    return stays.assign(**{column: days(stays[column]) for column in _TIMES})


def worst_first(stays: pd.DataFrame) -> pd.DataFrame:
    """Order by what a trip lacked, by unmet energy, by energy planned and not stored, and by cold."""
    unmet_kwh, missed_kwh = stays["unmet_kwh"], stays["planned_kwh"] - stays["stored_kwh"]
    return stays.iloc[
        np.lexsort((stays["lowest_c"], -missed_kwh.round(2), -unmet_kwh.round(2), -lacking_kwh(stays)))
    ]


def tracks(vehicles: pd.DataFrame, stays: pd.DataFrame) -> Iterator[Track]:
    """Yield the stays in the order of their table."""
    if len(stays):
        stays = in_days(stays)
        clock, arrays = (
            Clock.of(vehicles["time"], stays["departure"].max()),
            by_step(vehicles, stays["vehicle"]),
        )
        for row, stay in enumerate(stays.to_dict("records")):
            yield Track(clock, stay, {column: values[row] for column, values in arrays.items()})


def outcome(stay: dict[str, Any]) -> str:
    """Say in a few words how a stay ended."""
    if pd.isna(stay["arrival"]):
        return "did not come"
    if pd.notna(stay.get("still_here_at")):
        end = "stays on past this day"
    elif stay["unmet_kwh"] >= 0.05:
        end = f"left {stay['unmet_kwh']:.1f} kWh short" + ", but with its need" * (
            stay.get("under_need_kwh", 1) < 0.05
        )
    else:
        end = "reached its target"
    if stay.get("trip_lacking_kwh", 0) > 0:
        return f"ran out on its trip, then {end}"
    return f"came back under its reserve, then {end}" if stay.get("under_reserve_kwh", 0) >= 0.05 else end
