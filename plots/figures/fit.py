"""A pack's measured temperature against the twin's prediction."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from plots import palette
from plots.figures import canvas
from plots.figures.labels import literal, plain

_FEW_READINGS, _MOST_NAMES = 200, 6
_BETWEEN = 0.2  # of a span's mean length


def plot_fit(fit: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the spans side by side: readings and open-loop predictions, and under them the held-out errors."""
    top, errors = canvas.panels(canvas.frame(ax, 5.4, 2), [2, 1])
    lengths_h = fit.groupby("span")["time_h"].max()
    starts_h = (lengths_h + _BETWEEN * lengths_h.mean()).cumsum().shift(fill_value=0)
    at_h = (fit["time_h"] + fit["span"].map(starts_h)).to_numpy()
    breaks = np.flatnonzero(np.diff(fit["span"])) + 1
    dot = {"marker": "o", "ms": 3.5} if len(fit) <= _FEW_READINGS else {}

    def line(panel: Axes, values: pd.Series, name: str, **style: Any) -> tuple[Artist, str]:
        known = np.insert(values.notna().to_numpy(), breaks, True)
        x, y = (np.insert(one, breaks, np.nan)[known] for one in (at_h, values.to_numpy(float)))
        panel.plot(x, y, **style)
        return Line2D([], [], **style), name

    def error(column: str, name: str, colour: str) -> tuple[Artist, str]:
        errors_k = fit[column] - fit["pack_c"]
        rms = f": {np.sqrt((errors_k**2).mean()):.2f} K" if errors_k.notna().any() else ""
        return line(errors, errors_k, name + rms, color=colour, lw=1.2, **dot)

    keys = [
        line(top, fit["pack_c"], "Measured", color=palette.pale(palette.PACK, 0.45), lw=2.6, **dot),
        line(top, fit["air_c"], "Air", color=palette.AIR, lw=1),
        line(top, fit["fitted_c"], "Fitted on all", color=palette.INK, lw=1, ls="--"),
        error("no_change_c", "No change", palette.pale(palette.MONEY, 0.6)),
        error("start_c", "Starting vehicle", palette.SERIES[1]),
        error("held_out_c", "Fit, held out", palette.HEAT),
    ]
    line(top, fit["held_out_c"], "", color=palette.HEAT, lw=1.2, **dot)
    errors.add_collection(LineCollection([[(0, 0), (at_h[-1], 0)]], colors=palette.INK, lw=0.6, zorder=1))
    errors.sharex(top)
    top.tick_params(labelbottom=False)
    if len(starts_h) <= _MOST_NAMES:
        _name_spans(top, fit.groupby("span")["name"].first(), starts_h, lengths_h)
    canvas.value_axis(top, "Temperature, °C", 6)
    canvas.value_axis(errors, "Held-out error, K")
    canvas.x_label(
        errors, "Hours" if len(starts_h) == 1 else f"Hours, with {len(starts_h)} spans side by side"
    )
    canvas.heading(top, "The pack's temperature, measured and predicted", keys, 3)
    return top


def _name_spans(ax: Axes, names: pd.Series, starts_h: pd.Series, lengths_h: pd.Series) -> None:
    ax.margins(y=0.12)
    for name, start_h, length_h in zip(names, starts_h, lengths_h, strict=True):
        if (room := int(55 * length_h / lengths_h.sum())) >= 5:
            place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "va": "top"}
            ax.text(start_h, 1, plain(name, room), color=palette.MONEY, size=8.5, **place, **literal())
