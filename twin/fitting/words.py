"""A fit in sentences: what it found, what it kept, and why."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from scenarios.pack import Pack
from scenarios.words import counted
from twin.fitting.curves import COLD, TAPER
from twin.fitting.estimate import CAPACITY, EFFICIENCY, FRACTION, LOSS, METERED
from twin.fitting.figure import ROUGH, Figure, rounded
from twin.fitting.heater import BASE
from twin.fitting.spans import IDLE_KW, lengths_h, steps_h
from twin.fitting.thermal import TIME_CONSTANT, Thermal, efficiency_interval, long_enough

# Assumptions.
_SENSORS_K = 1.0  # a pack's sensors differ by this much, so a smaller error is no sign of a misfit
_MISFIT_K = 3.0  # and a larger error than this is one
_LEAST_CHARGE, _OTHER_SIZE = 0.2, 0.15
_ALIKE = 0.05  # two meters of one power
_HOTTEST_C = 55.0


def why_not(spans: pd.DataFrame, known: Collection[str]) -> str:
    if {LOSS, CAPACITY} <= {*known}:
        return f"{LOSS} and {CAPACITY} are both set, and it tells no other figure"
    if spans.empty:
        return "it has no span in which the vehicle stands for 15 minutes, with its pack's temperature logged"
    if not long_enough(spans):
        minutes = lengths_h(spans).max() * 60
        return f"its longest span lasts {minutes:.0f} minutes, and a pack takes hours to cool"
    apart_k = (spans["pack_c"] - spans["air_c"]).abs().max()
    return (
        f"in {lengths_h(spans).sum():.1f} h of standing, with {spans['pack_c'].count():,} readings up to "
        f"{apart_k:.0f} K from the air, it does not fix the time constant to within a factor of {ROUGH:g}. "
        "It is too short, too near the air, or was heated or driven in a way that is not logged"
    )


def doubt(thermal: Thermal, errors_k: Mapping[str, float | None], fitted_k: float | None) -> str | None:
    """Return why no figure of the heat balance counts as determined, however narrow its interval."""
    held_out_k, no_change_k = errors_k["held_out_rms_k"], errors_k["no_change_rms_k"]
    if held_out_k is None or no_change_k is None:
        return "The log is too short to hold a part out, so the fit is untested."
    if held_out_k > max(no_change_k, _SENSORS_K):
        return (
            'The fit predicts worse than "no change", so do not rely on it. Something that was not logged '
            "probably warmed or cooled the pack."
        )
    if thermal.free and fitted_k and fitted_k > _MISFIT_K:
        return (
            f"The fit misses even the readings that it was given by {fitted_k:.1f} K RMS, so do not rely on "
            "it. A heater, a cooler or a drive was probably not logged, or the vehicles are not alike."
        )
    if thermal.spans["stop"].any():
        return (
            "Only the two ends of each stop are known, so its air is taken as straight between them, and the "
            "vehicle as unplugged. A night logged throughout would tell more."
        )
    return None


def warnings(spans: pd.DataFrame, pack: Pack, thermal: Thermal) -> Iterator[str]:
    """Say where the logs may not mean what they were taken to."""
    if (hottest_c := spans["pack_c"].max()) > _HOTTEST_C:
        yield (
            f"The pack stands at up to {hottest_c:.0f} °C. If the log is in °F, set log.units.pack_c=F and "
            "log.units.air_c=F."
        )
    if thermal.found.deviation({METERED: 1}) > _ALIKE:
        yield (
            "The heater often runs for one row alone, so its energy is unsure, and the heat capacity and the "
            "loss may be too high. Log heat_kw every minute."
        )
    heating = spans[spans["heat_kw"] > IDLE_KW]
    beyond = heating["charge_kw"] / heating["heat_kw"] - 1
    if (beyond.abs() <= _ALIKE).sum() >= 3 and (beyond < -_ALIKE).mean() < _ALIKE:
        yield (
            "charge_kw is never under heat_kw, and at times equals it, so it may include the heater's draw. "
            "It was taken not to: if it does, subtract heat_kw from it and fit again."
        )
    yield from _other_size(spans, pack)


def _other_size(spans: pd.DataFrame, pack: Pack) -> list[str]:
    kwh = spans["charge_kw"] * steps_h(spans) * pack.charge_efficiency
    gained = spans["soc"].diff().shift(-1)[(spans["charge_kw"] > IDLE_KW) & (kwh > 0)].dropna()
    if gained.sum() < _LEAST_CHARGE:
        return []
    holds_kwh = kwh[gained.index].sum() / gained.sum()
    note = (
        f"By its charging and SoC the pack holds about {holds_kwh:.0f} kWh, and capacity_kwh is "
        f"{pack.capacity_kwh:g}. Set capacity_kwh, so that the figures that are kept follow it."
    )
    return [note] if abs(holds_kwh / pack.capacity_kwh - 1) > _OTHER_SIZE else []


def every_figure(
    found: Iterable[Figure], pack: Pack, known: Collection[str], thermal: Thermal
) -> dict[str, Figure]:
    """Return each figure that a fit looks for, and each that was set."""
    heats, charges = ((thermal.spans[name] > IDLE_KW).any() for name in ("heat_kw", "charge_kw"))
    no_heat, no_charge = "as the log has no heater's power", "as the log has no charging"
    untold = "as the log does not tell it"
    unlimited = "as the log does not show this limit" if charges else no_charge
    why = {
        TIME_CONSTANT: untold,
        LOSS: untold,
        CAPACITY: untold if heats else "as without a heater's power a log fixes only ratios to it",
        EFFICIENCY: "as a log fixes only its ratio to the heat capacity: set either, if known"
        if heats
        else no_heat,
        FRACTION: untold if charges else no_charge,
        BASE: untold if heats else no_heat,
        COLD: unlimited,
        TAPER: unlimited,
    }
    values = dict(pack) | {TIME_CONSTANT: rounded(pack.heat_capacity_kwh_per_k / pack.loss_kw_per_k)}
    ends = {EFFICIENCY: efficiency_interval(thermal)}
    return (
        {key: Figure(key, values[key], "kept", ends.get(key), basis) for key, basis in why.items()}
        | {key: Figure(key, values[key], "set") for key in known}
        | {one.key: one for one in found}
    )


def headline(summary: Mapping[str, Any]) -> list[str]:
    files, start = ", ".join(log["file"] for log in summary["logs"]), summary["start"]
    spans = counted(summary["spans"], "span")
    lines = [f"Fitted to {summary['hours']:.1f} h in {spans} of {files}, from {start}."]
    if summary["time_constant_h"] is None:
        lines.append(
            "The log does not tell the time constant: for that, record a night parked and unplugged."
        )
    else:
        figure = summary["figures"][TIME_CONSTANT]
        low, high = figure["interval"]
        lines.append(
            f"The time constant is {'roughly ' * (figure['status'] == 'rough')}{figure['value']:.3g} h "
            f"({summary['confidence']:.0%} interval: {low:.3g} to {high:.3g} h)."
        )
    fit_k, no_change_k, start_k = (summary[f"{name}_rms_k"] for name in ("held_out", "no_change", "start"))
    if fit_k is not None:
        lines.append(
            f"Open-loop on what it did not fit ({summary['held_out']}), its error is {fit_k:.2f} K RMS, "
            f'against {no_change_k:.2f} K for "no change" and {start_k:.2f} K for {start}'
            f"{', so the fit may be no gain' * (fit_k > start_k + 0.05)}. "
            "The figures were then fitted on all of the log."
        )
    return lines
