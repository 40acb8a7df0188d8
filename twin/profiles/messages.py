"""A connector's limits as one SetChargingProfile request."""

from dataclasses import dataclass
from datetime import UTC
from typing import Any

from scenarios.world import Outlook, clock_time
from twin.dispatch.given.composite import VOLTAGE_V
from twin.profiles.connectors import Connector
from twin.profiles.limits import Limits

Json = dict[str, Any]

MOST_PERIODS = {"1.6": 2**31, "2.0.1": 1024, "2.1": 1024}  # by version, as its schema has it
_FIRST_ID = 1000  # clear of the low ids that back offices tend to use


@dataclass(frozen=True)
class Dialect:
    version: str
    amperes: bool
    stack_level: int | None  # None: 0 and 1 by turns, so that tomorrow's profile leaves today's in force


def request(outlook: Outlook, dialect: Dialect, connector: Connector, limits: Limits, index: int) -> Json:
    """Return the entry of profiles.json for the connector at `index` of the limits."""
    stays = [outlook.booked[row] for row in connector.rows]
    entry: Json = {"vehicle": stays[0].vehicle}
    if len(stays) > 1:
        entry["stays"] = [stay.vehicle for stay in stays]
    if connector.charge_point:
        entry["charge_point"] = connector.charge_point
    if dialect.amperes:
        entry["voltage_v"] = stays[0].connection.voltage_v or VOLTAGE_V
    periods = [_period(outlook, dialect, limits, index, slots) for slots in limits.periods(index)]
    return entry | {
        "action": "SetChargingProfile",
        "payload": _payload(outlook, dialect, connector.number, periods),
    }


def _period(outlook: Outlook, dialect: Dialect, limits: Limits, index: int, slots: slice) -> Json:
    at = index, slots.start
    units = round(limits.power_kw[at] / limits.step_kw[at])
    period: Json = {
        "startPeriod": int(limits.edges_s[slots.start]),
        "limit": units / 10 if dialect.amperes else units,
    }
    stays, plugged = limits.stay[index, slots], limits.hours[index, slots] > 0
    if phases := max(
        outlook.booked[row].connection.phases or 0 for row in (stays[plugged] if plugged.any() else stays)
    ):
        period["numberPhases"] = phases
    if units and limits.heats[at]:
        period["preconditioningRequest"] = True
    return period


def _payload(outlook: Outlook, dialect: Dialect, connector: int, periods: list[Json]) -> Json:
    hours = outlook.steps * outlook.step_h
    start, end = (
        f"{clock_time(outlook.start, at_h).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}" for at_h in (0, hours)
    )
    turn = outlook.start.toordinal() % 2 if dialect.stack_level is None else 0
    number = _FIRST_ID + 10 * connector + turn
    profile = {
        "stackLevel": turn if dialect.stack_level is None else dialect.stack_level,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validFrom": start,
        "validTo": end,
    }
    schedule = {
        "startSchedule": start,
        "duration": round(hours * 3600),
        "chargingRateUnit": "A" if dialect.amperes else "W",
        "chargingSchedulePeriod": periods,
    }
    if dialect.version == "1.6":
        return {
            "connectorId": connector,
            "csChargingProfiles": {"chargingProfileId": number, **profile, "chargingSchedule": schedule},
        }
    return {
        "evseId": connector,
        "chargingProfile": {"id": number, **profile, "chargingSchedule": [{"id": number, **schedule}]},
    }
