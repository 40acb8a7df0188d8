"""OCPP SetChargingProfile requests of versions 1.6, 2.0.1 and 2.1, wherever they stand in a JSON file."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)
from pydantic.alias_generators import to_camel

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.text import plain_text, read_text
from scenarios.words import named

PROFILES = "profiles.json"  # as an export calls it
_PROFILE = ("csChargingProfiles", "chargingProfile", "cs_charging_profiles", "charging_profile")
_STATION = ("charge_point", "chargePoint", "chargePointId", "chargeBoxId", "chargingStationId", "stationId")
_ENVELOPE = {*_STATION, "vehicle", "stays", "voltage_v"}
_CALL, _CALL_RESULT, _CALL_ERROR = 2, 3, 4  # the first item of an OCPP-J frame
_MOST_NAMED = 12
_NEXT = re.compile(r"[^\s,]")

_Name = Annotated[str, AfterValidator(plain_text)]


class _Part(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel,
        populate_by_name=True,
        extra="allow",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        frozen=True,
    )


class Period(_Part):
    start_period: int = Field(ge=0, lt=2**31)
    limit: float | None = None  # 2.1 may give a setpoint in its place
    setpoint: float | None = None
    number_phases: int | None = Field(default=None, ge=0, le=3)
    operation_mode: str | None = None
    preconditioning_request: bool = False


class ChargingSchedule(_Part):
    id: int | None = None
    start_schedule: datetime | None = None
    duration: int | None = Field(default=None, ge=0, lt=2**31)
    charging_rate_unit: Literal["W", "A"]
    charging_schedule_period: list[Period] = Field(min_length=1)


class Profile(_Part):
    id: int | None = None
    charging_profile_id: int | None = None  # as 1.6 calls it
    stack_level: int = Field(ge=0)
    charging_profile_purpose: Literal[
        "TxDefaultProfile",
        "TxProfile",
        "ChargePointMaxProfile",
        "ChargingStationMaxProfile",
        "ChargingStationExternalConstraints",
        "PriorityCharging",
        "LocalGeneration",
    ]
    charging_profile_kind: Literal["Absolute", "Recurring", "Relative", "Dynamic"]
    recurrency_kind: Literal["Daily", "Weekly"] | None = None
    valid_from: datetime | None = None
    valid_to: datetime | None = None
    transaction_id: str | None = None
    charging_schedule: Annotated[
        list[ChargingSchedule],
        Field(min_length=1),
        BeforeValidator(lambda s: s if isinstance(s, list) else [s]),
    ]


class Request(_Part):
    """A payload, with what stands around it in the file."""

    number: int  # counted from 1, in the file's order
    vehicle: _Name | None = None
    stays: tuple[_Name, ...] = ()
    charge_point: _Name | None = Field(default=None, validation_alias=AliasChoices(*_STATION))
    voltage_v: float | None = Field(default=None, gt=0, le=2000)
    connector: int = Field(
        ge=0, validation_alias=AliasChoices("connectorId", "evseId", "connector_id", "evse_id")
    )
    profile: Profile = Field(validation_alias=AliasChoices(*_PROFILE))

    @property
    def is_16(self) -> bool:
        return self.profile.charging_profile_id is not None

    @property
    def schedule(self) -> ChargingSchedule:
        return self.profile.charging_schedule[0]


@dataclass(frozen=True)
class Profiles:
    file: str
    requests: tuple[Request, ...]  # in the file's order
    notes: tuple[str, ...]  # each to follow the file's name


def read_profiles(path: Path) -> Profiles | None:
    """Return None for a file that is something else, such as a table."""
    try:
        text = read_text(path, limits.MAX_JSON_BYTES) if path.is_file() else ""
    except InputError:
        return None
    if text.strip() != "[]" and not re.search(r'"charging_?[sS]chedule"\s*:', text):
        return None
    documents, at, decoder = [], 0, json.JSONDecoder()
    try:
        while following := _NEXT.search(text, at):
            document, at = decoder.raw_decode(text, following.start())
            documents.append(document)
        return profiles_in(documents, str(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: broken JSON ({error.msg}). It must hold whole JSON values, and "
            "nothing else."
        ) from None
    except RecursionError:
        raise InputError(f"{path} is JSON with too deep a nesting to hold charging profiles.") from None


def profiles_in(documents: list[Any], file: str) -> Profiles:
    """Return the requests among JSON values. One that its charger is seen to refuse is left out."""
    found: list[dict[str, Any]] = []
    others: list[str] = []
    _gather(documents, {}, found, others)
    if not found and documents not in ([], [[]]):
        raise InputError(
            f"{file} holds no SetChargingProfile request. Each has connectorId and csChargingProfiles, or "
            "evseId and chargingProfile."
        )
    requests = [_request(one | {"number": number}, file) for number, one in enumerate(found, 1)]
    refused = [str(number) for number, one in enumerate(found, 1) if one.get("refused")]
    findings = {
        "has requests that the charger refused, which are left out": refused,
        "has times with no offset, which are taken for UTC, in requests": list(_zoneless(requests)),
        "has other messages, which are not followed": others,
        "has parts that are not modelled": [name for one in requests for name in _unmodelled(one.profile)],
    }
    distinct = {what: list(dict.fromkeys(names)) for what, names in findings.items() if names}
    notes = [f"{what}: {named(names, _MOST_NAMED)}." for what, names in distinct.items()]
    return Profiles(file, tuple(one for one in requests if str(one.number) not in refused), tuple(notes))


def _gather(node: Any, around: dict[str, Any], found: list[dict[str, Any]], others: list[str]) -> None:
    match node:
        case dict():
            around = around | {key: node[key] for key in _ENVELOPE if node.get(key) is not None}
            action = node.get("action")
            if node.keys() & _PROFILE:
                found.append(node | around)
            elif isinstance(action, str) and not action.startswith("SetChargingProfile"):
                others.append(action)
            else:
                _gather(list(node.values()), around, found, others)
        case [int(kind), str(message), action, payload] if kind == _CALL:
            _gather({"action": action, "payload": payload}, {**around, "message": message}, found, others)
        case [int(kind), str(message), answer, *_] if kind in (_CALL_RESULT, _CALL_ERROR):
            accepted = isinstance(answer, dict) and answer.get("status", "Accepted") == "Accepted"
            if asked := next((one for one in reversed(found) if one.get("message") == message), None):
                asked.setdefault("refused", not accepted)
        case list():
            for item in node:
                _gather(item, around, found, others)


def _request(fields: dict[str, Any], file: str) -> Request:
    place = f"{file}, request {fields['number']}"
    try:
        request = Request.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        fault = "is missing" if first["type"] == "missing" else f"is {first['input']!r:.60}: {first['msg']}"
        raise InputError(f"{place}: {key} {fault}. Mend the request, or remove it.") from None
    starts_s = [period.start_period for period in request.schedule.charging_schedule_period]
    if starts_s != sorted(set(starts_s)):
        raise InputError(f"{place}: its startPeriod values do not rise, so a charger refuses it. Sort them.")
    if request.profile.charging_profile_kind == "Recurring" and not request.profile.recurrency_kind:
        raise InputError(f'{place}: a Recurring profile needs a recurrencyKind. Give "Daily" or "Weekly".')
    return request


def _zoneless(requests: list[Request]) -> Iterator[str]:
    for request in requests:
        times = request.schedule.start_schedule, request.profile.valid_from, request.profile.valid_to
        if any(time and not time.tzinfo for time in times):
            yield str(request.number)


def _unmodelled(profile: Profile) -> Iterator[str]:
    schedule, *more = profile.charging_schedule
    for part in (profile, schedule, *schedule.charging_schedule_period):
        yield from (key for key, value in (part.model_extra or {}).items() if value is not None)
    if more:
        yield "every chargingSchedule but the first"
    if profile.charging_profile_kind == "Dynamic":
        yield "updates of a Dynamic profile"
    if profile.charging_profile_purpose in ("PriorityCharging", "LocalGeneration"):
        yield f"{profile.charging_profile_purpose} profiles"
    for period in schedule.charging_schedule_period:
        if period.operation_mode not in (None, "Idle", "ChargingOnly", "CentralSetpoint"):
            yield f"operationMode {period.operation_mode}"
        if min(period.limit or 0, period.setpoint or 0) < 0:
            yield "discharging, which is taken for 0"
