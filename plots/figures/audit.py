"""The audit's cost split and risk."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plots import palette
from plots.figures import canvas
from plots.figures.labels import axis_label, literal, plain
from plots.metrics import CENT, METRICS
from plots.words import counted

_MOST_DOTS = 2000


def plot_cost(audit: pd.DataFrame, ax: Axes | None = None, *, currency: str | None = None) -> Axes:
    """Draw realized minus planned cost as a waterfall of the parts that are not nil."""
    split, title = audit[audit["kind"] == "cost split"], "Why the bill differs from the plan"
    parts = split[split["size"].abs() >= CENT]
    if parts.empty:
        return canvas.nothing(canvas.frame(ax, 2), title, "It does not.")
    names, changes = [plain(cause).capitalize() for cause in parts["cause"]], parts["size"].to_numpy()
    starts, colours = np.cumsum(changes) - changes, [palette.pale(palette.MONEY, 0.6)] * len(parts)
    if len(parts) > 1:
        names, colours = [*names, "In all"], [*colours, palette.INK]
        changes, starts = np.append(changes, split["size"].sum()), np.append(starts, 0)
    (ax,) = canvas.panels(canvas.frame(ax, 1.1 + 0.3 * len(names), legend_rows=0, left_in=1.15))
    rows, ends = np.arange(len(changes)), starts + changes
    ax.barh(rows, changes, 0.62, starts, color=colours)
    ax.vlines(ends[:-1], rows[:-1] - 0.31, rows[1:] + 0.31, color=palette.MONEY, lw=0.7)
    ax.axvline(0, color=palette.INK, lw=0.8)
    low, high = min(ends.min(), 0), max(ends.max(), 0)
    span = max(high - low, 0.1)
    for row, change in enumerate(changes):
        text = METRICS["cost"].signed(change)
        ax.text(low + 1.25 * span, row, text, ha="right", va="center", fontsize=canvas.TEXT_PT)
    ax.set_yticks(rows, names, **literal())
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(low - 0.05 * span, low + 1.25 * span), ylim=(len(rows) - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=5)
    canvas.x_label(ax, axis_label(METRICS["cost"]._replace(name="Realized minus planned cost"), currency))
    canvas.heading(ax, title)
    return ax


def plot_risk(risk: pd.DataFrame, ax: Axes | None = None, *, currency: str | None = None) -> Axes:
    """Draw the unmet energy and the cost of each replayed scenario, against its mean air temperature."""
    axes = canvas.panels(canvas.frame(ax, 4.2), (1, 1))
    served = risk["served"].astype(bool)
    keys = []
    for panel, name in zip(axes, ("unmet_kwh", "cost"), strict=True):
        for rows, colour, marker, label in (
            (risk[served], palette.CHARGE, "o", "Every vehicle served"),
            (risk[~served], palette.SHORT, "x", "A vehicle short"),
        ):
            (dots,) = panel.plot(rows["mean_air_c"], rows[name], marker, color=colour, ms=4, alpha=0.7)
            dots.set_rasterized(len(risk) > _MOST_DOTS)
            if len(rows) and panel is axes[0]:
                keys.append((dots, f"{label} ({len(rows):,})"))
        canvas.value_axis(panel, axis_label(METRICS[name], currency))
    top_kwh = max(risk["unmet_kwh"].max(), 1)
    axes[0].set_ylim(-0.06 * top_kwh, 1.08 * top_kwh)
    axes[0].tick_params(labelbottom=False)
    canvas.x_label(axes[1], "The scenario's mean air temperature (°C)")
    canvas.heading(axes[0], f"The plan on {counted(len(risk), 'other day')}", keys)
    return axes[0]
