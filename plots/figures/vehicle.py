"""One vehicle's day, and what its pack can take."""

import difflib
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from plots import palette
from plots.figures import canvas
from plots.figures.labels import plain
from plots.palette import pale
from plots.traces import SEEN_KW, Track, loads_in, outcome, tracks, worst_first


def plot_vehicle(
    vehicles: pd.DataFrame, stays: pd.DataFrame, ax: Axes | None = None, *, vehicle: str | None = None
) -> Axes:
    """Draw one stay's pack temperature, power and SoC against the plan. The default is the worst served."""
    chosen = worst_first(stays).head(1) if vehicle is None else _named(stays, vehicle)
    if chosen.empty:
        return canvas.nothing(canvas.frame(ax, 2), "Vehicle", "The day has no vehicle.")
    (track,) = tracks(vehicles, chosen)
    legend_rows = 2 if len(loads_in(track.steps)) == 2 and "measured_kw" not in track.steps else 3
    pack, power, soc = axes = canvas.panels(canvas.frame(ax, 5.6, legend_rows), (4, 4, 3))
    keys = [*_pack(pack, track), *_power(power, track), *_soc(soc, track)]
    canvas.time_axis(axes, track.clock)
    canvas.heading(pack, f"{plain(track.stay['vehicle'], 26)} {outcome(track.stay)}", keys)
    return pack


def _named(stays: pd.DataFrame, vehicle: str) -> pd.DataFrame:
    names = stays["vehicle"].astype(str)
    if not (names == str(vehicle)).any():
        near = difflib.get_close_matches(str(vehicle), names, n=5, cutoff=0)
        raise ValueError(f"No vehicle is named {vehicle!r}. The nearest names: {', '.join(near) or 'none'}.")
    return stays[names == str(vehicle)]


def _pack(ax: Axes, track: Track) -> list[tuple[Artist, str]]:
    low_c, high_c = track.steps["planned_pack_low_c"], track.steps["planned_pack_high_c"]
    band = ax.fill_between(track.clock.edges[:-1], low_c, high_c, color=pale(palette.PACK, 0.2))
    (line,) = ax.plot(*track.pack_c, color=palette.PACK, lw=1.8)
    canvas.value_axis(ax, "Pack (°C)")
    ax.margins(y=0.1)
    names: dict[float, list[str]] = {}
    for name, limit_c in track.thresholds_c.items():
        names.setdefault(limit_c, []).append(name)
    for limit_c, named in names.items():
        ax.plot(track.clock.edges[[0, -1]], [limit_c] * 2, ":", color=palette.INK, lw=1)
        style: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "size": canvas.TEXT_PT - 1}
        ax.text(1.005, limit_c, f"{limit_c:g}°", va="center", **style)
        ax.text(0.005, limit_c, ", ".join(named), va="bottom", color=palette.MONEY, **style)
    return [(line, "Pack"), (band, "Planned band")]


def _power(ax: Axes, track: Track) -> list[tuple[Artist, str]]:
    clock, steps = track.clock, track.steps
    keys = canvas.load_areas(ax, clock, steps)
    planned_kw = steps["planned_charge_kw"] + steps["planned_heat_kw"]
    name = "Planned limit" if track.stay.get("heater") == "own" else "Planned power"
    keys.append((canvas.stairs(ax, clock, planned_kw, palette.INK, lw=1), name))
    keys += canvas.measured_line(ax, clock, steps.get("measured_kw"))
    canvas.from_zero(ax)
    top_kw = np.where(steps["derated_kw"] > SEEN_KW, ax.get_ylim()[1], 0)
    keys.append((canvas.area(ax, clock, 0, top_kw, pale(palette.SHORT, 0.25), zorder=0.6), "Derated by cold"))
    canvas.value_axis(ax, "Power (kW)")
    return keys


def _soc(ax: Axes, track: Track) -> list[tuple[Artist, str]]:
    times, soc = track.soc
    (line,) = ax.plot(times, 100 * soc, color=palette.CHARGE, lw=1.8)
    (target,) = ax.plot(
        track.clock.edges[[0, -1]], [100 * track.stay["target_soc"]] * 2, "--", color=palette.INK, lw=1
    )
    ax.set_ylim(0, 104)
    canvas.value_axis(ax, "SoC (%)", ticks=3)
    return [(line, "SoC"), (target, "Milestone" if pd.notna(track.stay.get("still_here_at")) else "Target")]


def plot_limits(limits: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the most power that a pack and its heater take, against the pack's temperature."""
    (ax,) = canvas.panels(canvas.frame(ax, 3.2))
    keys = [
        (ax.plot(limits["pack_c"], limits[column], color=colour, lw=2, ls=dashes)[0], name)
        for column, colour, dashes, name in (
            ("charge_limit_kw", palette.CHARGE, "-", "Charging"),
            ("heat_limit_kw", palette.HEAT, "--", "Heating"),
        )
    ]
    canvas.from_zero(ax)
    ax.margins(x=0)
    canvas.value_axis(ax, "Limit (kW)")
    canvas.x_label(ax, "Pack temperature (°C)")
    vehicle = limits["vehicle"].fillna("").iloc[0] if "vehicle" in limits else ""
    canvas.heading(ax, f"Power limits of {plain(vehicle, 26)}" if vehicle else "Power limits of a pack", keys)
    return ax
