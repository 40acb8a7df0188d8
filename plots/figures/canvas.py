"""What the figures share: size, panels, axes, title and legend.

Margins are fixed, since a layout engine would render each figure twice.
"""

import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from plots import palette
from plots.clock import Clock, Floats
from plots.figures.labels import literal, title_style
from plots.traces import SiteFlows, loads_in, seen

WIDTH_IN = 6.4  # narrow enough that the text can be read on a phone
LEFT_IN = 0.87
TEXT_PT = 9.5
_LEGEND_ROW_IN = 0.19
_UNDER_TICKS_IN = 0.3
DRAWING = threading.RLock()  # matplotlib's text layout and pyplot's list of figures are not thread-safe


class Layer(NamedTuple):
    name: str
    kw: Floats
    colour: str


class Sheet(Figure):
    """A figure outside pyplot, which takes the size of what is drawn on it."""


def frame(
    ax: Axes | None, height_in: float, legend_rows: int = 1, left_in: float = LEFT_IN, bottom_in: float = 0.55
) -> Axes:
    """Return the caller's Axes as it is, or one on a figure of this height with room for its labels."""
    if ax is None:
        from matplotlib import pyplot  # a notebook shows only the figures that pyplot knows

        with DRAWING:
            ax = pyplot.figure(layout="none").add_subplot()
    elif not isinstance(ax.figure, Sheet):
        return ax
    assert isinstance(ax.figure, Figure)
    ax.figure.set_size_inches(WIDTH_IN, height_in)
    top_in = 0.45 + legend_rows * _LEGEND_ROW_IN
    ax.figure.subplots_adjust(
        left_in / WIDTH_IN, bottom_in / height_in, 1 - 0.3 / WIDTH_IN, 1 - top_in / height_in
    )
    return ax


def panels(
    ax: Axes, heights: Sequence[float] = (1,), widths: Sequence[float] = (1,), **spaces: float
) -> list[Axes]:
    """Divide the place of an Axes into panels, row by row. It becomes the first of them."""
    box = ax.get_position()
    place = ax.get_subplotspec() or GridSpec(1, 1, None, box.x0, box.y0, box.x1, box.y1)[0]
    gaps = {"hspace": 0.14, "wspace": 0.1} | spaces
    cells = place.subgridspec(len(heights), len(widths), height_ratios=heights, width_ratios=widths, **gaps)
    ax.set_subplotspec(cells[0])
    axes = [ax, *(ax.figure.add_subplot(cells[index]) for index in range(1, len(heights) * len(widths)))]
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.spines[["left", "bottom"]].set_color(palette.MONEY)
        one.tick_params(labelsize=TEXT_PT, color=palette.MONEY)
        one.set_axisbelow(True)
        # A label at a fixed place spares measuring every tick, and those of stacked panels line up.
        one.xaxis.set_label_coords(0.5, 0, one.transAxes + _shift(one, 0, -_UNDER_TICKS_IN))
        one.yaxis.set_label_coords(0, 0.5, one.transAxes + _shift(one, -0.66, 0))
    return axes


def value_axis(ax: Axes, label: str, ticks: int = 4) -> None:
    ax.set_ylabel(label, fontsize=TEXT_PT, **literal())
    ax.yaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(axis="y", color=palette.RULE)


def from_zero(ax: Axes, least: float = 1.0) -> None:
    """Start the y axis at zero, and never magnify rounding noise."""
    ax.set_ylim(0, max(ax.dataLim.y1 * 1.08, least))


def time_axis(axes: Sequence[Axes], clock: Clock, most: int = 8) -> None:
    """Give stacked panels one time axis, labelled under the last."""
    places, labels = clock.ticks(most)
    for ax in axes:
        ax.set_xlim(clock.edges[0], clock.edges[-1])
        ax.set_xticks([])
        # One collection costs a fraction of what a grid line at each tick does.
        rules = LineCollection([[(at, 0), (at, 1)] for at in places], colors=palette.RULE, lw=0.8, zorder=0.5)
        rules.set_transform(ax.get_xaxis_transform())
        ax.add_collection(rules, autolim=False)
    axes[-1].set_xticks(places, labels)
    x_label(axes[-1], clock.label)


def x_label(ax: Axes, label: str, below_in: float = _UNDER_TICKS_IN) -> None:
    ax.set_xlabel(label, fontsize=TEXT_PT, **literal())
    ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + _shift(ax, 0, -below_in))


def heading(
    ax: Axes, title: str, keys: Sequence[tuple[Artist, str]] = (), columns: int = 4, clear_rows: int = 0
) -> None:
    """Put a title, and under it a legend, above the Axes and `clear_rows` lines of text."""
    rows = -(-len(keys) // columns) + clear_rows
    pad_pt = 11 + rows * _LEGEND_ROW_IN * 72
    ax.set_title(title, loc="left", y=1, pad=pad_pt, fontsize=11.5, **title_style(title))
    if not keys:
        return
    legend = ax.legend(
        [artist for artist, _ in keys],
        [" "] * len(keys),  # matplotlib would hide a label that starts with an underscore
        loc="lower left",
        bbox_to_anchor=(0, 1),
        bbox_transform=ax.transAxes + _shift(ax, 0, clear_rows * _LEGEND_ROW_IN),
        ncols=columns,
        fontsize=TEXT_PT - 0.5,
        frameon=False,
        borderpad=0,
        borderaxespad=0.6,
        labelspacing=0.35,
        handlelength=1.5,
        handletextpad=0.5,
        columnspacing=1.2,
    )
    for text, (_, label) in zip(legend.get_texts(), keys, strict=True):
        text.set(text=label, **literal())


def nothing(ax: Axes, title: str, why: str) -> Axes:
    """Say why there is nothing to draw."""
    heading(ax, title)
    ax.text(0.5, 0.5, why, ha="center", va="center", color=palette.MONEY, transform=ax.transAxes)
    ax.set_axis_off()
    return ax


def area(ax: Axes, clock: Clock, low: ArrayLike, high: ArrayLike, colour: str, **style: Any) -> Artist:
    """Fill between two series of step means."""
    low, high = (np.broadcast_to(one, len(clock.edges) - 1).repeat(2) for one in (low, high))
    style.setdefault("lw", 0)
    return ax.fill_between(clock.edges.repeat(2)[1:-1], low, high, facecolor=colour, **style)


def stairs(ax: Axes, clock: Clock, values: ArrayLike, colour: str, **style: Any) -> Artist:
    """Draw a series of step means."""
    points = clock.edges.repeat(2)[1:-1], np.repeat(values, 2)
    style.setdefault("lw", 1.4)
    return ax.plot(*points, color=colour, **style)[0]


def load_layers(table: Mapping[str, Any] | pd.DataFrame) -> list[Layer]:
    """Return a table's loads from the bottom up: the building, the vehicles' and the battery's charging."""
    site = SiteFlows.of(table)
    below = [Layer("Building", site.building_kw, palette.BUILDING)] * seen(site.building_kw)
    above = [Layer("Battery", site.battery_in_kw, palette.BATTERY)] * seen(site.battery_in_kw)
    plugs = [Layer(one.name, np.asarray(table[f"{one.key}_kw"]), one.colour) for one in loads_in(table)]
    if (below or above) and not any(seen(layer.kw) for layer in plugs):
        plugs = []
    return [*below, *plugs, *above]


def stack(
    ax: Axes, clock: Clock, layers: Sequence[Layer], floor_kw: ArrayLike = 0.0
) -> list[tuple[Artist, str]]:
    """Draw layers one on the other, and return their legend keys."""
    keys, low_kw = [], np.asarray(floor_kw)
    for layer in layers:
        keys.append((area(ax, clock, low_kw, low_kw + layer.kw, layer.colour), layer.name))
        low_kw = low_kw + layer.kw
    return keys


def load_areas(ax: Axes, clock: Clock, table: Mapping[str, Any] | pd.DataFrame) -> list[tuple[Artist, str]]:
    return stack(ax, clock, load_layers(table))


def measured_line(
    ax: Axes, clock: Clock, power_kw: Floats | None, floor_kw: Floats | float = 0.0
) -> list[tuple[Artist, str]]:
    """Draw a column that only a replay with measured power has, and return its legend key."""
    if power_kw is None or np.isnan(power_kw).all():
        return []
    stairs(ax, clock, floor_kw + power_kw, "white", lw=2.8, zorder=3)  # sets it off from any area's colour
    return [(stairs(ax, clock, floor_kw + power_kw, palette.MEASURED, zorder=3), "Measured")]


def _shift(ax: Axes, right_in: float, up_in: float) -> ScaledTranslation:
    return ScaledTranslation(right_in, up_in, ax.figure.dpi_scale_trans)
