"""What a charger makes of its profiles: which it keeps, and which prevails at each moment."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from scenarios.readers.profiles import Period, Request
from scenarios.world import Connection, Floats
from twin.dispatch.given.least import Flags

LEAST_A = 6.0  # an AC charger signals no less
VOLTAGE_V, PHASES = 230.0, 3  # where nothing states them; the second is OCPP's own default
_RECURS_S = {"Daily": 86_400, "Weekly": 7 * 86_400}
_CAPS = ("ChargePointMaxProfile", "ChargingStationMaxProfile", "ChargingStationExternalConstraints")


class Composite(NamedTuple):
    """One transaction's limits between `edges_s`, in seconds since 1970. No limit is an infinite one."""

    edges_s: Floats
    limit_kw: Floats
    station_kw: Floats  # for all the connectors together
    preconditions: Flags


def epoch_s(time: datetime) -> float:
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def installed(requests: Sequence[Request]) -> list[Request]:
    """Return the profiles that no later one replaces: by its id or, in 1.6, its purpose and stack level."""
    latest: dict[tuple[object, ...], Request] = {}
    replaced = set()
    for request in requests:
        profile = request.profile
        station = request.charge_point or request.vehicle, profile.transaction_id
        level = request.connector, profile.charging_profile_purpose, profile.stack_level
        keys = [(profile.charging_profile_id,), level] if request.is_16 else [(profile.id,)]
        for key in ((*station, *key) for key in keys if key != (None,)):
            replaced |= {latest[key].number} if key in latest else set()
            latest[key] = request
    return [request for request in requests if request.number not in replaced]


def composite(
    requests: Sequence[Request], connection: Connection, plug_s: float, edges_s: Floats
) -> Composite:
    """Combine the profiles of a transaction that starts at `plug_s`. The result keeps `edges_s`."""
    changes_s = [_changes_s(request, plug_s, edges_s[0], edges_s[-1]) for request in requests]
    edges_s = np.unique(np.concatenate([edges_s, *changes_s]).clip(edges_s[0], edges_s[-1]))
    times_s = (edges_s[:-1] + edges_s[1:]) / 2
    unlimited_kw, preconditions = np.full(len(times_s), np.inf), np.zeros(len(times_s), dtype=bool)
    by_purpose: dict[tuple[str, bool], Floats] = {}  # and whether the station's connectors share it
    for request in sorted(requests, key=_rank):
        purpose, periods = request.profile.charging_profile_purpose, request.schedule.charging_schedule_period
        if purpose in (*_CAPS, "TxDefaultProfile", "TxProfile"):
            key = (purpose, not request.connector) if purpose in _CAPS else ("Tx", False)
            index = _period_at(request, plug_s, times_s)
            power_kw = np.array([_power_kw(request, period, connection) for period in periods])
            by_purpose[key] = np.where(index >= 0, power_kw[index], by_purpose.get(key, unlimited_kw))
            if purpose not in _CAPS:
                asks = np.array([period.preconditioning_request for period in periods])
                preconditions = np.where(index >= 0, asks[index], preconditions)
    station_kw = np.min([unlimited_kw, *(kw for (_, shared), kw in by_purpose.items() if shared)], axis=0)
    return Composite(edges_s, np.min([unlimited_kw, *by_purpose.values()], axis=0), station_kw, preconditions)


def _rank(request: Request) -> tuple[bool, bool, int, bool]:
    """In 1.6 a connector's own default replaces connector 0's. In 2.x the two compete by stack level."""
    profile, own = request.profile, request.connector > 0
    return profile.charging_profile_purpose == "TxProfile", own and request.is_16, profile.stack_level, own


def _timing_s(request: Request, plug_s: float) -> tuple[float, float, float, float, float]:
    """Return the schedule's start, duration and time of recurrence, and the profile's validity."""
    profile, schedule, kind = request.profile, request.schedule, request.profile.charging_profile_kind
    return (
        epoch_s(schedule.start_schedule) if schedule.start_schedule and kind != "Relative" else plug_s,
        np.inf if schedule.duration is None else schedule.duration,
        _RECURS_S[profile.recurrency_kind] if profile.recurrency_kind and kind == "Recurring" else np.inf,
        epoch_s(profile.valid_from) if profile.valid_from else -np.inf,
        epoch_s(profile.valid_to) if profile.valid_to else np.inf,
    )


def _changes_s(request: Request, plug_s: float, from_s: float, to_s: float) -> Floats:
    start_s, duration_s, recurs_s, *valid_s = _timing_s(request, plug_s)
    starts_s = (
        [start_s] if np.isinf(recurs_s) else np.arange(from_s - (from_s - start_s) % recurs_s, to_s, recurs_s)
    )
    offsets_s = [
        0,
        duration_s,
        *(period.start_period for period in request.schedule.charging_schedule_period),
    ]
    return np.append(np.add.outer(starts_s, offsets_s), valid_s)


def _period_at(request: Request, plug_s: float, times_s: Floats) -> np.ndarray:
    """Return the period that holds at each time, and -1 where the profile is not in force."""
    start_s, duration_s, recurs_s, from_s, to_s = _timing_s(request, plug_s)
    into_s = np.abs(times_s - start_s) % recurs_s
    starts_s = [period.start_period for period in request.schedule.charging_schedule_period]
    in_force = (times_s >= max(start_s, from_s)) & (times_s < to_s) & (into_s < duration_s)
    return np.where(in_force, np.searchsorted(starts_s, into_s, side="right") - 1, -1)


def _power_kw(request: Request, period: Period, connection: Connection) -> float:
    stated = [value for value in (period.limit, period.setpoint) if value is not None]
    value = 0.0 if period.operation_mode == "Idle" else max(min(stated, default=np.inf), 0.0)
    if request.schedule.charging_rate_unit == "W":
        return value / 1000
    phases = min(period.number_phases or PHASES, connection.phases or PHASES)
    voltage_v = connection.voltage_v or request.voltage_v or VOLTAGE_V
    return value * phases * voltage_v / 1000 if value >= LEAST_A else 0.0
