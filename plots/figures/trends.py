"""A study's metrics along a varied key, through a season, and against temperature."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, date2num
from matplotlib.lines import Line2D

from plots import palette
from plots.figures import canvas
from plots.figures.labels import axis_label, literal, plain
from plots.metrics import FOUR_METRICS, METRICS, SLIGHT_KWH, shares_the_bill

_RUN = ["scheme", "dispatch"]
_MOST_MARKED = 120  # points of a series
_MOST_TICKS = 12
_NEAR = 1.5  # times the highest peak: a grid limit further up would flatten the panel


class _Series(NamedTuple):
    name: str
    rows: pd.DataFrame
    colour: str
    marker: str


def plot_sweep(
    sweep: pd.DataFrame, ax: Axes | None = None, *, x: str | None = None, currency: str | None = None
) -> Axes:
    """Draw the four metrics along the key `x`, by default that with the most values, a line for the rest."""
    varied = list(sweep.columns[: sweep.columns.get_loc("scheme")])
    if x is None:
        x = max(varied, key=lambda key: sweep[key].nunique())
    elif x not in varied:
        raise ValueError(f"The sweep does not vary {x!r}. It varies {', '.join(varied)}.")
    numeric = pd.api.types.is_any_real_numeric_dtype(sweep[x])
    codes, values = pd.factorize(sweep[x])
    others = [key for key in varied if key != x]
    table = sweep.assign(place=sweep[x] if numeric else codes)
    # A unit cost leaves out what the key, such as a battery's size, saves the rest of the site.
    shown = ["cost" if key == "cost_per_kwh" and shares_the_bill(sweep) else key for key in FOUR_METRICS]
    axes = _draw(ax, "What changes with " + plain(x, 32), table, others, shown, currency)
    for panel in axes:
        if not numeric:
            places = range(0, len(values), -(-len(values) // _MOST_TICKS))
            panel.set_xticks(places, [plain(values[at], 56 // len(places)) for at in places], **literal())
            panel.set_xlim(-0.5, len(values) - 0.5)
        elif pd.api.types.is_integer_dtype(sweep[x]):
            panel.locator_params(axis="x", integer=True)
    canvas.x_label(axes[-1], plain(x, 60))
    return axes[0]


def plot_season(season: pd.DataFrame, ax: Axes | None = None, *, currency: str | None = None) -> Axes:
    """Draw each day's air temperature, unmet energy, cost and heating overhead."""
    shown = "mean_air_c", "unmet_kwh", "cost", "overhead_rate"
    return _by_date(ax, "Day by day", season, shown, currency)[0]


def plot_winter(season: pd.DataFrame, months: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw a continuous season's air, stored and unmet energy, and peaks against the billed demand."""
    billed = months.dropna(subset="billed_kw").set_index([*_RUN, "month"])["billed_kw"]
    table = season.assign(month=season["date"].str[:7])
    table = table.join(billed, on=[*_RUN, "month"]) if len(billed) else table
    limit_kw = season["grid_limit_kw"].max() if "grid_limit_kw" in season else np.nan
    if limit_kw <= _NEAR * season["peak_grid_kw"].max():
        table["near_limit_kw"] = limit_kw
    return _by_date(ax, "The winter", table, ("mean_air_c", "stored_kwh", "unmet_kwh", "peak_grid_kw"))[0]


def plot_slopes(
    season: pd.DataFrame,
    ax: Axes | None = None,
    *,
    metrics: Sequence[str] | None = None,
    currency: str | None = None,
) -> Axes:
    """Draw `metrics` against each day's air, with least-squares lines: unmet energy, unit cost, overhead."""
    table = season.assign(place=season["mean_air_c"])
    if "energy_cost" in (metrics or ()):  # a day on which nobody arrives is cheap however cold
        table["working"] = season["vehicles"] != 0
    axes = _draw(ax, "What the cold costs", table, [], metrics or FOUR_METRICS[:3], currency, fitted=True)
    canvas.x_label(axes[-1], "The day's mean air temperature (°C)")
    return axes[0]


def _by_date(
    ax: Axes | None, title: str, season: pd.DataFrame, metrics: Sequence[str], currency: str | None = None
) -> list[Axes]:
    table = season.assign(place=date2num(pd.to_datetime(season["date"]).to_numpy()))
    axes = _draw(ax, title, table, [], metrics, currency)
    first, last = table["place"].min(), table["place"].max()
    for panel in axes:
        panel.set_xlim(first - 0.5 - (last - first) / 100, last + 0.5 + (last - first) / 100)
        panel.set_xticks(np.arange(first, last + 1, (last - first) // 7 + 1))
        panel.xaxis.set_major_formatter(DateFormatter("%d %b" if last - first < 300 else "%b %y", tz="UTC"))
    canvas.x_label(axes[-1], f"Date, {season['date'].min()} to {season['date'].max()}")
    return axes


def _draw(
    ax: Axes | None,
    title: str,
    table: pd.DataFrame,
    others: list[str],
    metrics: Sequence[str],
    currency: str | None,
    fitted: bool = False,
) -> list[Axes]:
    """Draw a panel for each metric against the column `place`, but none that would be empty."""
    series, count = _series(table, others)
    metrics = [key for key in metrics if _says_anything(table[key])] or metrics
    keys: list[tuple[Artist, str]] = [
        (Line2D([], [], color=one.colour, marker=one.marker, ms=5), one.name) for one in series if one.name
    ]
    if (table["verdict"] == "fail").any():
        keys.append((Line2D([], [], color=palette.INK, marker="o", mfc="white", ls=""), "Fails the audit"))
    if "billed_kw" in table:
        keys.append((Line2D([], [], color=palette.INK, ls="--", lw=1.2), "Billed demand"))
    if "near_limit_kw" in table:
        keys.append((Line2D([], [], color=palette.INK, ls=":", lw=1.2), "Grid limit"))
    if crashed := table["cost"].isna().sum():
        keys.append((Line2D([], [], ls=""), f"Runs with no result: {crashed}"))
    columns = 2 if any(len(name) > 18 for _, name in keys) else 3
    rows = -(-len(keys) // columns)
    axes = canvas.panels(canvas.frame(ax, 1 + 0.2 * rows + 1.7 * len(metrics), rows), [1] * len(metrics))
    for panel, key in zip(axes, metrics, strict=True):
        for one in series:
            _line(panel, one, key, fitted)
            if key == "peak_grid_kw" and "billed_kw" in table:
                _billed(panel, one)
        if key == "peak_grid_kw" and "near_limit_kw" in table:
            ends = table["place"].min() - 0.5, table["place"].max() + 0.5
            panel.plot(ends, [table["near_limit_kw"].iloc[0]] * 2, ":", color=palette.INK, lw=1.2)
        _scale(panel, key)
        canvas.value_axis(panel, axis_label(METRICS[key], currency))
        if panel is not axes[-1]:
            panel.sharex(axes[-1])
            panel.tick_params(labelbottom=False)
    shown = f" ({len(series)} of {count} lines)" if count > len(series) else ""
    canvas.heading(axes[0], title + shown, keys, columns)
    return axes


def _says_anything(values: pd.Series) -> bool:
    return bool(values.max() >= SLIGHT_KWH if values.name == "unmet_kwh" else values.notna().any())


def _series(table: pd.DataFrame, others: list[str]) -> tuple[list[_Series], int]:
    """Return as many series as can be told apart, evenly picked, and how many there are."""
    by = [key for key in (*others, *_RUN) if table[key].nunique() > 1]
    groups = list(table.groupby(by, sort=False)) if by else [((), table)]
    picked = np.unique(np.linspace(0, len(groups) - 1, len(palette.SERIES)).round().astype(int))
    series = []
    for index, colour, marker in zip(picked, palette.SERIES, palette.MARKERS, strict=False):
        values, rows = groups[index]
        parts = (
            str(value) if key in _RUN else f"{key.rpartition('.')[2]} {value}"
            for key, value in zip(by, values, strict=True)
        )
        series.append(_Series(plain(", ".join(parts), 32), rows.sort_values("place"), colour, marker))
    return series, len(groups)


def _line(ax: Axes, series: _Series, key: str, fitted: bool) -> None:
    weather = key == "mean_air_c"  # the same in every series, and no audit's business
    colour = series.colour if series.name and not weather else METRICS[key].colour
    place, values = (
        series.rows["place"].to_numpy(float),
        series.rows[key].to_numpy(float) * METRICS[key].scale,
    )
    known = ~np.isnan(place + values) & np.asarray(series.rows.get("working", True))
    if not fitted:
        ax.plot(place, values, color=colour, lw=1.3)
    elif key != "unmet_kwh" and known.sum() > 1 and np.ptp(place[known]) > 1e-6:
        ends = place[known][[0, -1]]
        ax.plot(ends, np.polyval(np.polyfit(place[known], values[known], 1), ends), color=colour, lw=1.3)
    fails = (series.rows["verdict"] == "fail").to_numpy() & (not weather)
    size_pt = 4.5 if len(place) <= _MOST_MARKED else 2.5
    for chosen, fill in ((~fails, colour), (fails, "white")):
        ax.plot(place[chosen], values[chosen], series.marker, color=colour, mfc=fill, ms=size_pt)


def _billed(ax: Axes, series: _Series) -> None:
    for _, days in series.rows.groupby("month"):
        ends = days["place"].min() - 0.5, days["place"].max() + 0.5
        colour = series.colour if series.name else palette.INK
        ax.plot(ends, [days["billed_kw"].iloc[0]] * 2, "--", color=colour, lw=1.2, zorder=3)


def _scale(ax: Axes, key: str) -> None:
    """Never magnify differences that the tables round away."""
    metric = METRICS[key]
    low, high = ax.dataLim.intervaly if np.isfinite(ax.dataLim.intervaly).all() else (0, 0)
    low = min(low, 0) if key in ("unmet_kwh", "stored_kwh", "peak_grid_kw") else low
    span = max(high - low, 10.0 ** (2 - metric.decimals) if key != "unmet_kwh" else 1)
    low = min(low, 100 - span) if metric.unit == "%" else low
    ax.set_ylim(low - 0.1 * span, low + 1.1 * span)
