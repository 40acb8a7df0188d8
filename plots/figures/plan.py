"""A plan before its day: when each vehicle charges, and what that asks of the connection."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from plots import palette
from plots.clock import Clock, days, spans
from plots.figures import canvas
from plots.figures.fleet import bars, name_rows, row_names, rows_height_in
from plots.figures.labels import width_in
from plots.figures.station import ceiling, price_panel
from plots.palette import pale
from plots.traces import SEEN_KW, by_step, filled, seen

_Keys = list[tuple[Artist, str]]
_PANELS_IN = (1.7, 0.8, 0.8)  # power, price and air
_GAP_IN = 0.16


def plot_plan(
    plan: pd.DataFrame,
    stays: pd.DataFrame,
    outlook: pd.DataFrame,
    ax: Axes | None = None,
    *,
    currency: str | None = None,
) -> Axes:
    """Draw each stay's setpoints and ready time, over the site's power, the price and the forecast air."""
    stays = stays.sort_values("departure", kind="stable")
    names, clock = row_names(stays), Clock.of(outlook["time"], np.nanmax(days(stays["departure"]), initial=0))
    heights_in = (rows_height_in(len(stays)),) * bool(len(stays)) + _PANELS_IN
    left_in = max(canvas.LEFT_IN, 0.2 + width_in(names))
    ax = canvas.frame(ax, sum(heights_in) + _GAP_IN * len(heights_in) + 1.4, 3, left_in)
    *_, power, price, air = axes = canvas.panels(ax, heights_in, hspace=_GAP_IN / np.mean(heights_in))
    keys = _timeline(ax, plan, stays, clock, names) if len(stays) else []
    keys += _power(power, clock, outlook)
    price_panel(price, clock, outlook["price_per_kwh"], currency)
    low_c, mean_c, high_c = (outlook[f"forecast_air_{part}_c"] for part in ("low", "mean", "high"))
    canvas.area(air, clock, low_c, high_c, pale(palette.AIR, 0.25))
    canvas.stairs(air, clock, mean_c, palette.AIR)
    canvas.value_axis(air, "Air (°C)", ticks=3)
    canvas.time_axis(axes, clock)
    canvas.heading(ax, "The plan", list({name: (artist, name) for artist, name in keys}.values()))
    return ax


def _timeline(ax: Axes, plan: pd.DataFrame, stays: pd.DataFrame, clock: Clock, names: list[str]) -> _Keys:
    rows, steps = np.arange(len(stays)), by_step(plan, stays["vehicle"])
    arrival, departure = days(stays["arrival"]), days(stays["departure"])
    keys: _Keys = [(bars(ax, rows, arrival, departure, (-0.4, 0.4), palette.IDLE), "Plugged in")]
    for column, lane, colour in (
        ("heat_kw", (0.12, 0.4), palette.HEAT),
        ("charge_kw", (-0.4, 0.12), palette.CHARGE),
    ):
        row, first, last = spans(steps[column] > SEEN_KW)
        start, end = (
            np.maximum(clock.edges[first], arrival[row]),
            np.minimum(clock.edges[last], departure[row]),
        )
        bars(ax, row, start, end, lane, colour)
    if "ready" in stays:
        for name, times, marker, colour in (
            ("Ready", days(stays["ready"]), "D", palette.INK),
            ("May leave short", np.where(stays["served_chance"] < 1, departure, np.nan), "X", palette.SHORT),
        ):
            if np.isfinite(times).any():
                size_pt = 6 if names else 2
                (marks,) = ax.plot(times, rows + 1, marker, color=colour, ms=size_pt, mew=0, clip_on=False)
                keys.append((marks, name))
    name_rows(ax, names, len(stays), "Vehicles, in order of departure")
    return keys


def _power(ax: Axes, clock: Clock, outlook: pd.DataFrame) -> _Keys:
    keys = canvas.load_areas(ax, clock, outlook)
    if seen(pv_kw := outlook["forecast_pv_mean_kw"].to_numpy()):
        keys.append((canvas.stairs(ax, clock, pv_kw, palette.PV), "PV, mean"))
    if filled(outlook, "grid_high_kw"):
        keys.append((canvas.stairs(ax, clock, outlook["grid_high_kw"], palette.GRID), "Grid, at most"))
    canvas.from_zero(ax)
    keys += ceiling(ax, clock, outlook["grid_limit_kw"], ax.get_ylim()[1], ("Grid limit", "Limit"), "--")
    canvas.value_axis(ax, "Power (kW)")
    return keys
