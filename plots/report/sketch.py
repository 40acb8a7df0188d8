"""A vehicle's traces as the paths of a small SVG. Hundreds of matplotlib figures would take minutes."""

import math
from typing import NamedTuple

import numpy as np

from plots.clock import Clock, Floats, spans
from plots.traces import SEEN_KW, Track, loads_in

# Whole numbers on a fine grid keep the page small.
LEFT, RIGHT = 170, 1420
_PACK, _POWER, _SOC = (20, 280), (340, 560), (620, 780)  # each panel's top and bottom
_LABEL_HEIGHT = 46
_MOST_POINTS = 200


class Sketch(NamedTuple):
    """Paths by their CSS class, back to front, and where the labels go."""

    paths: dict[str, str]
    levels: list[tuple[int, str]]
    ticks: list[tuple[int, str]]


class _Scale(NamedTuple):
    low: float
    high: float
    panel: tuple[int, int]

    def __call__(self, values: Floats | float) -> Floats:
        top, bottom = self.panel
        return bottom + (top - bottom) * (np.asarray(values) - self.low) / (self.high - self.low)


class Sketcher:
    """Sketches the stays of one day."""

    def __init__(self, clock: Clock) -> None:
        self._span = clock.edges[[0, -1]]
        self._edges = self._x(clock.edges)
        self._ticks = [(round(float(self._x(at))), label) for at, label in zip(*clock.ticks(6), strict=True)]

    def sketch(self, track: Track) -> Sketch:
        stay, steps = track.stay, track.steps
        (pack_days, pack_c), (soc_days, soc) = track.pack_c, track.soc
        low_c, high_c = steps["planned_pack_low_c"], steps["planned_pack_high_c"]
        marked_c = list(track.thresholds_c.values())
        all_c = np.r_[pack_c, low_c, high_c, marked_c]
        pack = _Scale(math.floor(np.nanmin(all_c) - 0.5), math.ceil(np.nanmax(all_c) + 0.5), _PACK)
        loads = [load.key for load in loads_in(steps)]
        tops_kw = np.cumsum([steps[f"{key}_kw"] for key in loads], axis=0)
        planned_kw = steps["planned_charge_kw"] + steps["planned_heat_kw"]
        measured_kw = steps.get("measured_kw", np.full_like(planned_kw, np.nan))
        power = _Scale(0, math.ceil(np.nanmax([*tops_kw[-1], *planned_kw, *measured_kw, 1])), _POWER)
        charged, starts = _Scale(0, 1, _SOC), self._edges[:-1]
        derated = zip(*(self._edges[edge] for edge in spans(steps["derated_kw"] > SEEN_KW)), strict=True)
        paths = {
            "derated": "".join(f"M{a:.0f} {_PACK[0]}H{b:.0f}V{_POWER[1]}H{a:.0f}z" for a, b in derated),
            "rule": "".join(f"M{x} {_PACK[0]}V{_SOC[1] + 12}" for x, _ in self._ticks)
            + _across(power(0), charged(0)),
            "band": _line(np.r_[starts, starts[::-1]], pack(np.r_[low_c, high_c[::-1]])),
            **{
                key: self._stairs(power(top_kw))
                for key, top_kw in zip(loads[::-1], tops_kw[::-1], strict=True)
            },
            "planned": self._stairs(power(planned_kw)),
            "measured": "".join(
                _line(self._edges[a : b + 1].repeat(2)[1:-1], power(measured_kw[a:b].clip(0)).repeat(2))
                for a, b in zip(*spans(np.isfinite(measured_kw)), strict=True)
            ),
            "level": _across(*pack(np.array(marked_c)), charged(stay["target_soc"])),
            "pack": _line(self._x(pack_days), pack(pack_c)),
            "soc": _line(self._x(soc_days), charged(soc)),
        }
        levels = [
            *((pack(at_c), f"{at_c:g} °C".replace("-", "−")) for at_c in (*marked_c, pack.low, pack.high)),
            *((power(at_kw), f"{at_kw:g} kW") for at_kw in (0, power.high)),
            *((charged(at), f"{at:.0%}") for at in (stay["target_soc"], 0)),
        ]
        return Sketch({name: path for name, path in paths.items() if path}, _apart(levels), self._ticks)

    def _x(self, days: Floats | float) -> Floats:
        return np.asarray(np.interp(days, self._span, (LEFT, RIGHT)))

    def _stairs(self, ys: Floats) -> str:
        """Start and end on the power panel's floor, so that the path serves as a line and as an area."""
        levels = np.r_[_POWER[1], ys.round(), _POWER[1]].astype(int)
        changes = np.flatnonzero(np.diff(levels))
        corners = zip(
            self._edges[changes].round().astype(int).tolist(), levels[changes + 1].tolist(), strict=True
        )
        return f"M{LEFT} {_POWER[1]}" + "".join(f"H{x}V{y}" for x, y in corners)


def _line(xs: Floats, ys: Floats) -> str:
    points = np.c_[xs, ys][~np.isnan(ys)].round().astype(int)
    if len(points) > _MOST_POINTS:  # finer than a screen shows
        points = points[np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int)]
    return "M" + " ".join(map(str, points.ravel().tolist())) if len(points) else ""


def _across(*ys: Floats) -> str:
    return "".join(f"M{LEFT} {y:.0f}H{RIGHT}" for y in ys)


def _apart(levels: list[tuple[Floats, str]]) -> list[tuple[int, str]]:
    """Keep each label that does not touch an earlier one."""
    kept: list[tuple[int, str]] = []
    for y, label in levels:
        if all(abs(y - other) >= _LABEL_HEIGHT for other, _ in kept):
            kept.append((round(float(y)), label))
    return kept
