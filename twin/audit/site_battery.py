"""What the stationary battery was ordered to do and did not, and why."""

import numpy as np

from scenarios.site import SiteBattery
from scenarios.world import Floats, Outlook
from solvers.plan import Plan
from twin.audit.finding import Finding, largest_first, wall_clock
from twin.station.trace import Trace

_TOLD_KWH, _AT_AN_END_SOC = 0.05, 1e-4
_WHY = {
    "power limit": "the orders reach {most_kw:,.1f} kW, and site.battery.power_kw is {power_kw:g}. Check "
    "the unit of the plan's battery_kw",
    "battery full": "it was full",
    "battery empty": "it was empty",
    "grid protection": "the grid limit left no room to charge it",
    "no load": "the site took less, and it never feeds the grid",
}


def battery_findings(outlook: Outlook, plan: Plan, trace: Trace, open_loop: bool) -> list[Finding]:
    """Feedback is there to depart from the schedule, so then only orders over the battery's power count."""
    if not outlook.battery or plan.battery_kw is None:
        return []
    orders_kw, found = np.abs(plan.battery_kw), []
    for cause, missed_kw in _missed_kw(outlook.battery, plan.battery_kw, trace).items():
        kwh = float(missed_kw.sum()) * trace.step_h
        if kwh < _TOLD_KWH or not (open_loop or cause == "power limit"):
            continue
        steps = np.flatnonzero(missed_kw > 1e-3 * missed_kw.max())
        span_h = float(steps[0] * trace.step_h), float((steps[-1] + 1) * trace.step_h)
        why = _WHY[cause].format(most_kw=orders_kw.max(), power_kw=outlook.battery.power_kw)
        message = (
            f"The battery did not take or give {kwh:,.1f} of the {orders_kw.sum() * trace.step_h:,.1f} kWh "
            f"ordered, first at {wall_clock(outlook, span_h[0])}: {why}."
        )
        found.append(Finding("cost", "battery undelivered", message, kwh, "kWh", cause, "", *span_h))
    return largest_first(found)


def _missed_kw(battery: SiteBattery, ordered_kw: Floats, trace: Trace) -> dict[str, Floats]:
    """Return the power that was ordered in vain, by cause and step."""
    possible_kw = np.minimum(np.abs(ordered_kw), battery.power_kw)
    rest_kw = np.maximum(possible_kw - np.abs(trace.battery_kw), 0.0)
    soc_after = np.append(trace.battery_soc[1:], trace.battery_end_soc)
    charges, full, empty = ordered_kw > 0, soc_after > 1 - _AT_AN_END_SOC, soc_after < _AT_AN_END_SOC
    return {
        "power limit": np.abs(ordered_kw) - possible_kw,
        "battery full": rest_kw * (charges & full),
        "battery empty": rest_kw * (~charges & empty),
        "grid protection": rest_kw * (charges & ~full),
        "no load": rest_kw * (~charges & ~empty),
    }
