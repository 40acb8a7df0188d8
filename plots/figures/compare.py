"""The schemes side by side on one day."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from plots import palette
from plots.clock import Clock, days
from plots.figures import canvas
from plots.figures.labels import axis_label, literal, plain, width_in
from plots.metrics import FOUR_METRICS, METRICS, run_name
from plots.traces import SiteFlows


def plot_compare(compare: pd.DataFrame, ax: Axes | None = None, *, currency: str | None = None) -> Axes:
    """Draw four metrics of each run. Unmet energy is beside cost, and a run that is short is hatched."""
    names = [plain(run_name(row), 26) for row in compare.to_dict("records")]
    panel_in = 0.3 + 0.22 * len(names)
    ax = canvas.frame(ax, 1.45 + 2 * panel_in, left_in=0.2 + width_in(names), bottom_in=0.35)
    axes = canvas.panels(ax, (1, 1), (1, 1), hspace=0.5 / panel_in, wspace=0.14)
    rows, short = np.arange(len(names)), (compare["short_vehicles"] > 0).to_numpy()
    keys: list[tuple[Artist, str]] = []
    shown = FOUR_METRICS if compare["solar_usage_rate"].notna().any() else (*FOUR_METRICS[:3], "peak_grid_kw")
    for index, (panel, key) in enumerate(zip(axes, shown, strict=True)):
        metric, values = METRICS[key], compare[key].to_numpy(dtype=float)
        lengths = np.nan_to_num(values * metric.scale)
        panel.barh(rows[~short], lengths[~short], 0.68, color=metric.colour)
        hatched = panel.barh(rows[short], lengths[short], 0.68, fc="white", ec=metric.colour, hatch="/////")
        keys = keys or [(bar, "Leaves a vehicle short") for bar in hatched[:1]]
        low, high = min(lengths.min(), 0), max(lengths.max(), 0)
        span = max(high - low, 10 ** (1 - metric.decimals))
        for row, (value, length, failed) in enumerate(
            zip(values, lengths, compare["cost"].isna(), strict=True)
        ):
            text = "run failed" if failed else metric.text(value)
            panel.text(max(length, 0) + 0.04 * span, row, text, va="center", fontsize=canvas.TEXT_PT - 0.5)
        panel.set(xlim=(low, low + 1.5 * span), ylim=(len(rows) - 0.4, -0.6), xticks=[])
        panel.set_yticks(rows, [""] * len(rows) if index % 2 else names, **literal())
        panel.tick_params(axis="y", length=0)
        canvas.x_label(panel, axis_label(metric, currency), below_in=0.07)
    canvas.heading(ax, "The runs side by side", keys)
    return ax


def plot_schemes(
    compare: pd.DataFrame,
    stations: pd.DataFrame,
    details: pd.DataFrame,
    ax: Axes | None = None,
    *,
    currency: str | None = None,
) -> Axes:
    """Draw how each run worked: the station's power, and the temperatures of the packs on site."""
    runs, title = compare[compare["cost"].notna()].to_dict("records"), "How each run worked"
    if not runs:
        return canvas.nothing(canvas.frame(ax, 2), title, "Every run failed.")
    ax = canvas.frame(ax, 1.3 + 1.4 * len(runs), legend_rows=3)
    axes = canvas.panels(ax, [1] * len(runs), (1.5, 1), hspace=0.38, wspace=0.42)
    powers, packs, clock = axes[::2], axes[1::2], Clock.of(stations["time"])
    keys: dict[str, Artist] = {}
    for run, power, pack in zip(runs, powers, packs, strict=True):
        drawn = _power(power, clock, _rows_of(stations, run)) + _packs(pack, _rows_of(details, run))
        keys |= {name: artist for artist, name in drawn}
        unmet, cost = (
            METRICS[key].in_currency(currency).with_unit(run[key]) for key in ("unmet_kwh", "cost")
        )
        label = f"{plain(run_name(run), 32)}: {unmet} unmet, cost {plain(cost, 32)}"
        power.annotate(
            label, (0, 1), (0, 4), "axes fraction", "offset points", size=canvas.TEXT_PT, **literal()
        )
    site = SiteFlows.of(stations)
    load_kw = stations["load_kw"] + site.building_kw + site.battery_in_kw
    top_kw = max(load_kw.max(), stations["pv_available_kw"].max(), 1)
    coldest_c, warmest_c = np.nanmin(np.r_[details["pack_c"], 0]), np.nanmax(np.r_[details["pack_c"], 15])
    for power, pack in zip(powers, packs, strict=True):
        power.set_ylim(0, 1.08 * top_kw)
        pack.set_ylim(coldest_c - 2, warmest_c + 2)
    canvas.time_axis(powers, clock, most=5)
    canvas.time_axis(packs, clock, most=3)
    canvas.x_label(packs[-1], "Local time")
    canvas.heading(ax, title, [(keys[name], name) for name in keys], 3 if len(keys) <= 6 else 4, clear_rows=1)
    return ax


def _rows_of(table: pd.DataFrame, run: dict) -> pd.DataFrame:
    return table[(table["scheme"] == run["scheme"]) & (table["dispatch"] == run["dispatch"])]


def _power(ax: Axes, clock: Clock, station: pd.DataFrame) -> list[tuple[Artist, str]]:
    keys = canvas.load_areas(ax, clock, station)
    outline = [withStroke(linewidth=2.4, foreground="white")]
    for column, colour, name in (
        ("pv_available_kw", palette.PV, "PV available"),
        ("grid_kw", palette.GRID, "Grid"),
    ):
        keys.append((canvas.stairs(ax, clock, station[column], colour, lw=1.2, path_effects=outline), name))
    canvas.value_axis(ax, "Power (kW)", ticks=3)
    return keys


def _packs(ax: Axes, vehicles: pd.DataFrame) -> list[tuple[Artist, str]]:
    pack_c = vehicles["pack_c"].astype(float).groupby(days(vehicles["time"])).agg(["min", "mean", "max"])
    band = ax.fill_between(pack_c.index, pack_c["min"], pack_c["max"], color=palette.pale(palette.PACK, 0.2))
    (mean,) = ax.plot(pack_c.index, pack_c["mean"], color=palette.PACK)
    canvas.value_axis(ax, "Packs (°C)", ticks=3)
    return [(mean, "Mean pack"), (band, "Coldest to warmest")]
