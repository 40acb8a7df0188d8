"""The bill by its parts: what set each demand charge's peak, and whether the battery flatters the cost."""

from collections.abc import Iterator
from dataclasses import dataclass

from scenarios.model.peaks import peaks_of
from scenarios.model.problem import Problem
from scenarios.words import money
from scenarios.world import Outlook, hours_within
from solvers.plan import Plan
from twin.audit.finding import Finding, wall_clock
from twin.audit.metrics import Metrics
from twin.station.trace import Trace

_TOLD_KW, _TOLD_KWH, _CENT = 0.05, 0.05, 0.005
_OF_VEHICLES = {"charging": "charge_kwh", "heating": "heat_kwh", "cooling": "cool_kwh", "cabin": "cabin_kwh"}
_PARTS = {
    "energy_cost": "Energy cost",
    "demand_cost": "Demand charges cost",
    "export_revenue": "Export earned",
}


@dataclass(frozen=True)
class DemandPeak:
    """One demand charge, as the day met it."""

    name: str
    billed_kw: float  # with the month's earlier peaks
    cost: float
    planned_kw: float  # the billed demand that holds in every scenario
    planned_cost: float
    peak_kw: float  # the mean of this run's highest window
    span_h: tuple[float, float] | None  # that window; None where the charge metered nothing
    parts_kw: dict[str, float]  # they add up to `peak_kw`

    @property
    def over_plan_kw(self) -> float:
        """How far the billed demand passed the plan's, where that cost more."""
        return max(self.billed_kw - self.planned_kw, 0.0) if self.cost >= self.planned_cost + _CENT else 0.0


def demand_peaks(problem: Problem, plan: Plan, trace: Trace) -> list[DemandPeak]:
    if not problem.demand:
        return []
    powers_kw = {
        name: trace.by_step(key, 0.0).sum(axis=0) / trace.step_h for name, key in _OF_VEHICLES.items()
    }
    powers_kw |= {"building": trace.base_load_kw, "battery": trace.battery_kw, "sun": -trace.pv_used_kw}
    found = []
    for billed, planned, planned_kw in zip(trace.bill.demand, peaks_of(problem), plan.peak_kw, strict=True):
        span_h, peak_kw, parts_kw = None, 0.0, {}
        if window := billed.window:
            span_h, peak_kw = (window.from_h, window.to_h), window.mean_kw
            within_h = hours_within(problem.steps, problem.step_h, *span_h)
            parts_kw = {name: float(within_h @ kw / within_h.sum()) + 0.0 for name, kw in powers_kw.items()}
        planned_cost = planned.cost_in(planned.planned_tier(planned_kw), planned_kw)
        found.append(
            DemandPeak(
                billed.name,
                billed.billed_kw,
                billed.cost,
                planned_kw,
                planned_cost,
                peak_kw,
                span_h,
                parts_kw,
            )
        )
    return found


def bill_findings(
    outlook: Outlook,
    trace: Trace,
    peaks: list[DemandPeak],
    realized: Metrics,
    expected: Metrics,
    currency: str | None,
) -> Iterator[Finding]:
    amounts = {key: (realized[key] or 0.0, expected[key] or 0.0) for key in _PARTS}
    borne = [key for key in _PARTS if key == "energy_cost" or max(map(abs, amounts[key])) >= _CENT]
    for key in borne if len(borne) > 1 else ():
        real, planned = amounts[key]
        message = f"{_PARTS[key]} {money(real, currency)}, against {money(planned, currency)} planned."
        yield Finding("cost", "bill part", message, real, "money", key)
    yield from (_peak_finding(outlook, peak, currency) for peak in peaks)
    if (short_kwh := realized["battery_short_kwh"] or 0.0) >= _TOLD_KWH:
        assert outlook.battery
        refill = short_kwh / outlook.battery.efficiency * float(outlook.price_per_kwh.mean())
        message = (
            f"The battery ended at {trace.battery_end_soc:z.1%}, {short_kwh:.1f} kWh under its least of "
            f"{outlook.battery.least_end_soc:.1%}. The cost leaves out the refill: "
            f"{money(refill, currency)} at the day's mean price."
        )
        yield Finding("cost", "battery low", message, short_kwh, "kWh")


def unguarded_peaks(peaks: list[DemandPeak], currency: str | None = None) -> Iterator[Finding]:
    """Yield what an open-loop day paid for passing its planned peaks."""
    for peak in (peak for peak in peaks if peak.over_plan_kw):
        charging_kw, extra = peak.parts_kw.get("battery", 0.0), peak.cost - peak.planned_cost
        battery = f", with the battery charging at {charging_kw:.1f} kW" * (charging_kw >= _TOLD_KW)
        message = (
            f"The peak for {peak.name!r} passed the plan's by {peak.over_plan_kw:.2f} kW{battery}, which "
            f"cost {money(extra, currency)} more. Open-loop, nothing guards the peak: --dispatch track "
            "defends it."
        )
        yield Finding("cost", "peak over plan", message, extra, "money", peak.name)


def _peak_finding(outlook: Outlook, peak: DemandPeak, currency: str | None) -> Finding:
    cost = money(peak.cost, currency)
    if peak.span_h is None:
        message = f"The charge {peak.name!r} meters no hour of this run, and adds {cost}."
        return Finding("cost", "demand peak", message, 0.0, "kW", peak.name)
    told = sorted(
        (pair for pair in peak.parts_kw.items() if abs(pair[1]) >= _TOLD_KW), key=lambda pair: -pair[1]
    )
    made = ", ".join(f"{name} {kw:.1f}" if kw > 0 else f"less {name} {-kw:.1f}" for name, kw in told)
    billed = (
        f"With the month's other peaks, {peak.billed_kw:.2f} kW is billed, which"
        if abs(peak.billed_kw - peak.peak_kw) >= 0.005
        else "It"
    )
    message = (
        f"The peak for {peak.name!r} was {peak.peak_kw:.2f} kW, {wall_clock(outlook, *peak.span_h)}"
        f"{': ' * bool(made)}{made}. {billed} adds {cost} to the bill. The plan allowed for "
        f"{peak.planned_kw:.2f} kW and {money(peak.planned_cost, currency)}."
    )
    return Finding("cost", "demand peak", message, peak.peak_kw, "kW", peak.name, "", *peak.span_h)
