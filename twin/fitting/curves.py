"""The charge curves, from the rows in which a vehicle took less than it was offered."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from scenarios.curves import Curve
from scenarios.pack import CURVE_KEYS, Pack
from scenarios.vehicles.intervals import DEVIATIONS
from scenarios.world import Floats
from twin.fitting.figure import DETERMINED, Figure, Status, rounded
from twin.fitting.spans import IDLE_KW, steps_h
from twin.station.physics import charge_limit_kw, pieces_c, taper_limit_kw

COLD, TAPER = CURVE_KEYS
_BY = {COLD: "pack_c", TAPER: "soc"}
_EASIER = {COLD: 1, TAPER: -1}  # the way along its axis in which a curve rises

# All are assumptions.
_LESS = 0.92  # of another power: clearly under it
_SMOOTHED = "20min"
_BIN = {COLD: 1.5, TAPER: 0.025}  # and so much is clearly colder, or fuller
_BRIDGE_BINS = 3  # from the last point to the starting curve
_MILD_C, _HALF_FULL = 15.0, 0.6  # these settle the cause, where the log does not
_FEWEST_POINTS = 3
_LEAST_DOUBT, _MOST_DOUBT = 0.02, 0.3


def curve_figures(spans: pd.DataFrame, start: Pack, known: Collection[str], notes: list[str]) -> list[Figure]:
    if spans.empty or (rows := _charges(spans)).empty:
        return []
    limited = rows["charge_kw"] + rows["heat_kw"] < _LESS * rows["offered_kw"]
    limited &= ~rows["guessed"] | (
        rows["charge_kw"] < _LESS * rows.groupby("charge")["charge_kw"].transform("max")
    )
    figures = [
        figure
        for key, caused in _causes(rows).items()
        if key not in known
        and (figure := _curve(key, rows[limited & caused], start, rows["charge_kw"].max()))
    ]
    if figures and rows["guessed"].any():
        notes.append(
            "No column gives the power offered, so it is taken as the most that each charge drew. A station "
            "that lowered its limit could pass for the vehicle's curve: log offered_kw to be sure."
        )
    _note_beyond(rows, start.model_copy(update={one.key: one.value for one in figures}), notes)
    return figures


def _charges(spans: pd.DataFrame) -> pd.DataFrame:
    """Return the rows in which the vehicle wanted to charge, numbered by `charge`, with what was offered."""
    guessed, drawn_kw = spans["offered_kw"].isna(), spans["charge_kw"] + spans["heat_kw"]
    on = (drawn_kw > IDLE_KW).where(guessed, spans["offered_kw"] > IDLE_KW)
    charge = (on.ne(on.shift()) | (spans["span"].diff() != 0)).cumsum()
    # Spans are set a day apart, so that no mean reaches from one into the next.
    clock = pd.to_timedelta(np.cumsum(np.roll(steps_h(spans), 1)) + 24.0 * spans["span"], unit="h")
    smooth_c = spans["pack_c"].set_axis(clock).rolling(_SMOOTHED, center=True, closed="both").mean()
    most_kw = drawn_kw.rolling(3, center=True).median().groupby(charge).transform("max")
    rows = spans.assign(
        charge=charge,
        guessed=guessed,
        pack_c=smooth_c.to_numpy(),
        offered_kw=spans["offered_kw"].fillna(most_kw),
    )
    takes = rows["charge_kw"] > IDLE_KW
    # Taking nothing is a limit only before a charge, on offer, and in a pack colder than any that charged.
    waits = ~guessed & takes[::-1].groupby(charge).cummax() & (rows["pack_c"] < rows["pack_c"][takes].min())
    # A row at either end of a charge may hold a part of a step.
    inner = (charge.diff() == 0) & (charge.diff(-1) == 0) & (~takes | takes.shift(-1, fill_value=False))
    return rows[on & (takes | waits) & inner & rows["pack_c"].notna()]


def _causes(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Mark the rows that each curve could have limited: a fuller pack that took more clears the SoC."""
    steady_kw = rows.groupby("charge")["charge_kw"].rolling(3, center=True, min_periods=1).min().droplevel(0)

    def beaten(ease: pd.Series, pools: pd.Series, apart: float) -> pd.Series:
        """Whether another row of the pool took clearly more, with at least `apart` less ease."""
        found = pd.Series(False, rows.index)
        for _, own in ease.sort_values(kind="stable").groupby(pools):
            most_kw = np.append(0.0, steady_kw[own.index].cummax())[
                np.searchsorted(own, own - apart, "right")
            ]
            found[own.index] = rows["charge_kw"][own.index] + IDLE_KW < _LESS * most_kw
        return found

    by_colder = partial(beaten, rows["pack_c"], rows["charge"] * 0)
    # With no SoC, later in one charge is fuller.
    by_fuller = partial(
        beaten, -rows["soc"].fillna(rows["time_h"]), rows["charge"].where(rows["soc"].isna(), -1)
    )
    not_full, not_cold = by_fuller(0.0), by_colder(0.0)
    cold = (not_full | (~not_cold & (rows["soc"] < _HALF_FULL))) & ~by_colder(_BIN[COLD])
    taper = (not_cold | (~not_full & (rows["pack_c"] >= _MILD_C))) & ~by_fuller(_BIN[TAPER])
    return {COLD: cold, TAPER: taper & ~cold & rows["soc"].notna()}


def _curve(key: str, rows: pd.DataFrame, start: Pack, most_kw: float) -> Figure | None:
    """Return a curve through the means of bins, if it is no station's steps and the rows lie close to it."""
    by, idle = _BY[key], rows["charge_kw"] <= IDLE_KW
    taking = rows[~idle]
    place = taking[by] // _BIN[key]
    bins = taking.groupby(place)[[by, "charge_kw"]].mean()[taking.groupby(place).size() >= 2]
    x, kw = bins.to_numpy().T
    if len(bins) < _FEWEST_POINTS or kw.min() > _LESS**3 * kw.max():
        return None
    rises_kw = np.diff(kw) * _EASIER[key]
    if (rises_kw < 0.01 * kw[1:]).mean() >= 0.5 or rises_kw.min() < -(1 - _LESS) * kw.max():
        return None
    x, kw = _to_the_ends(x, kw, taking[by], _BIN[key])
    if key == COLD and (idle_c := rows[by][idle].max()) < x[1]:
        x, kw = np.append(idle_c, x[x > idle_c]), np.append(0.0, kw[x > idle_c])

    errors_kw = (taking["charge_kw"] - np.interp(taking[by], x, kw)).groupby([place, taking["charge"]])
    # A row's power may be that of its instant, or the mean of its step.
    timing_kw = taking.groupby("charge")["charge_kw"].diff().median() / 2
    variance = (errors_kw.mean() ** 2 + errors_kw.sem().fillna(0) ** 2).mean()
    doubt = np.hypot(DEVIATIONS * np.sqrt(variance), timing_kw) / kw.mean()
    if not doubt <= _MOST_DOUBT:
        return None
    doubt = round(max(float(doubt), _LEAST_DOUBT), 3)
    status: Status = "determined" if doubt <= DETERMINED else "rough"
    reach = f"{x[0]:z.0f} to {x[-1]:z.0f} °C" if key == COLD else f"an SoC of {x[0]:.2f} to {x[-1]:.2f}"
    basis = f"from {reach}, and after the starting curve beyond"
    return Figure(
        key, _joined(key, x, kw, start, most_kw), status, (rounded(1 - doubt), rounded(1 + doubt)), basis
    )


def _to_the_ends(x: Floats, kw: Floats, seen: pd.Series, width: float) -> tuple[Floats, Floats]:
    """Carry the first and the last piece on to where the rows end, by a bin at most."""
    x_ends = np.clip([seen.min(), seen.max()], x[0] - width, x[-1] + width)
    slopes = (kw[[2, -1]] - kw[[0, -3]]) / (x[[2, -1]] - x[[0, -3]])
    first_kw, last_kw = (kw[[0, -1]] + slopes * (x_ends - x[[0, -1]])).clip(0)
    return np.array([x_ends[0], *x, x_ends[1]]), np.array([first_kw, *kw, last_kw])


def _joined(key: str, x: Floats, kw: Floats, start: Pack, most_kw: float) -> Curve:
    """Continue the points with the starting curve, scaled down where it would rise past the last."""
    if key == COLD:
        limit_kw, knots = partial(charge_limit_kw, start), [piece.low for piece in pieces_c(start)[1:]]
        if not start.charge_curve_c:  # the paper's limit has a step, and rises without end
            knots += [knots[-1] - 0.1, start.max_c]
    else:
        limit_kw, knots = partial(taper_limit_kw, start), [at for at, _ in start.charge_curve_soc or ()]
    way = _EASIER[key]
    (hard, hard_kw), *_, (easy, easy_kw) = list(zip(x, kw, strict=True))[::way]
    bridge = easy + way * _BRIDGE_BINS * _BIN[key]
    scale = hard_kw / limit_kw(hard) if limit_kw(hard) > hard_kw else 1.0
    points = {at: scale * limit_kw(at) for at in knots if way * (hard - at) > 0}
    for at in (bridge, *(at for at in knots if way * (at - bridge) > 0)):
        unlimited_kw = max(most_kw, start.max_power_kw)
        points[at] = max(limit_kw(at) if limit_kw(at) < math.inf else unlimited_kw, easy_kw)
    points |= dict(zip(x, kw, strict=True))
    digits, axis = (1, (-80.0, 100.0)) if key == COLD else (3, (0.0, 1.0))
    shown = {
        round(float(np.clip(at, *axis)), digits) + 0.0: round(float(one), 2) for at, one in points.items()
    }
    return tuple(sorted(shown.items()))


def _note_beyond(rows: pd.DataFrame, pack: Pack, notes: list[str]) -> None:
    """Say where the vehicle took what the curves would not allow it."""
    rows = rows.iloc[:: len(rows) // 2000 + 1]
    allowed_kw = [
        charge_limit_kw(pack, pack_c + _BIN[COLD], None if np.isnan(soc) else soc - _BIN[TAPER])
        for pack_c, soc in zip(rows["pack_c"], rows["soc"], strict=True)
    ]
    over_kw = _LESS * rows["charge_kw"] - allowed_kw
    if (over_kw > 5 * IDLE_KW).sum() >= _FEWEST_POINTS:
        row = rows.loc[over_kw.idxmax()]
        full = "" if np.isnan(row["soc"]) else f" and an SoC of {row['soc']:.2f}"
        notes.append(
            f"The vehicle took {row['charge_kw']:.3g} kW at {row['pack_c']:z.0f} °C{full}, more than the "
            f"pack's curves allow. Start from another vehicle, or set {COLD} and {TAPER}."
        )
