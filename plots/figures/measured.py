"""Measured power against the twin's."""

import difflib

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from plots import palette
from plots.clock import Clock, days
from plots.figures import canvas
from plots.figures.labels import literal, plain
from plots.metrics import SCOPES
from plots.palette import pale

_MOST_VEHICLES = 6
_PANEL_IN = 1.15


def plot_measured(
    measured_power: pd.DataFrame,
    measured_spans: pd.DataFrame,
    ax: Axes | None = None,
    *,
    vehicle: str | None = None,
) -> Axes:
    """Draw both traces for the site and for the vehicles that part most, or for one `vehicle`."""
    power, spans = (table.fillna({"vehicle": ""}) for table in (measured_power, measured_spans))
    shown, left_out = _chosen(power, vehicle)
    ax = canvas.frame(ax, 1.6 + _PANEL_IN * max(len(shown), 1.8), legend_rows=3)
    axes, clock = canvas.panels(ax, [1] * len(shown), hspace=0.42), Clock.of(power["time"])
    keys: dict[str, Artist] = {}
    for panel, (scope, name) in zip(axes, shown, strict=True):
        own, apart = (
            table[(table["scope"] == scope) & (table["vehicle"] == name)] for table in (power, spans)
        )
        colour = palette.GRID if scope == "site" else palette.CHARGE
        twin = "Twin's grid draw" if scope == "site" else "Twin's plugs"
        keys["Measured"] = canvas.stairs(panel, clock, own["measured_kw"], palette.MEASURED)
        keys[twin] = canvas.area(panel, clock, 0, own["twin_kw"], pale(colour, 0.55))
        canvas.from_zero(panel)
        panel.set_ylim(bottom=min(1.08 * panel.dataLim.y0, 0))
        for from_day, to_day in zip(days(apart["time"]), days(apart["end_time"]), strict=True):
            keys["They part"] = panel.axvspan(
                from_day, to_day, color=palette.SHORT, alpha=0.2, lw=0, zorder=1.5
            )
        if (unread := own["measured_kw"].isna() & (own["twin_kw"] > 0)).any():
            style = {"edgecolor": "white", "hatch": "/////"}
            keys["No reading"] = canvas.area(panel, clock, 0, own["twin_kw"] * unread, palette.MONEY, **style)
        label = SCOPES.get(scope) or plain(name, 40)
        panel.text(0, 1.03, label, transform=panel.transAxes, va="bottom", size=canvas.TEXT_PT, **literal())
        canvas.value_axis(panel, "Power (kW)", ticks=3)
    canvas.time_axis(axes, clock)
    title = "Measured against the twin" + f", the worst {_MOST_VEHICLES} vehicles" * left_out
    canvas.heading(ax, title, [(artist, name) for name, artist in keys.items()], columns=3, clear_rows=1)
    return ax


def _chosen(power: pd.DataFrame, vehicle: str | None) -> tuple[list[tuple[str, str]], bool]:
    """Return each panel's scope and vehicle, and whether any vehicle has none."""
    plugs = power[power["scope"] == "vehicle"]
    apart_kw = np.abs(plugs["twin_kw"] - plugs["measured_kw"]).groupby(plugs["vehicle"], sort=False).sum()
    names = list(apart_kw.round(6).sort_values(ascending=False, kind="stable").index)
    if vehicle is None:
        worst = [("vehicle", name) for name in names[:_MOST_VEHICLES]]
        return [(power["scope"].iloc[0], ""), *worst], len(worst) < len(names)
    if str(vehicle) not in map(str, names):
        near = difflib.get_close_matches(str(vehicle), list(map(str, names)), n=5, cutoff=0)
        raise ValueError(
            f"No measured vehicle is named {vehicle!r}. The nearest: {', '.join(near) or 'none'}."
        )
    return [("vehicle", name) for name in names if str(name) == str(vehicle)], False
