"""Charging profiles, laid on the stays that are plugged into their connectors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.profiles import Profiles, Request
from scenarios.words import named
from scenarios.world import Day, Floats, Outlook, Stay, clock_time, step_at
from solvers.plan import Plan
from twin.dispatch.booking import plug_times_h
from twin.dispatch.given.addresses import by_stay
from twin.dispatch.given.composite import LEAST_A, VOLTAGE_V, Composite, composite, installed
from twin.dispatch.given.ignored import unheated
from twin.dispatch.given.least import ROUNDING_KW
from twin.dispatch.given.plug import within_the_plug
from twin.dispatch.given.steps import mean_charge_kw, mean_of, plugged_hours, with_least_power


def lay_profiles(day: Day, profiles: Profiles) -> tuple[Day, Plan]:
    """Return the plan, and the day with its notes. A connector limits whoever comes, booked or not."""
    came = {stay.vehicle: stay for stay in day.reality.stays}
    booked = {stay.vehicle: stay for stay in day.outlook.booked}
    # The same stays in the same order: as booked where they were, and as they came where they did.
    outlook = replace(day.outlook, booked=tuple((booked | came | booked).values()))
    actual = replace(outlook, booked=tuple((booked | came).values()))
    requests, stays = installed(profiles.requests), actual.booked
    sent = by_stay(actual, requests, profiles.file)
    if not stays:
        return day, Plan(*np.zeros((2, 0, outlook.steps)))
    plugs_h = plug_times_h(stays, actual.chargers)
    limits = [
        composite(sent[row], stay.connection, _epoch_s(actual, plugs_h[row]), _edges_s(actual, stay, said))
        for row, (stay, said) in enumerate(zip(stays, outlook.booked, strict=True))
    ]
    if requests and all(np.isinf(one.limit_kw).all() for one in limits):
        end = clock_time(outlook.start, outlook.steps * outlook.step_h)
        raise InputError(
            f"{profiles.file}: no profile is in force during any stay of the case's day, "
            f"{outlook.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}. Set day.date to the profiles' date."
        )
    pieces = pd.concat([_pieces(actual, row, one) for row, one in enumerate(limits)])
    limit_kw, averaged = mean_charge_kw(actual, pieces)
    limit_kw, shared = _within_stations(actual, sent, pieces, limit_kw)
    plan = within_the_plug(actual, day.reality, limit_kw, mean_of(actual, pieces, pieces["heats"]))
    notes = (
        *profiles.notes,
        *_unused(profiles.requests, requests, sent),
        *_assumed(actual, sent, limits),
        *averaged,
        *shared,
        *unheated(stays, plan, "To heat, send preconditioningRequest (OCPP 2.1)"),
    )
    notes_of_file = (f"{profiles.file} {note}" for note in notes)
    return replace(day, outlook=outlook, notes=(*day.notes, *notes_of_file)), plan


def _epoch_s(outlook: Outlook, elapsed_h: float) -> float:
    return outlook.start.timestamp() + elapsed_h * 3600


def _edges_s(outlook: Outlook, came: Stay, booked: Stay) -> Floats:
    """Return the edges of the steps in which a vehicle came, or was to."""
    first = step_at(min(came.arrival_h, booked.arrival_h), outlook.step_h)
    last = -step_at(-max(came.departure_h, booked.departure_h), outlook.step_h)
    steps = np.arange(min(first, outlook.steps), min(last, outlook.steps) + 1)
    return outlook.start.timestamp() + steps * outlook.step_h * 3600


def _pieces(outlook: Outlook, row: int, limits: Composite) -> pd.DataFrame:
    pack = outlook.booked[row].pack
    edges = ((limits.edges_s - outlook.start.timestamp()) / 3600 / outlook.step_h).round(7)
    limit_kw = np.minimum(limits.limit_kw, pack.max_power_kw)
    limit_kw = np.where(limit_kw >= pack.min_power_kw - ROUNDING_KW, limit_kw, 0.0)
    return pd.DataFrame(
        {
            "stay": row,
            "step": edges[:-1].astype(int).clip(max=outlook.steps - 1),
            "start": edges[:-1],
            "end": edges[1:],
            "charge_kw": limit_kw,
            "heats": limits.preconditions & (limit_kw > 0) & (pack.heater in ("power", "setpoint")),
            "station_kw": limits.station_kw,
        }
    )


def _within_stations(
    outlook: Outlook, sent: Sequence[Sequence[Request]], pieces: pd.DataFrame, limit_kw: Floats
) -> tuple[Floats, list[str]]:
    """Share each station's cap among those that are plugged in, in proportion to their own limits."""
    stations = defaultdict(list)
    for row, requests in enumerate(sent):
        if whole := next((request for request in requests if not request.connector), None):
            point = outlook.booked[row].connection.charge_point
            stations[point or whole.charge_point or whole.vehicle].append(row)
    ample_kw = sum(stay.pack.max_power_kw for stay in outlook.booked)
    caps_kw = mean_of(outlook, pieces, pieces["station_kw"].clip(upper=ample_kw))
    limit_kw, plugged, names = limit_kw.copy(), plugged_hours(outlook) > 0, []
    for rows in stations.values():
        asked_kw, cap_kw = limit_kw[rows] * plugged[rows], (caps_kw[rows] * plugged[rows]).max(axis=0)
        if (asked_kw.sum(axis=0) > cap_kw + ROUNDING_KW).any():
            station = replace(outlook, booked=tuple(outlook.booked[row] for row in rows), chargers=None)
            shares_kw = asked_kw * np.minimum(cap_kw / asked_kw.sum(axis=0).clip(1e-9), 1.0)
            limit_kw[rows] = np.where(
                plugged[rows], with_least_power(station, shares_kw, cap_kw)[0], limit_kw[rows]
            )
            names += [stay.vehicle for stay in station.booked]
    note = (
        f"caps the station of {named(names)}: those that are plugged in share it in proportion to their "
        "limits, full or not. A charger may share it otherwise."
    )
    return limit_kw, [note] if names else []


def _unused(
    requests: Sequence[Request], kept: Sequence[Request], sent: Sequence[Sequence[Request]]
) -> Iterator[str]:
    for among, used, why in (
        (requests, kept, "that later ones replace for the whole day"),
        (kept, list(chain(*sent)), "that reach no stay of the day"),
    ):
        if numbers := sorted({one.number for one in among} - {one.number for one in used}):
            yield f"has requests {why}: {named(list(map(str, numbers)))}."


def _assumed(
    outlook: Outlook, sent: Sequence[Sequence[Request]], limits: Sequence[Composite]
) -> Iterator[str]:
    concerned: dict[str, list[str]] = defaultdict(list)
    plugs_h = plug_times_h(outlook.booked, outlook.chargers)
    for stay, plug_h, requests, one in zip(outlook.booked, plugs_h, sent, limits, strict=True):
        plug_s, leaves_s = _epoch_s(outlook, plug_h), _epoch_s(outlook, stay.departure_h)
        plugged = (one.edges_s[1:] > plug_s + 1) & (one.edges_s[:-1] < leaves_s - 1)
        amperes = [request for request in requests if request.schedule.charging_rate_unit == "A"]
        periods = [period for request in amperes for period in request.schedule.charging_schedule_period]
        slight = (one.limit_kw > 0) & (one.limit_kw < stay.pack.min_power_kw - ROUNDING_KW)
        for concerns, note in (
            (
                (np.isinf(one.limit_kw) & plugged).any(),
                "sets no limit for {}, for some or all of the stay: it may take its whole plug.",
            ),
            (
                not stay.connection.voltage_v and not all(request.voltage_v for request in amperes),
                f"is in amperes for {{}}, taken at {VOLTAGE_V:g} V. If not, give the sessions a column "
                "voltage_v.",
            ),
            (
                not stay.connection.phases and not all(period.number_phases for period in periods),
                "gives no numberPhases for {}, which means 3. If it has fewer, give the sessions a column "
                "phases.",
            ),
            (
                slight.any() or any(0 < (period.limit or 0) < LEAST_A for period in periods),
                f"has limits under {LEAST_A:g} A or min_power_kw for {{}}: the charger then offers nothing.",
            ),
            (
                one.preconditions.any() and stay.pack.heater in ("own", "none"),
                'asks {} to precondition, which a heater that is "own" or "none" does not obey.',
            ),
            (
                one.preconditions.any() and stay.pack.heater in ("power", "setpoint"),
                "asks {} to precondition: it heats to its setpoint_c, or a higher departure_c, within the "
                "limit. The risk takes it to get as warm on a colder day, and may be too low.",
            ),
        ):
            concerned[note] += [stay.vehicle] * bool(concerns)
    yield from (note.format(named(names)) for note, names in concerned.items() if names)
