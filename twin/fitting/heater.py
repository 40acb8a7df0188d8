"""The most that a heater draws, from the rows in which it runs at one level."""

import numpy as np
import pandas as pd

from scenarios.pack import Pack
from twin.fitting.figure import Figure, measured, rounded
from twin.fitting.spans import IDLE_KW, steps_h
from twin.station.physics import heater_limit_kw

BASE, SLOPE = "heater_base_kw", "heater_kw_per_k"

# All are assumptions.
_NEARLY, _FULL, _PARTLY = 0.9, 0.65, 0.3  # of the highest draw
_FEWEST_ROWS = 5
_MOST_SCATTER = 0.08
_LEAST_RANGE_K = 5.0
_ALIKE_K = 1.5
_LEAST_RISE_K = 3.0  # a level that warms the pack by less may be what holds it at its setpoint


def heater_figures(spans: pd.DataFrame, start: Pack, notes: list[str]) -> list[Figure]:
    step_h, heat_kw = steps_h(spans), spans["heat_kw"]
    if (heat_kw > IDLE_KW).sum() < _FEWEST_ROWS:
        return []
    top_kw = heat_kw.nlargest(_FEWEST_ROWS).iloc[-1]
    less = heat_kw.between(IDLE_KW, _NEARLY * top_kw)
    holds = less & ((spans["pack_c"] - spans["pack_c"][less].median()).abs() <= _ALIKE_K)  # as thermostats do
    full = (heat_kw > _FULL * top_kw) & ~holds
    if full @ step_h == 0 or top_kw < 2.5 * IDLE_KW:
        return []
    _note_setpoint(spans, full, start, notes)
    # A row at either end of a spell may hold a part of a step. The plug may be what limits another.
    inner = full & full.shift(1, fill_value=False) & full.shift(-1, fill_value=False)
    free = spans["pack_c"].notna() & ~(heat_kw > 0.95 * spans["offered_kw"].where(spans["offered_kw"] > 0))
    rows = spans[(inner if inner.sum() >= _FEWEST_ROWS else full) & free]
    between = ~full & ~holds & (heat_kw > _PARTLY * top_kw)
    one_level = len(rows) >= _FEWEST_ROWS and between @ step_h < full @ step_h / 2
    # A station may have ordered less than such a heater can draw.
    ordered = start.heater == "power" and top_kw < _NEARLY * heater_limit_kw(
        start, spans["pack_c"][full].min()
    )
    rise_k = spans["pack_c"].ffill().diff().shift(-1)[full & (step_h > 0)].sum()
    if one_level and rise_k >= _LEAST_RISE_K and not ordered and (found := _line(rows, start)):
        return found
    notes.append(
        f"The heater drew up to {top_kw:.3g} kW, which may not be its limit, so {BASE} is kept at "
        f"{start.heater_base_kw:g}. If you know its limit, set {BASE}."
    )
    return []


def _line(rows: pd.DataFrame, start: Pack) -> list[Figure]:
    """Fit the limit's line. Its slope is the starting vehicle's, or none, unless the rows rule that out."""
    pack_c, heat_kw = rows["pack_c"].to_numpy(), rows["heat_kw"].to_numpy()
    per_k, per_k_deviation, figures = start.heater_kw_per_k, 0.0, []
    if np.ptp(pack_c) >= _LEAST_RANGE_K:
        (slope, base_kw), unscaled = np.polyfit(pack_c, heat_kw, 1, cov="unscaled")
        deviation = np.sqrt(unscaled[0, 0] * _variance(heat_kw - base_kw - slope * pack_c))
        allowed = 3 * deviation + 0.01 * heat_kw.mean() / np.ptp(pack_c)
        per_k_deviation = deviation
        if abs(max(-slope, 0.0) - per_k) > allowed:
            per_k = -slope if -slope > allowed else 0.0
            flat = Figure(SLOPE, 0.0, "rough", (0.0, rounded(allowed)))
            figures.append(measured(SLOPE, per_k, np.hypot(deviation / per_k, 0.01)) if per_k else flat)
    line = start.model_copy(update={BASE: heat_kw.mean() + per_k * pack_c.mean(), SLOPE: per_k})
    errors_kw = heat_kw - [heater_limit_kw(line, one_c) for one_c in pack_c]
    if errors_kw.std() > _MOST_SCATTER * heat_kw.mean() or line.heater_base_kw <= 0:
        return []
    # Some of the scatter may be rows that were not quite at the limit, which no number of them evens out.
    variance = _variance(errors_kw) / len(rows) + errors_kw.var() / 16
    deviation_kw = np.sqrt(variance + (per_k_deviation * pack_c.mean()) ** 2)
    basis = "if its highest level in the log is its limit"
    return [measured(BASE, line.heater_base_kw, deviation_kw / line.heater_base_kw, basis), *figures]


def _variance(errors: np.ndarray) -> float:
    """Return the variance of independent errors that would leave their mean as unsure as these do."""
    squares = errors @ errors
    alike = min(max(errors[1:] @ errors[:-1] / squares, 0.0), 1 - 2 / len(errors)) if squares else 0.0
    return squares / (len(errors) - 2) * (1 + alike) / (1 - alike)


def _note_setpoint(spans: pd.DataFrame, full: pd.Series, start: Pack, notes: list[str]) -> None:
    """A timer or a driver ends a spell as a thermostat does, so this is for the user to judge."""
    ends_c = spans["pack_c"][~full & full.shift(1, fill_value=False) & (spans["span"].diff() == 0)].dropna()
    usual_c = ends_c.median()
    alike = len(ends_c) >= 2 and ((ends_c - usual_c).abs() <= _ALIKE_K).mean() >= 0.75
    if alike and abs(usual_c - start.setpoint_c) > _ALIKE_K:
        notes.append(
            f"The heater left full power near {usual_c:z.0f} °C, and setpoint_c is {start.setpoint_c:g}. "
            f"If that was the vehicle's thermostat, set setpoint_c={usual_c:z.0f}."
        )
