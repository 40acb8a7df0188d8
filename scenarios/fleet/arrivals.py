"""The vehicles of one day in an unbroken run: each stay belongs, whole, to the day of its booked arrival."""

import math
from collections.abc import Sequence
from datetime import date

from scenarios.case import Case
from scenarios.case.sections import Visitor
from scenarios.fleet import disruptions
from scenarios.fleet.drawn import drawn_arrivals, drawn_names
from scenarios.fleet.fitting import arrives_in
from scenarios.fleet.logged import logged_arrivals
from scenarios.fleet.placing import Span, repeated
from scenarios.readers.results import Sessions
from scenarios.timing.window import Window, clock_span
from scenarios.world import Faults, Stay


def arrivals(
    case: Case, sessions: Sessions | None, window: Window, first: date, notes: list[str]
) -> tuple[list[Stay], list[Stay]]:
    """Return the stays that are booked to arrive in the window, and those that come in their place.

    `first` is the run's first date, whose packs a drawn fleet keeps. A late one may arrive after the window.
    A stay may still overlap its vehicle's next of a later window.
    """
    log = disruptions.real_sessions(case, window)
    booked = (
        logged_arrivals(sessions, case, window, notes)
        if sessions
        else drawn_arrivals(case, window, first, notes)
    )
    stays = disruptions.as_booked(logged_arrivals(log, case, window, notes), booked) if log else booked
    disruptions.check_names(case, disruptions.TIMED_KEYS, _names(case, log or sessions), on_any_day=True)
    came = disruptions.disrupted(case, window, stays, math.inf, notes)
    spans = [(one, span_h) for one in case.disruptions.unannounced for span_h in _spans(one, window)]
    return booked, came + disruptions.visitors(case, window, spans, [*booked, *stays], notes)


def faults(
    case: Case,
    sessions: Sessions | None,
    window: Window,
    came: Sequence[Stay],
    grid_limit_kw: float,
    notes: list[str],
) -> Faults:
    """Return how the equipment differs from what the planner assumes. A named vehicle need not come today."""
    names = _names(case, disruptions.real_sessions(case, window) or sessions)
    names += [visitor.vehicle for visitor in case.disruptions.unannounced]
    disruptions.check_names(case, ["heater_fails"], names, on_any_day=True)
    return disruptions.faults_of(case, window, came, grid_limit_kw, notes, daily=True)


def _names(case: Case, sessions: Sessions | None) -> list[str]:
    return list(sessions.table["vehicle"].unique()) if sessions else drawn_names(case.fleet)


def _spans(visitor: Visitor, window: Window) -> list[Span]:
    spans = repeated(window, *clock_span(visitor.arrival, visitor.departure))
    return [span_h for span_h in spans if arrives_in(window, span_h[0])]
