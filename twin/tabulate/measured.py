"""A day's result, with what was measured beside it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scenarios.world import Outlook
from twin.audit.day import PlayedDay
from twin.audit.finding import wall_clock
from twin.audit.measured import Pair, compare, partings
from twin.audit.meters import Meters
from twin.audit.metrics import ratio
from twin.results.result import Result
from twin.tabulate.tables import records, times

_TEXT = dict.fromkeys(("scope", "vehicle"), "str")
_SPAN_NUMBERS = ("measured_kw", "twin_kw", "error_kwh")


def with_measured(result: Result, played: PlayedDay, meters: Meters) -> Result:
    """Every error is the twin's figure less the measured one."""
    compared, outlook = compare(played.case, played.day, played.trace, meters), played.day.outlook
    pairs, step_times = compared.pairs, result.station["time"]
    errors = pd.DataFrame([_errors(pair, outlook.step_h) for pair in pairs])
    errors = errors.astype(dict.fromkeys(errors.columns, float) | _TEXT)
    spans = _spans(outlook, pairs, played.case.measured.tolerance_kw)
    power = pd.concat(
        [
            pd.DataFrame(
                {
                    **_whose(pair),
                    "time": step_times,
                    "measured_kw": pair.measured_kw,
                    "twin_kw": _shown_kw(pair),
                }
            )
            for pair in pairs
        ],
        ignore_index=True,
    )
    rows = records(errors)
    summary = result.summary | {
        "notes": [*result.summary["notes"], *compared.notes],
        "measured": {
            "file": meters.file,
            "minutes": compared.block_h * 60,
            **{
                scope: next((row for row in rows if row["scope"] == scope), None)
                for scope in ("site", "chargers")
            },
            "vehicles": [row for row in rows if row["scope"] == "vehicle"],
            "spans": records(spans),
        },
    }
    station, vehicles = result.station, result.vehicles
    if pairs[0].scope == "site":
        station = station.assign(measured_grid_kw=pairs[0].measured_kw)
    if chargers := next((pair for pair in pairs if pair.scope == "chargers"), None):
        unread = vehicles[~vehicles["vehicle"].isin([name for pair in pairs for name in pair.stays])]
        partial = chargers.gap | step_times.isin(unread.loc[unread["on_site"] > 0, "time"])
        station = station.assign(measured_load_kw=np.where(partial, np.nan, chargers.measured_kw))
        own = {pair.vehicle: pair.measured_kw for pair in pairs if len(pair.stays) == 1}
        nothing = np.full(outlook.steps, np.nan)
        vehicles = vehicles.assign(
            measured_kw=np.ravel([own.get(name, nothing) for name in result.stays["vehicle"]])
        )
    return replace(
        result,
        summary=summary,
        station=station,
        vehicles=vehicles,
        measured_errors=errors,
        measured_spans=spans,
        measured_power=power.astype(_TEXT),
    )


def _whose(pair: Pair) -> dict[str, str]:
    return {"scope": pair.scope, "vehicle": pair.vehicle}


def _shown_kw(pair: Pair) -> np.ndarray:
    """Where there is a reading, the twin's power is that of the same vehicles."""
    return np.where(np.isfinite(pair.measured_kw), pair.compared_kw, pair.twin_kw)


def _errors(pair: Pair, step_h: float) -> dict[str, Any]:
    read = np.isfinite(pair.measured_kw)
    measured_kw, twin_kw = pair.measured_kw[read], pair.compared_kw[read]
    measured_kwh, twin_kwh = measured_kw.sum() * step_h, twin_kw.sum() * step_h
    return _whose(pair) | {
        "measured_kwh": measured_kwh,
        "twin_kwh": twin_kwh,
        "error_kwh": twin_kwh - measured_kwh,
        "error_fraction": ratio(twin_kwh - measured_kwh, measured_kwh),
        "measured_peak_kw": measured_kw.max(),
        "twin_peak_kw": twin_kw.max(),
        "peak_error_kw": twin_kw.max() - measured_kw.max(),
        "gap_h": pair.gap.sum() * step_h,
        "twin_in_gaps_kwh": (pair.twin_kw - pair.compared_kw).sum() * step_h,
    }


def _spans(outlook: Outlook, pairs: list[Pair], tolerance_kw: float | None) -> pd.DataFrame:
    """Return the spans in which the two part, the largest first."""
    rows, step_h = [], outlook.step_h
    for pair in pairs:
        for run in partings(pair, tolerance_kw):
            measured_kw, twin_kw = (
                kw[run.start : run.stop].mean() for kw in (pair.measured_kw, pair.compared_kw)
            )
            span_h, error_kwh = (
                (run.start * step_h, run.stop * step_h),
                (twin_kw - measured_kw) * len(run) * step_h,
            )
            message = (
                f"{wall_clock(outlook, *span_h)}, {pair.name}: {measured_kw:z.1f} kW was measured. The twin "
                f"has {twin_kw:z.1f}, and {abs(error_kwh):.1f} kWh {'more' if error_kwh > 0 else 'less'}."
            )
            rows.append((pair.scope, pair.vehicle, *span_h, measured_kw, twin_kw, error_kwh, message))
    rows.sort(key=lambda row: -round(abs(row[-2]), 6))
    table = pd.DataFrame(rows, columns=[*_TEXT, "time", "end_time", *_SPAN_NUMBERS, "message"])
    table = table.assign(**{name: times(outlook.start, table[name]) for name in ("time", "end_time")})
    return table.astype(dict.fromkeys(_SPAN_NUMBERS, float) | _TEXT | {"message": "str"})
