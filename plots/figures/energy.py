"""Where the day's energy came from and where it went, as a Sankey diagram."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plots import palette
from plots.clock import Clock
from plots.figures import canvas
from plots.metrics import SLIGHT_KWH
from plots.palette import pale
from plots.traces import SiteFlows, loads_in, seen

_TITLE = "Energy flow"
_GAP = 0.22  # between nodes, as a share of the whole flow: room for a label of two lines
_NODE = 0.025


class _Flow(NamedTuple):
    name: str
    kwh: float
    colour: str


def plot_energy(station: pd.DataFrame, stays: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the energy from grid, sun and battery to the packs' charge, the losses and the other uses."""
    charging, *others = (
        _Flow(load.name, stays[f"{load.key}_kwh"].sum(), load.colour) for load in loads_in(stays, "kwh")
    )
    stored_kwh, plugs_kwh = stays["stored_kwh"].sum(), sum(flow.kwh for flow in (charging, *others))
    site = SiteFlows.of(station)
    if plugs_kwh >= SLIGHT_KWH:
        step_h = plugs_kwh / station["load_kw"].sum()
        uses = [
            _Flow("Stored", stored_kwh, palette.CHARGE),
            _Flow("Charging losses", charging.kwh - stored_kwh, palette.MONEY),
            *others,
        ]
    elif len(station) == 1 and any(map(seen, site)):
        return canvas.nothing(canvas.frame(ax, 2), _TITLE, "The table of one step does not tell its length.")
    else:
        step_h, uses = 24 * np.diff(Clock.of(station["time"]).edges).mean(), []
    building_kwh, in_kwh, out_kwh, export_kwh = (power_kw.sum() * step_h for power_kw in site)
    beside = [
        _Flow("Building", building_kwh, palette.BUILDING),
        _Flow("Into the battery", in_kwh, palette.BATTERY),
        _Flow("Exported", export_kwh, palette.EXPORT),
    ]
    uses += [flow for flow in beside if flow.kwh >= SLIGHT_KWH]
    if not uses:
        return canvas.nothing(canvas.frame(ax, 2), _TITLE, "No energy was drawn.")
    total_kwh = plugs_kwh + building_kwh + in_kwh + export_kwh
    more = _GAP * max(len(uses) - 3, 0) / 2  # room above and below, for more than three uses
    ax = canvas.frame(ax, 3 + 2.7 * more, legend_rows=0, left_in=0.25, bottom_in=0.1)
    grid_kwh, pv_kwh, offered_kwh = (
        station[f"{name}_kw"].sum() * step_h for name in ("grid", "pv_used", "pv_available")
    )
    pv_kwh += export_kwh
    sources = [
        _Flow("Grid", grid_kwh, palette.GRID),
        _Flow("PV" if export_kwh >= SLIGHT_KWH else "PV used", pv_kwh, palette.PV),
        _Flow("From the battery", out_kwh, palette.BATTERY),
    ]
    _fan(ax, sources, total_kwh, side=-1)
    _fan(ax, uses, total_kwh, side=1)
    ax.fill_between([-_NODE, _NODE], -0.5, 0.5, color=palette.INK, lw=0)
    top = -0.54 - _GAP * max(len(uses) - 4, 0) / 4 * any(map(seen, site))  # clear of the highest ribbon
    ax.text(0, top, f"Station\n{total_kwh:,.1f} kWh", ha="center", va="bottom", fontsize=canvas.TEXT_PT)
    if offered_kwh - pv_kwh >= SLIGHT_KWH:
        note = f"Another {offered_kwh - pv_kwh:,.1f} kWh of PV was curtailed."
        ax.text(0, 1 + more, note, ha="center", va="bottom", fontsize=canvas.TEXT_PT, color=palette.MONEY)
    ax.set(xlim=(-2.05, 2.05), ylim=(1 + more, -0.82 - more))
    ax.set_axis_off()
    canvas.heading(ax, _TITLE)
    return ax


def _fan(ax: Axes, flows: list[_Flow], total_kwh: float, side: int) -> None:
    """Draw ribbons from the station, whose height is one, out to one side."""
    flows = [flow for flow in flows if flow.kwh >= SLIGHT_KWH]
    along = np.linspace(0, 1, 40)
    eased = along**2 * (3 - 2 * along)
    inner = -0.5
    for index, flow in enumerate(flows):
        share, outer = flow.kwh / total_kwh, inner + _GAP * (index - (len(flows) - 1) / 2)
        top = inner + (outer - inner) * eased
        ax.fill_between(side * along, top, top + share, color=pale(flow.colour, 0.45), lw=0)
        ax.fill_between([side, side * (1 + 2 * _NODE)], outer, outer + share, color=flow.colour, lw=0)
        label = f"{flow.name}\n{flow.kwh:,.1f} kWh, {share:.0%}"
        away = "left" if side > 0 else "right"
        ax.text(side * (1 + 4 * _NODE), outer + share / 2, label, ha=away, va="center", size=canvas.TEXT_PT)
        inner += share
