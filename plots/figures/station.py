"""The station's power, and the weather against its forecast."""

import pandas as pd
from matplotlib.axes import Axes

from plots import palette
from plots.clock import Clock
from plots.figures import canvas
from plots.palette import pale
from plots.traces import loads_in


def plot_station(station: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw grid and PV supply, with the grid limit and the planned band, over the load and the price."""
    legend_rows = 2 if len(loads_in(station)) < 4 else 3
    supply, load, price = axes = canvas.panels(canvas.frame(ax, 5.2, legend_rows), (5, 3.4, 2))
    clock = Clock.of(station["time"])
    grid_kw, low_kw, high_kw = (
        station[f"{name}_kw"] for name in ("grid", "planned_grid_low", "planned_grid_high")
    )
    used_kw, offered_kw = grid_kw + station["pv_used_kw"], grid_kw + station["pv_available_kw"]
    band = {"edgecolor": pale(palette.INK, 0.7), "hatch": "/////", "lw": 0.5}
    keys = [
        (canvas.area(supply, clock, 0, grid_kw, pale(palette.GRID, 0.7)), "Grid"),
        (canvas.area(supply, clock, low_kw, high_kw, "none", zorder=1.5, **band), "Planned grid band"),
        (canvas.area(supply, clock, grid_kw, used_kw, pale(palette.PV, 0.85)), "PV used"),
        (canvas.area(supply, clock, used_kw, offered_kw, pale(palette.PV, 0.25)), "PV curtailed"),
        *canvas.load_areas(load, clock, station),
    ]
    canvas.from_zero(supply)
    limit_kw, top_kw = station["grid_limit_kw"], supply.get_ylim()[1]
    limit = canvas.stairs(supply, clock, limit_kw, palette.INK, ls="--")
    if limit_kw.min() > 3 * top_kw:  # it would flatten all else
        keys.append((limit, f"Limit {limit_kw.min():,.0f} kW"))
    else:
        supply.set_ylim(0, max(top_kw, 1.08 * limit_kw[limit_kw <= 3 * top_kw].max()))
        keys.append((limit, "Grid limit"))
    canvas.from_zero(load)
    canvas.area(price, clock, 0, station["price_per_kwh"], pale(palette.MONEY, 0.25))
    canvas.stairs(price, clock, station["price_per_kwh"], palette.MONEY)
    price.margins(y=0.12)
    canvas.value_axis(supply, "Supply (kW)")
    canvas.value_axis(load, "Load (kW)")
    canvas.value_axis(price, "Price (/kWh)", ticks=3)
    canvas.time_axis(axes, clock)
    canvas.heading(supply, "Station power", keys)
    return supply


def plot_weather(station: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the range and mean of the forecast's scenarios, with the real air and PV on top."""
    air, sun = axes = canvas.panels(canvas.frame(ax, 5.2, legend_rows=2), (1, 1), hspace=0.1)
    clock, keys = Clock.of(station["time"]), []
    for panel, real, forecast, colour, name in (
        (air, "air_c", "forecast_air_{}_c", palette.AIR, "air"),
        (sun, "pv_available_kw", "forecast_pv_{}_kw", palette.PV, "PV"),
    ):
        low, mean, high = (station[forecast.format(part)] for part in ("low", "mean", "high"))
        outside = station[real].where((station[real] < low - 0.01) | (station[real] > high + 0.01))
        fan = canvas.area(panel, clock, low, high, pale(colour, 0.25))
        expected = canvas.stairs(panel, clock, mean, palette.MONEY, lw=0.9)
        keys += [(canvas.stairs(panel, clock, station[real], colour, lw=2), f"Real {name}")]
        keys += [(fan, f"Forecast {name}, range")]
        beyond = canvas.stairs(panel, clock, outside, palette.SHORT, lw=3, solid_capstyle="butt")
    canvas.from_zero(sun)
    canvas.value_axis(air, "Air (°C)")
    canvas.value_axis(sun, "PV available (kW)")
    canvas.time_axis(axes, clock)
    keys += [(expected, "Forecast mean"), (beyond, "Outside the range")]
    canvas.heading(air, "Weather against its forecast", keys, columns=3)
    return air
