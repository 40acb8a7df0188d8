"""Failures and cost against the key that was sized."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from plots import palette
from plots.figures import canvas
from plots.figures.labels import axis_label, plain
from plots.metrics import METRICS, VARIANTS


def plot_size(size: pd.DataFrame, ax: Axes | None = None, *, currency: str | None = None) -> Axes:
    """Draw each trial's failed days, unmet energy and cost, with a dashed line at each search's answer."""
    key, done = size["key"].iloc[0], size[size["days"] > 0]
    labels = {"failed_days": "Failed days"} if size["days"].max() > 1 else {}
    labels |= {name: axis_label(METRICS[name], currency) for name in ("unmet_kwh", "cost")}
    axes = canvas.panels(canvas.frame(ax, 1.4 + 1.7 * len(labels), 2), [1] * len(labels))
    keys: list[tuple[Artist, str]] = []
    for order, (variant, name) in enumerate(VARIANTS.items()):
        trials = size[size["variant"] == variant].sort_values("value")
        if trials.empty:
            continue
        style: dict[str, Any] = {"color": palette.SERIES[order], "zorder": 5 - order}
        marker, passed = palette.MARKERS[order], trials["passed"]
        answer = trials["value"][passed].min() if passed.iloc[-1] else None
        for panel, column in zip(axes, labels, strict=True):
            values = trials[column].where(trials["days"] > 0)
            panel.plot(trials["value"], values, lw=1.3, **style)
            for chosen, fill in ((~passed, "white"), (passed, style["color"])):
                panel.plot(trials["value"][chosen], values[chosen], marker, mfc=fill, ms=4.5, **style)
            if answer is not None:
                panel.axvline(answer, color=style["color"], ls=(3 * order, (3, 3)), lw=1, zorder=1)
        lower = " or less" if answer == trials["value"].iloc[0] else ""
        said = "none" if answer is None else f"{answer:.6g}{lower}"
        keys.append((Line2D([], [], marker=marker, ms=5, **style), f"{name}: {said}"))
    hollow = "Fails" + f"; no result: {len(size) - len(done)}" * (len(done) < len(size))
    keys.append((Line2D([], [], color=palette.INK, marker="o", mfc="white", ls=""), hollow))
    for panel, (column, label) in zip(axes, labels.items(), strict=True):
        values = done[column].tolist() or [0.0]
        low = min(values) if column == "cost" else 0
        span = max(max(values) - low, 1)
        panel.set_ylim(low - 0.1 * span, low + 1.1 * span)
        canvas.value_axis(panel, label)
        panel.locator_params(axis="y", integer=column == "failed_days")
        if panel is not axes[-1]:
            panel.sharex(axes[-1])
            panel.tick_params(labelbottom=False)
    axes[-1].locator_params(axis="x", integer=pd.api.types.is_integer_dtype(size["value"]))
    canvas.x_label(axes[-1], plain(key, 60))
    canvas.heading(axes[0], f"The smallest {plain(key, 32)} that passes", keys, 2)
    return axes[0]
