"""Setpoints that change at any time, as one for each step, with their energy kept."""

import numpy as np
import pandas as pd

from scenarios.words import named
from scenarios.world import Floats, Outlook
from twin.dispatch.booking import plug_times_h
from twin.dispatch.given.least import ROUNDING_KW, none_or_least

_NOTED_KW = 0.1  # less is a rounding of amperes


def _plugged_spans_h(outlook: Outlook) -> tuple[Floats, Floats]:
    starts_h = np.arange(outlook.steps) * outlook.step_h
    plugs_h = np.reshape(plug_times_h(outlook.booked, outlook.chargers), (-1, 1))
    leaves_h = np.reshape([stay.departure_h for stay in outlook.booked], (-1, 1))
    return np.maximum(starts_h, plugs_h), np.minimum(starts_h + outlook.step_h, leaves_h)


def plugged_hours(outlook: Outlook) -> Floats:
    """Return for how long each is plugged in, `[booked stay, step]`."""
    from_h, to_h = _plugged_spans_h(outlook)
    return np.where(to_h - from_h > 1e-9, to_h - from_h, 0.0)


def setpoint_spans_h(outlook: Outlook) -> tuple[Floats, Floats]:
    """Return from when and until when each setpoint is meant, `[booked stay, step]`.

    That is the whole step, unless the booking has the vehicle plugged in for a part of it.
    """
    (from_h, to_h), starts_h = _plugged_spans_h(outlook), np.arange(outlook.steps) * outlook.step_h
    plugged = to_h - from_h > 1e-9
    return np.where(plugged, from_h, starts_h), np.where(plugged, to_h, starts_h + outlook.step_h)


def cut_at_steps(spans: pd.DataFrame, steps: int) -> pd.DataFrame:
    """Repeat each row, whose `start` and `end` are in steps, for every `step` of the day that it touches."""
    first = np.floor(spans["start"].clip(0, steps)).astype(int)
    counts = np.ceil(spans["end"].clip(0, steps)).astype(int) - first
    pieces = spans.assign(step=first).loc[spans.index.repeat(counts)]
    return pieces.assign(step=pieces["step"] + pieces.groupby(level=0).cumcount()).reset_index(drop=True)


def _shares(outlook: Outlook, pieces: pd.DataFrame) -> Floats:
    """Return each piece's share of its setpoint's span. To a second, a whole step comes through exactly."""
    from_h, to_h = (edge_h[pieces["stay"], pieces["step"]] for edge_h in setpoint_spans_h(outlook))
    starts_h, ends_h = (pieces[edge].to_numpy() * outlook.step_h for edge in ("start", "end"))
    held_h, span_h = np.minimum(ends_h, to_h) - np.maximum(starts_h, from_h), to_h - from_h
    slack_h = np.minimum(0.6 / 3600, span_h / 2)
    return np.select([held_h < slack_h, held_h > span_h - slack_h], [0.0, 1.0], held_h / span_h)


def mean_of(outlook: Outlook, pieces: pd.DataFrame, values: pd.Series) -> Floats:
    """Return the mean, `[booked stay, step]`, of pieces as from `cut_at_steps` with their `stay`'s row."""
    sums = np.zeros((len(outlook.booked), outlook.steps))
    np.add.at(sums, (pieces["stay"], pieces["step"]), values.to_numpy(dtype=float) * _shares(outlook, pieces))
    return sums


def mean_charge_kw(
    outlook: Outlook, pieces: pd.DataFrame, heat_kw: Floats | float = 0.0
) -> tuple[Floats, list[str]]:
    """Return the means of `charge_kw` that a charger can offer, and notes to follow the file's name."""
    mean_kw = mean_of(outlook, pieces, pieces["charge_kw"])
    peak_kw = np.zeros_like(mean_kw)
    held_kw = pieces["charge_kw"] * (_shares(outlook, pieces) > 0)
    np.maximum.at(peak_kw, (pieces["stay"], pieces["step"]), held_kw)
    least_kw = np.reshape([stay.pack.min_power_kw for stay in outlook.booked], (-1, 1))
    offered = (peak_kw >= least_kw - ROUNDING_KW) & (heat_kw == 0)
    charge_kw, notes = with_least_power(outlook, mean_kw * offered)
    if (peak_kw > mean_kw + _NOTED_KW).any():
        notes.append(
            f"changes within the case's {outlook.step_h * 60:g}-minute steps, which get its mean. To see a "
            "shorter peak, lower day.step_minutes."
        )
    return np.where(offered, charge_kw, mean_kw), notes


def with_least_power(
    outlook: Outlook, mean_kw: Floats, top_kw: Floats | None = None
) -> tuple[Floats, list[str]]:
    """Return step means as powers that a charger can offer, and a note if that took a change."""
    hours, packs = plugged_hours(outlook), [stay.pack for stay in outlook.booked]
    least_kw, most_kw = np.reshape([(pack.min_power_kw, pack.max_power_kw) for pack in packs], (-1, 2)).T
    top_kw = np.full(outlook.steps, np.inf) if top_kw is None else top_kw
    power_kw = np.where(
        hours > 0, none_or_least(mean_kw * (hours > 0), hours, least_kw, most_kw, top_kw), mean_kw
    )
    names = [stay.vehicle for stay, row in zip(outlook.booked, power_kw != mean_kw, strict=True) if row.any()]
    off_kwh = np.abs(((power_kw - mean_kw) * hours).sum(axis=1)).sum()
    kept = f", which keeps the total to within {off_kwh:.2f} kWh" if off_kwh >= 0.005 else ""
    note = f"has means under min_power_kw for {named(names)}: their energy is moved between steps{kept}."
    return power_kw, [note] if names else []
