"""The fleet's timeline: a row a stay."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from plots import palette
from plots.clock import Clock, Floats, spans
from plots.figures import canvas
from plots.figures.labels import literal, plain, width_in
from plots.metrics import SLIGHT_KWH
from plots.traces import SEEN_KW, by_step, in_days, lacking_kwh, marked

_MOST_NAMED = 60
_TITLE = "Fleet timeline"
_LOW_OF_HEAT, _LOW_OF_CHARGE = 0.25, 0.02  # heating under either share of the stay's peak is a trickle
_Lane = tuple[float, float]  # a bar's top and bottom, from the middle of its row


class _State(NamedTuple):
    """The bars of one legend key."""

    name: str
    rows: ArrayLike
    start: "Floats | pd.Series"
    end: "Floats | pd.Series"
    lane: _Lane
    colour: str


def plot_fleet(vehicles: pd.DataFrame, stays: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each stay's queuing, loads and derating, in order of arrival, and any unmet energy."""
    if stays.empty:
        return canvas.nothing(canvas.frame(ax, 2), _TITLE, "The day has no vehicle.")
    stays = in_days(stays)
    stays = stays.iloc[
        np.argsort(stays["arrival"].fillna(stays["booked_arrival"]).fillna(0).to_numpy(), kind="stable")
    ]
    count, clock = len(stays), Clock.of(vehicles["time"], stays["departure"].max())
    names, marks = row_names(stays), _marks(stays)
    whole = (-0.4, 0.4) if names else (-0.5, 0.5)
    states = _stays(stays, clock, whole) + _activity(vehicles, stays, clock, whole, bool(names))
    states = [state for state in states if (state.end > state.start).any()]
    legend_rows = -(-(len(states) + len(marks)) // 3)
    height_in = 1.05 + 0.19 * legend_rows + rows_height_in(count)
    ax = canvas.frame(ax, height_in, legend_rows, left_in=max(canvas.LEFT_IN, 0.2 + width_in(names)))
    any_short = stays["unmet_kwh"].max() >= SLIGHT_KWH
    timeline, *beside = canvas.panels(ax, widths=(6, 1) if any_short else (1,), wspace=0.12)
    keys: list[tuple[Artist, str]] = []
    for state in states:
        drawn = bars(timeline, state.rows, state.start, state.end, state.lane, state.colour)
        if state.colour == "none":
            drawn.set(edgecolor=palette.MONEY, linewidth=0.8, linestyle=":")
        keys.append((drawn, state.name))
    for name, times, marker, colour in marks:
        rows, size_pt = np.arange(1, count + 1), 5 if names else 2
        (line,) = timeline.plot(times, rows, marker, color=colour, ms=size_pt, clip_on=False, zorder=3)
        keys.append((line, name))
    name_rows(timeline, names, count, "Vehicles, in order of arrival", pad_pt=3.5 + 3 * bool(marks))
    for unmet in beside:
        bars(unmet, np.arange(count), 0, stays["unmet_kwh"], whole, palette.SHORT)
        unmet.set(xlim=(0, max(1, 1.05 * stays["unmet_kwh"].max())), ylim=timeline.get_ylim(), yticks=[])
        unmet.xaxis.set_major_locator(MaxNLocator(2, steps=[1, 2, 5, 10], integer=True))
        canvas.x_label(unmet, "Unmet (kWh)")
    canvas.time_axis([timeline], clock, most=7)
    canvas.heading(timeline, _TITLE, keys, columns=3)
    return timeline


def row_names(stays: pd.DataFrame) -> list[str]:
    """Return none where there are too many to read."""
    return [plain(name, 14) for name in stays["vehicle"]] if len(stays) <= _MOST_NAMED else []


def rows_height_in(count: int) -> float:
    return max(0.155 * count, min(0.3 * count, 2.8), 0.9) if count <= _MOST_NAMED else 7


def name_rows(ax: Axes, names: list[str], count: int, instead: str, pad_pt: float = 3.5) -> None:
    if names:
        ax.set_yticks(np.arange(1, count + 1), names, **literal())
        ax.tick_params(axis="y", length=0, pad=pad_pt)
    else:
        ax.set_ylabel(instead, fontsize=canvas.TEXT_PT)
    ax.set_ylim(count + 0.6, 0.4)


def _marks(stays: pd.DataFrame) -> list[tuple[str, pd.Series, str, str]]:
    """Return the ends that are no plain arrival or departure: a name, the times, a marker and a colour."""
    ends = (
        ("Here already", stays["arrival"].where(marked(stays, "here_already_at")), "<", palette.INK),
        ("Stays on", stays["departure"].where(marked(stays, "still_here_at")), ">", palette.INK),
        ("Ran out on its trip", stays["arrival"].where(lacking_kwh(stays) > 0), "X", palette.SHORT),
    )
    return [end for end in ends if end[1].notna().any()]


def _stays(stays: pd.DataFrame, clock: Clock, lane: _Lane) -> list[_State]:
    rows, arrival, departure = np.arange(len(stays)), stays["arrival"], stays["departure"]
    absent_from = stays["booked_arrival"].fillna(clock.edges[0]).where(arrival.isna())
    return [
        _State("Plugged in", rows, arrival, departure, lane, palette.IDLE),
        _State("Queuing", rows, arrival, stays["plug_in"].fillna(departure), lane, palette.QUEUE),
        _State(
            "Did not come", rows, absent_from, stays["booked_departure"].fillna(clock.edges[-1]), lane, "none"
        ),
    ]


def _activity(
    vehicles: pd.DataFrame, stays: pd.DataFrame, clock: Clock, whole: _Lane, in_lanes: bool
) -> list[_State]:
    """Where rows are too thin for lanes, each state covers those listed before it."""
    steps = by_step(vehicles, stays["vehicle"])
    found = []
    plug_in, departure = stays["plug_in"].to_numpy(), stays["departure"].to_numpy()
    heat_kw, charge_kw = steps["heat_kw"], steps["charge_kw"]
    low_kw = np.maximum(_LOW_OF_HEAT * heat_kw, _LOW_OF_CHARGE * charge_kw).max(axis=1, keepdims=True)
    states = [
        (heat_kw * (heat_kw < low_kw), palette.pale(palette.HEAT), (0.12, 0.4), "Low heating"),
        (heat_kw * (heat_kw >= low_kw), palette.HEAT, (0.12, 0.4), "Heating" if in_lanes else "Heating only"),
        (charge_kw, palette.CHARGE, (-0.4, 0.12), "Charging"),
        (steps["derated_kw"], palette.SHORT, (-0.4, -0.14), "Derated by cold"),
    ]
    if "cabin_kw" in steps:  # an older result has no such column
        states.append((steps["cabin_kw"], palette.CABIN, (-0.14, 0.12), "Cabin"))
    for power_kw, colour, lane, name in states:
        rows, first, last = spans(power_kw > SEEN_KW)
        start, end = (
            np.maximum(clock.edges[first], plug_in[rows]),
            np.minimum(clock.edges[last], departure[rows]),
        )
        found.append(_State(name, rows, start, end, lane if in_lanes else whole, colour))
    return found


def bars(
    ax: Axes, rows: ArrayLike, start: ArrayLike, end: ArrayLike, lane: _Lane, colour: str
) -> PolyCollection:
    left, right, top, bottom = np.broadcast_arrays(
        start, end, np.add(rows, 1 + lane[0]), np.add(rows, 1 + lane[1])
    )
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)]).transpose(2, 0, 1)
    bars = PolyCollection(list(corners[right > left]), facecolors=colour, linewidths=0, antialiaseds=False)
    ax.add_collection(bars, autolim=False)
    return bars
