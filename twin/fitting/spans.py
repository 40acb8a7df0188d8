"""The spans of a log in which the vehicle stood, and all that warms its pack is known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scenarios.readers.vehicle_log import VehicleLog
from scenarios.words import counted
from scenarios.world import Floats

# All are assumptions.
IDLE_KW = 0.1  # a power under this is a meter's noise
_AWAKE_KW = 2.0  # a parked vehicle takes less from its pack
_SHORTEST_H = 0.25
_BRIDGED_H = 1 / 6  # a hole this short is bridged, if the powers on its two sides agree
_LONGEST_STEP_H = 2.0  # between readings further apart, the air is a guess
_LONGEST_STOP_H = 24.0
_SOC_MOVED, _SOC_WITHIN_H, _SOC_LAG_H = 0.015, 0.5, 0.1
_SOC_KEPT = 0.025  # over a stop
_SPIKE_K = 5.0

POWERS = ["charge_kw", "heat_kw"]
_ALWAYS = ["run", "name", "time_h", "pack_c", "air_c"]  # the columns that every log has
_COLUMNS = ["span", "name", "time_h", "pack_c", "air_c", *POWERS, "offered_kw", "soc", "stop"]


def spans_of(logs: Sequence[VehicleLog], charge_efficiency: float, notes: list[str]) -> pd.DataFrame:
    """Return the rows that a fit may use, numbered by `span`. Each span starts and ends with a reading.

    A `stop` is a span of two rows, with nothing logged between them.
    """
    each: list[pd.DataFrame] = []
    for log in logs:
        remarks: list[str] = []
        spans = _spans(log, charge_efficiency, remarks)
        if len(logs) > 1:
            spans["name"] = (log.account.file + " " + spans["name"]).str.strip()
        each.append(spans.assign(span=spans["span"] * len(logs) + len(each)))
        notes += [f"{log.account.file}: {remark}." for remark in remarks]
    return whole(pd.concat(each))


def whole(rows: pd.DataFrame) -> pd.DataFrame:
    """Return rows with each span cut to its first and last reading, and the spans numbered from 0."""
    read_h = rows["time_h"].where(rows["pack_c"].notna()).groupby(rows["span"].to_numpy())
    first_h, last_h = read_h.transform("min"), read_h.transform("max")
    rows = rows[rows["time_h"].between(first_h, last_h) & (last_h - first_h >= _SHORTEST_H)]
    return rows.assign(span=pd.factorize(rows["span"])[0]).reset_index(drop=True)


def steps_h(spans: pd.DataFrame) -> Floats:
    """Return the time from each row to the next of its span, and 0 for the last."""
    return np.where(np.diff(spans["span"], append=-1) == 0, np.diff(spans["time_h"], append=0), 0.0)


def lengths_h(spans: pd.DataFrame) -> Floats:
    return np.bincount(spans["span"], steps_h(spans)).astype(float)


def burst_share(spans: pd.DataFrame) -> float:
    """Return the share of the heater's power that lies in spells of one row, whose length is not known."""
    heat_kw = spans["heat_kw"].where(spans["heat_kw"] > IDLE_KW, 0.0)
    lone = (heat_kw.shift(1) == 0) & (heat_kw.shift(-1) == 0)
    return float(heat_kw[lone].sum() / heat_kw.sum()) if heat_kw.any() else 0.0


def _spans(log: VehicleLog, charge_efficiency: float, remarks: list[str]) -> pd.DataFrame:
    rows = _known(log.rows, remarks)
    if rows.columns.intersection([*POWERS, "pack_kw", "soc", "speed"]).empty:
        remarks.append("it has no power, speed or SoC, so the vehicle is taken to be parked and unplugged")
    from_pack = "pack_kw" in rows and "charge_kw" not in rows
    if from_pack:
        rows["charge_kw"] = _into_pack_kw(rows) / charge_efficiency
    signs = rows.filter(["speed", *["heater_on"] * ("heat_kw" not in rows)])
    rows = rows.reindex(columns=["run", "pilot_a", *_COLUMNS])
    in_use = (signs.abs() > 0.9).any(axis=1) | (rows["charge_kw"] < -_AWAKE_KW)
    rows[POWERS] = rows[POWERS].fillna(0).clip(lower=0)
    _offer_by_pilot(rows, remarks)

    step_h = rows["time_h"].diff().where(rows["run"].diff() == 0)  # from the row before, as are the masks
    joined = _logged(rows, step_h) & (not log.stops)
    in_use |= _soc_moves(rows, step_h, joined)
    stood = ~in_use & ~in_use.shift(fill_value=True)
    if (lost_h := step_h[joined & ~stood].sum()) >= 0.05:
        remarks.append(f"{lost_h:.1f} h are left out, in which the vehicle drove, or drew a power not logged")
    logged = whole(rows.assign(span=(~(joined & stood)).cumsum(), stop=False)[~in_use])
    if gaps := (step_h.notna() & ~joined).sum() * (not log.stops):
        remarks.append(f"it is cut at {counted(gaps, 'gap')}, as air and powers are unknown there")
    if (short_h := step_h[joined & stood].sum() - steps_h(logged).sum()) >= 0.05:
        remarks.append(f"{short_h:.1f} h are left out, in spans with under 15 minutes of readings")
    if from_pack and (logged["charge_kw"] > IDLE_KW).any():
        remarks.append("charge_kw is taken as the power into the standing pack, over charge_efficiency")

    # A gap counts as a stop only where something shows that the vehicle was left alone in it.
    at_rest = rows[POWERS].max(axis=1) <= IDLE_KW
    never_used = bool(rows["soc"].isna().all() and at_rest.all() and not in_use.any())
    unused = (
        ((rows["soc"].diff().abs() <= _SOC_KEPT) | never_used) & at_rest & at_rest.shift(fill_value=False)
    )
    after = rows.index[~joined & unused & (step_h <= (np.inf if log.stops else _LONGEST_STOP_H))]
    stops = rows.loc[np.column_stack([after - 1, after]).ravel()]
    stops = stops.assign(span=len(rows) + np.repeat(after, 2), stop=True, charge_kw=0.0, heat_kw=0.0)
    return pd.concat([logged, stops], ignore_index=True)[_COLUMNS]


def _known(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """Return the rows whose air and powers are known, with no lone spike in the pack's temperature."""
    rows = rows.drop(columns=[name for name in rows.columns.difference(_ALWAYS) if rows[name].isna().all()])
    for name in rows.columns.intersection(POWERS):
        if rows[name].isna().any() and not (rows[name] <= IDLE_KW).any():
            rows[name] = rows[name].fillna(0)
            remarks.append(f"{name} is never 0, so a blank is taken for 0")
    air_h = rows["time_h"].where(rows["air_c"].notna()).groupby(rows["run"])
    share = ((rows["time_h"] - air_h.ffill()) / (hole_h := air_h.bfill() - air_h.ffill())).fillna(0)
    before_c, after_c = rows["air_c"].ffill(), rows["air_c"].bfill()
    between_c = (before_c + share * (after_c - before_c)).where(hole_h <= _LONGEST_STEP_H)
    if filled := (rows["air_c"].isna() & between_c.notna()).sum():
        remarks.append(f"the air, blank in {counted(filled, 'row')}, is taken as straight between readings")
    rows["air_c"] = between_c
    blank = (
        rows.filter(["air_c", "heat_kw", "charge_kw" if "charge_kw" in rows else "pack_kw"])
        .isna()
        .any(axis=1)
    )
    if blank.any():
        remarks.append(f"air or power is blank in {counted(blank.sum(), 'row')}, and that counts as a gap")
    read = rows.dropna(subset="pack_c").groupby("run")
    near = read["time_h"].diff() - read["time_h"].diff(-1) <= 2 * _BRIDGED_H
    rise_k, fall_k = read["pack_c"].diff().where(near), read["pack_c"].diff(-1)
    spike = (np.minimum(rise_k.abs(), fall_k.abs()) > _SPIKE_K) & ((rise_k - fall_k).abs() < _SPIKE_K / 2)
    if spike.any():
        rows.loc[spike.index[spike], "pack_c"] = np.nan
        remarks.append(
            f"left out: {counted(spike.sum(), 'lone reading')}, over {_SPIKE_K:g} K from both neighbours"
        )
    return rows[~blank].reset_index(drop=True)


def _into_pack_kw(rows: pd.DataFrame) -> pd.Series:
    """Return the pack's power, positive as it charges. Loggers differ, so the SoC or the speed must tell.

    Where neither does, any power counts as use.
    """
    pack_kw, agrees = rows["pack_kw"], 0.0
    if "soc" in rows:
        near = (rows["run"].diff() == 0) & (rows["time_h"].diff() <= _LONGEST_STEP_H)
        agrees = (pack_kw * np.sign(rows["soc"].ffill().diff()))[near].sum()
    elif "speed" in rows:
        agrees = -pack_kw[rows["speed"] > 1].sum()
    return pack_kw * np.sign(agrees) if agrees else -pack_kw.abs()


def _offer_by_pilot(rows: pd.DataFrame, remarks: list[str]) -> None:
    """Logs are unsure of phases and voltage, so an ampere is worth the most that the vehicle took for one."""
    kw_per_a = (rows[POWERS].sum(axis=1) / rows["pilot_a"].where(rows["pilot_a"] > 0)).quantile(0.99)
    if kw_per_a > 0 and rows["offered_kw"].isna().all():
        rows["offered_kw"] = rows["pilot_a"] * kw_per_a
        remarks.append(f"each ampere of the pilot is taken to offer {kw_per_a:.3g} kW, the most that it gave")


def _logged(rows: pd.DataFrame, step_h: pd.Series) -> pd.Series:
    """Mark the steps that are no gap. A gap is judged by the spacing around it."""
    usual_h = step_h.rolling(21, center=True, min_periods=1).median()
    powers_kw = rows[POWERS]
    steady = (powers_kw.diff().abs() <= IDLE_KW + 0.1 * powers_kw).all(axis=1)
    bridged = steady & (step_h <= np.maximum(_BRIDGED_H, 3.5 * usual_h))
    return ((step_h <= 1.5 * usual_h) | bridged) & (step_h <= _LONGEST_STEP_H)


def _soc_moves(rows: pd.DataFrame, step_h: pd.Series, joined: pd.Series) -> pd.Series:
    """Mark the rows at which the SoC falls, or rises with no charging: it does so before and after them."""
    moves = np.zeros(len(rows), bool)
    for _, part in rows.dropna(subset="soc").groupby((~joined).cumsum()):
        if len(part) < 2:
            continue
        time_h, soc = part["time_h"].to_numpy(), part["soc"].rolling(5, center=True, min_periods=1).median()
        charged_kwh = (part["charge_kw"] * step_h[part.index].fillna(0)).cumsum()

        def change(values: pd.Series, time_h: Floats = time_h) -> Floats:
            """Over the time that ends with each step, and over that which starts with it."""
            before, after = (np.interp(time_h + way * _SOC_WITHIN_H, time_h, values) for way in (-1, 1))
            return np.array([values.to_numpy()[1:] - before[1:], after[:-1] - values.to_numpy()[:-1]])

        rises = (change(soc) > _SOC_MOVED) & (change(charged_kwh) < IDLE_KW * _SOC_WITHIN_H)
        at = np.flatnonzero(rises.all(axis=0) | (change(soc) < -_SOC_MOVED).all(axis=0))
        every_h = rows["time_h"].to_numpy()[part.index[0] : part.index[-1] + 1]
        begun, ended = (
            np.searchsorted(edge_h, every_h)
            for edge_h in (time_h[at] - _SOC_LAG_H, time_h[at + 1] + _SOC_LAG_H)
        )
        moves[part.index[0] : part.index[-1] + 1] = begun > ended
    return pd.Series(moves)
