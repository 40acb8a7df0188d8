"""The station's power, and the weather against its forecast."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from plots import palette
from plots.clock import Clock, spans
from plots.figures import canvas
from plots.figures.canvas import Layer
from plots.figures.labels import axis_label
from plots.metrics import PRICE
from plots.palette import pale
from plots.traces import SiteFlows, filled, seen

_Keys = list[tuple[Artist, str]]


def plot_station(station: pd.DataFrame, ax: Axes | None = None, *, currency: str | None = None) -> Axes:
    """Draw the supply, with its limit and its plan, over the load, a battery's charge and the price."""
    sources, loads = _sources(station), canvas.load_layers(station)
    battery, cap, peak = (
        filled(station, name) for name in ("battery_soc_after", "planned_grid_cap_kw", "demand_peak_kw")
    )
    measured = filled(station, "measured_grid_kw") or filled(station, "measured_load_kw")
    legend_rows = -(-(3 + len({layer.name for layer in sources + loads}) + cap + peak + measured) // 4)
    ax = canvas.frame(ax, 5.5 + 1.3 * battery, legend_rows)
    supply, load, *_, price = axes = canvas.panels(ax, (5, 3.4, *[2.6] * battery, 2.6))
    clock = Clock.of(station["time"])
    grid_kw, low_kw, high_kw = (
        station[f"{name}_kw"] for name in ("grid", "planned_grid_low", "planned_grid_high")
    )
    band = {"edgecolor": pale(palette.INK, 0.7), "hatch": "/////", "lw": 0.5}
    keys = [
        (canvas.area(supply, clock, 0, grid_kw, pale(palette.GRID, 0.7)), "Grid"),
        (canvas.area(supply, clock, low_kw, high_kw, "none", zorder=1.5, **band), "Planned grid band"),
        *canvas.stack(supply, clock, sources, grid_kw),
        *canvas.stack(load, clock, loads),
        *canvas.measured_line(supply, clock, station.get("measured_grid_kw")),
        *canvas.measured_line(
            load, clock, station.get("measured_load_kw"), SiteFlows.of(station).building_kw
        ),
    ]
    keys = list({name: (artist, name) for artist, name in keys}.values())  # the battery is on both sides
    canvas.from_zero(supply)
    top_kw = supply.get_ylim()[1]
    keys += ceiling(supply, clock, station["grid_limit_kw"], top_kw, ("Grid limit", "Limit"), "--")
    if cap:
        keys += ceiling(supply, clock, station["planned_grid_cap_kw"], top_kw, ("Planned cap", "Cap"), ":")
    if peak:
        keys += _peaks(supply, clock, station["demand_peak_kw"])
    if battery:
        _battery(axes[2], clock, station)
    canvas.from_zero(load)
    price_panel(price, clock, station["price_per_kwh"], currency)
    canvas.value_axis(supply, "Supply (kW)")
    canvas.value_axis(load, "Load (kW)")
    canvas.time_axis(axes, clock)
    canvas.heading(supply, "Station power", keys)
    return supply


def price_panel(ax: Axes, clock: Clock, price_per_kwh: pd.Series, currency: str | None) -> None:
    canvas.area(ax, clock, 0, price_per_kwh, pale(palette.MONEY, 0.25))
    canvas.stairs(ax, clock, price_per_kwh, palette.MONEY)
    ax.margins(y=0.12)
    label = axis_label(PRICE, currency)
    if len(label) > len("Price (NOK/kWh)"):  # the panel is low, and has room for the unit alone
        label = label.removeprefix("Price (").removesuffix(")")
    canvas.value_axis(ax, label, ticks=3)


def _sources(station: pd.DataFrame) -> list[Layer]:
    """Return what lies on top of the grid's draw."""
    site, used_kw = SiteFlows.of(station), station["pv_used_kw"].to_numpy()
    curtailed_kw = station["pv_available_kw"].to_numpy() - used_kw - site.export_kw
    layers = [
        Layer("Battery", site.battery_out_kw, palette.BATTERY),
        Layer("PV used", used_kw, pale(palette.PV, 0.85)),
        Layer("PV exported", site.export_kw, pale(palette.EXPORT, 0.7)),
        Layer("PV curtailed", curtailed_kw, pale(palette.PV, 0.25)),
    ]
    return [layer for layer in layers if seen(layer.kw)]


def ceiling(
    ax: Axes, clock: Clock, most_kw: pd.Series, top_kw: float, names: tuple[str, str], style: str
) -> _Keys:
    """Draw a bound on the draw. One so high that it would flatten all else is named with its size."""
    line = canvas.stairs(ax, clock, most_kw, palette.INK, ls=style)
    if most_kw.min() > 3 * top_kw:
        return [(line, f"{names[1]} {most_kw.min():,.0f} kW")]
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.08 * most_kw[most_kw <= 3 * top_kw].max()))
    return [(line, names[0])]


def _peaks(ax: Axes, clock: Clock, peak_kw: pd.Series) -> _Keys:
    """Mark the middle of each window that set a demand charge's peak."""
    places, levels_kw = [], peak_kw.dropna().unique()
    for level_kw in levels_kw:
        places += [
            (clock.edges[[a, b]].mean(), level_kw)
            for a, b in zip(*spans((peak_kw == level_kw).to_numpy()), strict=True)
        ]
    (marks,) = ax.plot(
        *np.transpose(places), "D", color=palette.INK, mec="white", ms=7, clip_on=False, zorder=4
    )
    return [(marks, f"Peak {levels_kw[0]:,.1f} kW" if len(levels_kw) == 1 else "Metered peaks")]


def _battery(ax: Axes, clock: Clock, station: pd.DataFrame) -> None:
    percent = 100 * np.append(station["battery_soc"], station["battery_soc_after"].iloc[-1])
    ax.fill_between(clock.edges, percent, color=pale(palette.BATTERY, 0.2), lw=0)
    ax.plot(clock.edges, percent, color=palette.BATTERY, lw=1.4)
    ax.set_ylim(0, 108)
    canvas.value_axis(ax, "Battery (%)", ticks=3)


def plot_weather(station: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the range and mean of the forecast's scenarios, with the real air and PV on top."""
    shown = [("air", "air_c", "forecast_air_{}_c", palette.AIR, "Air (°C)")]
    if seen(station[["pv_available_kw", "forecast_pv_high_kw"]].to_numpy()):
        shown.append(("PV", "pv_available_kw", "forecast_pv_{}_kw", palette.PV, "PV available (kW)"))
    ax = canvas.frame(ax, 1.4 + 1.9 * len(shown), legend_rows=2)
    axes, clock = canvas.panels(ax, [1] * len(shown), hspace=0.1), Clock.of(station["time"])
    keys: _Keys = []
    beyond: _Keys = []
    for panel, (name, real, forecast, colour, label) in zip(axes, shown, strict=True):
        low, mean, high = (station[forecast.format(part)] for part in ("low", "mean", "high"))
        outside = station[real].where((station[real] < low - 0.01) | (station[real] > high + 0.01))
        fan = canvas.area(panel, clock, low, high, pale(colour, 0.25))
        expected = canvas.stairs(panel, clock, mean, palette.MONEY, lw=0.9)
        keys += [(canvas.stairs(panel, clock, station[real], colour, lw=2), f"Real {name}")]
        keys += [(fan, f"Forecast {name}, range")]
        if outside.notna().any():
            line = canvas.stairs(panel, clock, outside, palette.SHORT, lw=3, solid_capstyle="butt")
            beyond = [(line, "Outside the range")]
        canvas.value_axis(panel, label)
    for sun in axes[1:]:
        canvas.from_zero(sun)
    canvas.time_axis(axes, clock)
    keys += [(expected, "Forecast mean"), *beyond]
    canvas.heading(ax, "Weather against its forecast", keys, columns=3 if len(keys) > 4 else 2)
    return ax
