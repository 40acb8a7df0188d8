"""Setpoints that change at any time, as one for each step, with their energy kept."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.fleet.fitting import named
from scenarios.world import Floats, Outlook
from solvers.plan import Plan
from twin.dispatch.booking import plug_times_h
from twin.dispatch.given.least import ROUNDING_KW, none_or_least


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


def step_means(outlook: Outlook, pieces: pd.DataFrame) -> tuple[Plan, list[str]]:
    """Return the plan, and notes to follow the schedule's name.

    `pieces` is as from `cut_at_steps`, with the row of the booked `stay` and the plan's three quantities.
    """
    cells = pieces["stay"].to_numpy(), pieces["step"].to_numpy()
    from_h, to_h = setpoint_spans_h(outlook)
    held_h = np.minimum(pieces["end"] * outlook.step_h, to_h[cells])
    held_h -= np.maximum(pieces["start"] * outlook.step_h, from_h[cells])
    share = (held_h / (to_h - from_h)[cells]).to_numpy()
    share = np.select([share < 1e-9, share > 1 - 1e-9], [0.0, 1.0], share)  # whole steps come through exactly

    def mean(values: pd.Series) -> Floats:
        sums = np.zeros_like(from_h)
        np.add.at(sums, cells, values.to_numpy(dtype=float) * share)
        return sums

    hold_c, held = None, mean(pieces["heat_setpoint_c"].notna())
    if held.any():  # a thermostat is on or off for a whole step
        hold_c = np.where(
            held >= 0.5 - 1e-9, mean(pieces["heat_setpoint_c"].fillna(0)) / held.clip(1e-9), np.nan
        )
    plan = Plan(mean(pieces["charge_kw"]), mean(pieces["heat_kw"]), hold_c)
    peak_kw = np.zeros_like(from_h)
    np.maximum.at(peak_kw, cells, pieces["charge_kw"].to_numpy() * (share > 0))
    mixed = peak_kw > plan.charge_kw + ROUNDING_KW
    if not mixed.any():
        return plan, []
    note = (
        f"changes within the case's {outlook.step_h * 60:g}-minute steps, which get its mean. To see a "
        "shorter peak, lower day.step_minutes."
    )
    least_kw = np.reshape([stay.pack.min_power_kw for stay in outlook.booked], (-1, 1))
    offered = (peak_kw >= least_kw - ROUNDING_KW) & (plan.heat_kw == 0)
    charge_kw, moved = with_least_power(outlook, plan.charge_kw * offered)
    return replace(plan, charge_kw=np.where(offered, charge_kw, plan.charge_kw)), [note, *moved]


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
