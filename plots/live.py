"""A day's traces as Plotly figures, for the what-if page. They are plain data, which is quick to make."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plots import palette
from plots.clock import Clock, Floats
from plots.palette import pale
from plots.traces import SiteFlows, Track, filled, loads_in, outcome, seen, tracks, worst_first

Tables = Mapping[str, pd.DataFrame]
Json = dict[str, Any]
_DAY_MS = 86_400_000
_BLANK: Json = {"type": "scatter", "x": [], "y": []}  # Plotly leaves out a panel with no trace
_GAP = 0.035  # between panels, of the figure's height


class _Panel(NamedTuple):
    title: str
    height: float
    traces: list[Json]
    from_zero: bool = True


class _Pen:
    """Plotly knows no time zone, so times are on the clock as it stands when the day starts."""

    def __init__(self, station: pd.DataFrame, on: "_Pen | None" = None) -> None:
        """`on` is the pen of the day that this one is laid over, at the same times of day."""
        self.edges, times = Clock.of(station["time"]).edges, station["time"]
        self.zone = f"{times.iloc[0]:%z}" if times.iloc[0].utcoffset() != times.iloc[-1].utcoffset() else None
        self._shift = times.iloc[0].utcoffset() / pd.Timedelta(days=1)
        self._start = self.edges[0] + self._shift
        self._shift += round(on._start - self._start) if on else 0

    def x(self, days: Floats) -> list[float]:
        return np.round((days + self._shift) * _DAY_MS).tolist()

    def line(self, name: str, days: Floats, values: Any, colour: str, **line: Any) -> Json:
        y = [None if np.isnan(value) else round(float(value), 4) for value in values]
        style = {"color": colour, "width": 1.8} | line
        return {"type": "scatter", "mode": "lines", "name": name, "x": self.x(days), "y": y, "line": style}

    def stairs(self, name: str, values: Any, colour: str, **line: Any) -> Json:
        values = np.asarray(values, dtype=float)
        return self.line(name, self.edges, np.append(values, values[-1]), colour, shape="hv", **line)

    def stack(self, layers: Iterable[tuple[str, Any, str]]) -> list[Json]:
        return [
            self.stairs(name, kw, colour, width=0) | {"stackgroup": "one", "fillcolor": colour}
            for name, kw, colour in layers
            if seen(np.asarray(kw))
        ]


_PINNED: Json = {"colour": palette.MEASURED, "dash": "dot"}
_LIMIT: Json = {"colour": palette.INK, "dash": "dash", "width": 1}


def station_chart(tables: Tables, pinned: Tables | None = None, currency: str | None = None) -> Json:
    """Return supply, load, a battery's charge, price and air, over one time axis."""
    station = tables["station"]
    pen, site = _Pen(station), SiteFlows.of(station)
    supply = pen.stack(
        [
            ("Grid", station["grid_kw"], pale(palette.GRID, 0.7)),
            ("From the battery", site.battery_out_kw, palette.BATTERY),
            ("PV used", station["pv_used_kw"], pale(palette.PV, 0.85)),
            ("PV exported", site.export_kw, pale(palette.EXPORT, 0.7)),
        ]
    )
    if station["grid_limit_kw"].min() <= 3 * (station["grid_kw"] + station["pv_used_kw"]).max():
        supply.append(pen.stairs("Grid limit", station["grid_limit_kw"], **_LIMIT))
    load = pen.stack(
        [
            ("Building", site.building_kw, palette.BUILDING),
            *((one.name, station[f"{one.key}_kw"], one.colour) for one in loads_in(station)),
            ("Into the battery", site.battery_in_kw, pale(palette.BATTERY, 0.6)),
        ]
    )
    price = [pen.stairs("Price", station["price_per_kwh"], palette.MONEY) | {"showlegend": False}]
    air = [
        pen.stairs("Air", station["air_c"], palette.AIR),
        pen.stairs("Its forecast", station["forecast_air_mean_c"], palette.AIR, dash="dash", width=1),
    ]
    if pinned:
        old, old_pen = pinned["station"], _Pen(pinned["station"], pen)
        supply.append(old_pen.stairs("Pinned", old["grid_kw"], **_PINNED))
        air.append(old_pen.stairs("Pinned", old["air_c"], **_PINNED) | {"showlegend": False})
    panels = [_Panel("Supply (kW)", 4, supply), _Panel("Load (kW)", 3, load)]
    if filled(station, "battery_soc_after"):
        percent = 100 * np.append(station["battery_soc"], station["battery_soc_after"].iloc[-1])
        panels.append(
            _Panel(
                "Battery (%)",
                2,
                [pen.line("Battery", pen.edges, percent, palette.BATTERY) | {"showlegend": False}],
            )
        )
    price_title = f"{escape(currency)}/kWh" if currency else "Price a kWh"  # Plotly reads tags in text
    return _figure(pen, [*panels, _Panel(price_title, 1.8, price), _Panel("Air (°C)", 2.2, air, False)])


def vehicle_choices(stays: pd.DataFrame) -> dict[str, str]:
    """Return how each stay ended, by its name. The worst served is first."""
    rows = worst_first(stays).to_dict("records")
    return {row["vehicle"]: f"{row['vehicle']}: {outcome(row)}" for row in rows}


def vehicle_chart(tables: Tables, pinned: Tables | None, vehicle: str | None) -> Json:
    """Return one stay's temperature, power and charge. The panels are empty for one that did not come."""
    pen, pack, power, soc = _Pen(tables["station"]), list[Json](), list[Json](), list[Json]()
    if track := _track(tables, vehicle):
        steps, ends = track.steps, pen.edges[[0, -1]]
        pack.append(pen.line("Pack", *track.pack_c, palette.PACK))
        pack += [
            pen.line(
                f"{name.capitalize()} {at_c:g} °C", ends, [at_c] * 2, palette.MONEY, dash="dash", width=1
            )
            | {"hoverinfo": "skip"}
            for name, at_c in track.thresholds_c.items()
        ]
        power += pen.stack((one.name, steps[f"{one.key}_kw"], one.colour) for one in loads_in(steps))
        planned = "Planned limit" if track.stay["heater"] == "own" else "Planned power"
        power.append(
            pen.stairs(planned, steps["planned_charge_kw"] + steps["planned_heat_kw"], palette.INK, width=1)
        )
        soc.append(pen.line("Charge", track.soc[0], 100 * track.soc[1], palette.CHARGE))
        soc.append(
            pen.line("Target", ends, [100 * track.stay["target_soc"]] * 2, **_LIMIT) | {"hoverinfo": "skip"}
        )
    if pinned and (old := _track(pinned, vehicle)):
        old_pen, hidden = _Pen(pinned["station"], pen), {"showlegend": False}
        drawn_kw = sum(old.steps[f"{one.key}_kw"] for one in loads_in(old.steps))
        pack.append(old_pen.line("Pinned", *old.pack_c, **_PINNED))
        power.append(old_pen.stairs("Pinned", drawn_kw, **_PINNED) | hidden)
        soc.append(old_pen.line("Pinned", old.soc[0], 100 * old.soc[1], **_PINNED) | hidden)
    return _figure(
        pen,
        [_Panel("Pack (°C)", 4, pack, False), _Panel("Power (kW)", 4, power), _Panel("Charge (%)", 3, soc)],
    )


def _track(tables: Tables, vehicle: str | None) -> Track | None:
    stays = tables["stays"]
    return next(
        tracks(tables["vehicles"], stays[(stays["vehicle"] == vehicle) & stays["arrival"].notna()]), None
    )


def _figure(pen: _Pen, panels: list[_Panel]) -> Json:
    span = pen.x(pen.edges[[0, -1]])
    layout: Json = {
        "xaxis": {
            "type": "date",
            "range": span,
            "anchor": f"y{len(panels)}",
            "hoverformat": "%a %H:%M",
            "showspikes": True,
            "spikemode": "across",
            "spikethickness": 1,
            "title": {"text": f"Time at UTC{pen.zone}: the clocks change on this day" if pen.zone else ""},
        },
        "hovermode": "x unified",
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.01, "traceorder": "normal"},
        "margin": {"l": 52, "r": 8, "t": 8, "b": 44},
        "font": {"color": palette.INK},
    }
    data, top = [], 1.0
    scale = (1 - _GAP * (len(panels) - 1)) / sum(panel.height for panel in panels)
    for number, panel in enumerate(panels, 1):
        suffix, bottom = str(number) * (number > 1), max(top - scale * panel.height, 0.0)
        layout[f"yaxis{suffix}"] = {
            "domain": [bottom, top],
            "title": {"text": panel.title, "font": {"size": 12}},
            "rangemode": "tozero" if panel.from_zero else "normal",
            "fixedrange": True,
            "zeroline": False,
            "hoverformat": ",.4~r",
        }
        data += [trace | {"yaxis": f"y{suffix}"} for trace in panel.traces or [_BLANK]]
        top = bottom - _GAP
    return {"data": data, "layout": layout}
