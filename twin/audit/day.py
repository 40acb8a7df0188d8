"""A played day, and all that the audit finds in it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from scenarios.case import Case
from scenarios.model.problem import Problem
from scenarios.words import counted
from scenarios.world import Day, Outlook
from solvers.plan import Plan, SolveOptions
from twin.audit.bill import DemandPeak, bill_findings, demand_peaks, unguarded_peaks
from twin.audit.binding import limit_words
from twin.audit.cost import cost_findings, cost_split, on_arrival_finding, regret
from twin.audit.cure import cures, on_arrival
from twin.audit.expectation import Expectation
from twin.audit.finding import Finding
from twin.audit.here_and_now import here_and_now
from twin.audit.metrics import Metrics
from twin.audit.missed import Given, Missed, due_kwh, missed_energy
from twin.audit.risk import Risk, assess_risk
from twin.audit.short import shortfalls
from twin.audit.site_alone import SiteAlone
from twin.audit.site_battery import battery_findings
from twin.audit.verdict import short_visits, verdict
from twin.audit.wait_and_see import wait_and_see
from twin.dispatch.knowledge import declarations
from twin.dispatch.on_arrival import battery_on_arrival
from twin.dispatch.open_loop import OpenLoop
from twin.dispatch.reference import Reference
from twin.dispatch.track import Track
from twin.station.signals import Scheduler
from twin.station.simulation import simulate
from twin.station.trace import Trace


@dataclass(frozen=True, eq=False)
class PlayedDay:
    """A day that has been planned and simulated."""

    case: Case
    day: Day
    dispatch: str
    problem: Problem
    plan: Plan
    trace: Trace
    replayer: Scheduler  # dispatches the same plan on other days, with no solver
    given: Given | None = None  # None: the plan is a scheme's

    @property
    def planned_kwh(self) -> dict[str, float]:
        """The energy that the plan would store, by vehicle."""
        assert self.plan.stored_kwh is not None
        return {
            one.id: float(kwh) for one, kwh in zip(self.problem.vehicles, self.plan.stored_kwh, strict=True)
        }

    @property
    def as_planned(self) -> Outlook:
        """The outlook, with the charge on arrival that the plan expects after each trip."""
        soc = {one.id: one.arrival_soc for one in self.problem.vehicles}
        booked = (replace(stay, arrival_soc=soc[stay.vehicle]) for stay in self.day.outlook.booked)
        return replace(self.day.outlook, booked=tuple(booked))


@dataclass(frozen=True, eq=False)
class Audit:
    played: PlayedDay
    expectation: Expectation
    realized: Metrics
    missed: Missed
    peaks: list[DemandPeak]
    findings: list[Finding]  # the verdict first
    hindsight: Metrics = field(default_factory=dict)  # with `regret`, and whether it was `time_limited`
    cost_split: dict[str, float] = field(default_factory=dict)
    risk: Risk = field(default_factory=Risk)
    on_arrival: Metrics = field(default_factory=dict)  # of the same day with no plan


def verdict_alone(
    played: PlayedDay, expectation: Expectation, alone: SiteAlone, limits: Mapping[str, str] | None = None
) -> Audit:
    """Judge a day against what its plan promised. That needs no other plan, and no replay."""
    outlook, trace = played.day.outlook, played.trace
    planned_kwh = due_kwh(outlook, played.plan, expectation.asked_kwh, played.given)
    missed = missed_energy(outlook, planned_kwh, trace)
    open_loop = played.dispatch == "open-loop"
    judged = verdict(played.case, trace, missed, float(planned_kwh.sum()), open_loop, limits)
    peaks = demand_peaks(played.problem, played.plan, trace)
    return Audit(played, expectation, alone.metrics(trace, played.day.reality), missed, peaks, [judged])


def audit(
    played: PlayedDay,
    expectation: Expectation,
    hindsight: tuple[Trace, Plan],
    alone: SiteAlone,
    samples: int | None,
    options: SolveOptions,
) -> Audit:
    """Judge a day against what its plan promised, and against hindsight.

    The risk is measured on `samples` fresh scenarios. None leaves out the risk and all other findings.
    """
    day, trace, (foreseen_trace, best_plan) = played.day, played.trace, hindsight
    # Whatever the day really did was open to hindsight too.
    best_trace = foreseen_trace if regret(trace, foreseen_trace, played.problem) > 0 else trace
    best = alone.metrics(best_trace, day.reality) | {
        "regret": regret(trace, best_trace, played.problem),
        "time_limited": best_plan.status == "time-limit",
    }
    if samples is None:
        return replace(verdict_alone(played, expectation, alone), hindsight=best)
    options.tell("auditing the day")
    unplanned = on_arrival(day, battery_kw=battery_on_arrival(day.outlook, options.solver))
    others = _tracked(played) | {"charging on arrival": unplanned, "a plan that knew the day": foreseen_trace}
    cured = cures(day, trace, played.case.audit.unmet_kwh, others, played.replayer)
    brief = replace(verdict_alone(played, expectation, alone, limit_words(day, cured)), hindsight=best)
    missed, peaks, open_loop = brief.missed, brief.peaks, played.dispatch == "open-loop"
    short = shortfalls(played.as_planned, played.planned_kwh, trace, missed, cured, played.given)
    options.tell("splitting the cost")
    setpoints = OpenLoop(played.problem, played.plan)
    split = cost_split(day, setpoints, played.plan.expected_cost or 0.0, expectation, trace.cost)
    risk = assess_risk(played.case, day, played.replayer, alone, played.dispatch, samples, options)
    currency = played.case.tariff.currency
    findings = [
        *brief.findings,
        *here_and_now(day.outlook, trace, missed, short),
        *([_replanning(trace)] if played.dispatch == "replan" else []),
        *wait_and_see(day.outlook, expectation, trace),
        *bill_findings(day.outlook, trace, peaks, brief.realized, expectation.metrics, currency),
        *(unguarded_peaks(peaks, currency) if open_loop else ()),
        *battery_findings(day.outlook, played.plan, trace, open_loop),
        *cost_findings(split, best, trace, currency),
        *([on_arrival_finding(unplanned, trace, currency)] if trace.visits else []),
        *risk.findings,
    ]
    yardstick = alone.metrics(unplanned, day.reality)
    return replace(brief, findings=findings, cost_split=split, risk=risk, on_arrival=yardstick)


def _tracked(played: PlayedDay) -> dict[str, Trace]:
    """Return the same plan under feedback, where that may be the remedy."""
    if played.dispatch != "open-loop" or not short_visits(played.case, played.trace):
        return {}
    outlook, reality = played.day.outlook, played.day.reality
    track = Track(outlook, Reference(played.problem, played.plan), declarations(outlook, reality))
    return {"this plan with track dispatch": simulate(outlook, reality, track)}


def _replanning(trace: Trace) -> Finding:
    count = Counter(happening.event for happening in trace.happenings)
    cut, failed = count["replan at time limit"], count["replan fails"]
    message = f"The scheduler made {counted(count['replan'] + cut, 'new plan')}"
    message += f"; the time limit cut {cut} of them short" if cut else ""
    message += f"; {counted(failed, 'more solve')} failed, and the last plan stood" if failed else ""
    cause = "failed solve" if failed else "time limit" if cut else ""
    return Finding("here-and-now", "replanning", message + ".", count["replan"] + cut, "plans", cause)
