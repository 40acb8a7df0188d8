"""The audit of what was left to the day: the grid draw, the PV, and the weather against its forecast."""

from collections.abc import Iterator

import numpy as np

from scenarios.world import Floats, Outlook
from twin.audit.expectation import Expectation
from twin.audit.finding import Finding, largest_first, runs, wall_clock
from twin.station.trace import Trace

SECTION = "wait-and-see"
_LISTED = 0.01  # kW or K


def wait_and_see(outlook: Outlook, expectation: Expectation, trace: Trace) -> list[Finding]:
    """Return peak, headroom and curtailment, then each span in which reality left a planned band."""
    forecast = outlook.forecast
    low_kw, high_kw = expectation.grid_low_kw, expectation.grid_high_kw
    air = _outside(outlook, trace.air_c, forecast.air_c.min(axis=0), forecast.air_c.max(axis=0))
    sun = _outside(outlook, trace.pv_available_kw, forecast.pv_kw.min(axis=0), forecast.pv_kw.max(axis=0))
    return [
        _peak(outlook, trace),
        _headroom(outlook, trace),
        _curtailment(trace),
        *largest_first(_overloads(outlook, trace)),
        *largest_first(
            _grid_band(outlook, *span) for span in _outside(outlook, trace.grid_kw, low_kw, high_kw)
        ),
        *largest_first(_envelope(outlook, "The air was", ("colder", "warmer"), "K", *span) for span in air),
        *largest_first(_envelope(outlook, "PV output was", ("lower", "higher"), "kW", *span) for span in sun),
    ]


def _peak(outlook: Outlook, trace: Trace) -> Finding:
    step = int(trace.grid_kw.round(6).argmax())
    peak_kw, time_h = float(trace.grid_kw[step]), step * outlook.step_h
    message = f"Grid draw peaked at {peak_kw:.1f} kW, at {wall_clock(outlook, time_h)}."
    return Finding(SECTION, "peak", message, peak_kw, "kW", start_h=time_h)


def _headroom(outlook: Outlook, trace: Trace) -> Finding:
    spare_kw = trace.grid_limit_kw - trace.grid_kw
    step = int(spare_kw.round(6).argmin())
    message = (
        f"The least headroom was {spare_kw[step]:z.1f} kW, under a limit of {trace.grid_limit_kw[step]:g} kW."
    )
    return Finding(SECTION, "headroom", message, float(spare_kw[step]), "kW", start_h=step * outlook.step_h)


def _curtailment(trace: Trace) -> Finding:
    available_kwh = float(trace.pv_available_kw.sum()) * trace.step_h
    export_kwh = float(trace.export_kw.sum()) * trace.step_h
    curtailed_kwh = available_kwh - float(trace.pv_used_kw.sum()) * trace.step_h - export_kwh
    exported = f", and {export_kwh:.1f} kWh exported" if export_kwh >= 0.05 else ""
    message = f"{curtailed_kwh:z.1f} of {available_kwh:.1f} kWh of PV was curtailed{exported}."
    return Finding(SECTION, "curtailed pv", message, curtailed_kwh, "kWh")


def _overloads(outlook: Outlook, trace: Trace) -> Iterator[Finding]:
    """Only the building can pass the limit, as all else is shed."""
    for _, over_kw, *span_h in _outside(outlook, trace.grid_kw, trace.grid_kw, trace.grid_limit_kw):
        message = (
            f"The building alone passed the grid limit, {wall_clock(outlook, *span_h)}, by up to "
            f"{over_kw.max():.2f} kW. It is never shed, so that is billed, and no vehicle got power."
        )
        yield Finding(
            SECTION, "overload", message, float(over_kw.max()), "kW", "building", "", span_h[0], span_h[1]
        )


def _outside(
    outlook: Outlook, real: Floats, low: Floats, high: Floats
) -> Iterator[tuple[bool, Floats, float, float]]:
    """Yield, for each span outside a band: whether above it, by how much in each step, start and end."""
    for above, beyond in ((False, low - real), (True, real - high)):
        for steps in runs(np.flatnonzero(beyond >= _LISTED)):
            yield above, beyond[steps], steps.start * outlook.step_h, steps.stop * outlook.step_h


def _grid_band(outlook: Outlook, above: bool, beyond_kw: Floats, start_h: float, end_h: float) -> Finding:
    side, kwh = "above" if above else "below", float(beyond_kw.sum()) * outlook.step_h
    message = (
        f"Grid draw was {side} the planned band, {wall_clock(outlook, start_h, end_h)}, "
        f"by {kwh:.2f} kWh and up to {beyond_kw.max():.2f} kW."
    )
    return Finding(SECTION, "grid band", message, kwh, "kWh", f"{side} band", "", start_h, end_h)


def _envelope(
    outlook: Outlook,
    subject: str,
    words: tuple[str, str],
    unit: str,
    above: bool,
    beyond: Floats,
    *span_h: float,
) -> Finding:
    worst = float(beyond.max())
    message = (
        f"{subject} {words[above]} than in every scenario, {wall_clock(outlook, *span_h)}, by up to "
        f"{worst:.2f} {unit}."
    )
    kind = "air envelope" if unit == "K" else "pv envelope"
    return Finding(SECTION, kind, message, worst, unit, words[above], "", span_h[0], span_h[1])
