"""Read and write `problem.json`: format `tcsc-problem`, version 1."""

import json
from collections.abc import Iterator
from datetime import MAXYEAR, MINYEAR, datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from pydantic import ValidationError

from scenarios.errors import InputError, listed
from scenarios.model.problem import Problem, Vehicle
from scenarios.site import DemandCharge, MeterWindow, SiteBattery, Tier
from scenarios.spec import Spec
from scenarios.words import counted
from scenarios.world import Physics

FORMAT, VERSION = "tcsc-problem", 1
_MOST_BYTES = 200_000_000
_PAPER_KEYS = (
    *("capacity_kwh", "heat_capacity_kwh_per_k", "loss_kw_per_k", "max_power_kw"),
    *("charge_base_kw", "charge_kw_per_k", "cold_charge_kw_per_k", "heater_base_kw", "heater_kw_per_k"),
    *("charge_efficiency", "heater_efficiency", "setpoint_c", "min_c", "max_c"),
)


class _Scenario(Spec):
    probability: float
    air_c: list[float]
    pv_kw: list[float]
    base_load_kw: list[float] | None = None


class _File(Spec):
    format: str
    version: int
    start: str
    timezone: str | None = None
    step_h: float
    physics: Physics
    grid_limit_kw: float | list[float]
    unmet_penalty_per_kwh: float
    excursion_penalty_per_k_h: float | None = None
    margin_c: float = 0.0
    price_per_kwh: list[float]
    export_limit_kw: float = 0.0
    export_price_per_kwh: list[float] | None = None
    battery: SiteBattery | None = None
    demand: tuple[DemandCharge, ...] = ()
    scenarios: list[_Scenario]
    vehicles: list[Vehicle]


def read_problem(path: str | Path) -> Problem:
    """Return the problem in a file, or raise InputError with all that is wrong with it."""
    try:
        document = _load(Path(path))
        _check_version(document)
        return _problem(_validate(document))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def problem_json(problem: Problem) -> str:
    """Return the text that `read_problem` reads back to the same numbers."""
    limits_kw = problem.grid_limit_kw.tolist()
    tables = {key: table for key in _Scenario.model_fields if (table := getattr(problem, key)) is not None}
    scenarios = zip(*(table.tolist() for table in tables.values()), strict=True)
    sold = problem.export_price_per_kwh
    document = {
        "format": FORMAT,
        "version": VERSION,
        "start": problem.start.isoformat(),
        "timezone": getattr(problem.start.tzinfo, "key", None),
        "step_h": float(problem.step_h),
        "physics": problem.physics,
        "grid_limit_kw": limits_kw[0] if len(set(limits_kw)) == 1 else limits_kw,
        "unmet_penalty_per_kwh": float(problem.unmet_penalty_per_kwh),
        "excursion_penalty_per_k_h": problem.excursion_penalty_per_k_h,
        "margin_c": float(problem.margin_c) or None,
        "price_per_kwh": problem.price_per_kwh.tolist(),
        "export_limit_kw": float(problem.export_limit_kw) or None,
        "export_price_per_kwh": None if sold is None else sold.tolist(),
        "battery": problem.battery and problem.battery.model_dump(exclude_none=True),
        "demand": [charge.model_dump(exclude_defaults=True) for charge in problem.demand] or None,
        "scenarios": [dict(zip(tables, scenario, strict=True)) for scenario in scenarios],
        "vehicles": [_stated(vehicle) for vehicle in problem.vehicles],
    }
    lines = (f' "{key}": {_dumped(value)}' for key, value in document.items() if value is not None)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _stated(vehicle: Vehicle) -> dict[str, Any]:
    always = vehicle.model_dump(include={*_PAPER_KEYS, "cooler_cop"})
    return {"id": vehicle.id} | always | vehicle.model_dump(exclude_defaults=True)


def _dumped(value: object) -> str:
    """Give each scenario and vehicle a line, so that the file can be edited and compared."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
    return json.dumps(value)


def _load(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError(f"the file is larger than the limit of {_MOST_BYTES // 10**6} MB")
        # From bytes, `loads` tells UTF-8, -16 and -32 apart.
        return json.loads(content, object_pairs_hook=_without_repeats, parse_float=_number)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError("is not Unicode text: save it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno} is not JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None
    except RecursionError:
        raise InputError("is nested too deeply to be a problem") from None


def _number(text: str) -> float:
    """Tools that have one kind of number write step 3 as 3.0."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"key {key!r} is given twice in one object: keep one")
        table[key] = value
    return table


def _check_version(document: Any) -> None:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'is not a problem: it lacks "format": "{FORMAT}". `tcsc plan CASE` writes one')
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"version {version} is newer than this program reads ({VERSION}): upgrade tcsc-twin")
    if version != VERSION:
        raise InputError(f"version is {json.dumps(version)}: it must be {VERSION}")


def _validate(document: dict[str, Any]) -> _File:
    errors = list(_missing_pack_keys(document))
    try:
        file = _File.model_validate_json(json.dumps(document), strict=True)
    except ValidationError as error:
        raise InputError(listed([*_described(error), *errors])) from None
    steps = len(file.price_per_kwh)
    errors += [
        f"scenarios[{number}].{key} has {counted(len(values), 'value')}, where price_per_kwh has {steps}"
        for number, scenario in enumerate(file.scenarios)
        for key, values in scenario
        if isinstance(values, list) and len(values) != steps
    ]
    lacking = [number for number, one in enumerate(file.scenarios) if one.base_load_kw is None]
    if 0 < len(lacking) < len(file.scenarios):
        errors.append(f"scenarios[{lacking[0]}] lacks base_load_kw: give it for every scenario, or for none")
    if errors:
        raise InputError(listed(errors))
    return file


def _missing_pack_keys(document: dict[str, Any]) -> Iterator[str]:
    """A problem states all of the paper's pack. What a real vehicle has beyond that may be left out."""
    vehicles = document.get("vehicles")
    for number, vehicle in enumerate(vehicles if isinstance(vehicles, list) else []):
        if isinstance(vehicle, dict) and (missing := [key for key in _PAPER_KEYS if key not in vehicle]):
            yield f"vehicles[{number}] lacks {', '.join(missing)}"


def _described(error: ValidationError) -> list[str]:
    specs: list[type[Spec]] = [_File, _Scenario, Vehicle, SiteBattery, DemandCharge, Tier, MeterWindow]
    keys = [key for spec in specs for key in spec.model_fields]
    messages: dict[str, str] = {}
    for item in error.errors(include_url=False):
        unknown = item["type"] == "extra_forbidden"
        # Pydantic also lists which side of a union it tried.
        parts = [part for part in item["loc"] if unknown or isinstance(part, int) or part in keys]
        where = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
        if unknown:
            guesses = get_close_matches(str(parts[-1]), keys, n=1)
            message = "is not a known key" + "".join(f": did you mean {guess}?" for guess in guesses)
        elif item["type"] == "missing":
            message = "is missing"
        elif item["type"] == "value_error":
            message = f"is wrong: {item['msg'].removeprefix('Value error, ')}"
        else:
            message = f"is {json.dumps(item['input'], default=str):.60}: {item['msg']}"
        messages.setdefault(where, f"{where} {message}")
    return list(messages.values())


def _start(file: _File) -> datetime:
    try:
        start = datetime.fromisoformat(file.start)
    except ValueError:
        raise InputError(f"start is {file.start!r}: write it as 2026-01-15T07:00:00-05:00") from None
    if not MINYEAR < start.year < MAXYEAR:
        raise InputError(f"start is {file.start!r}: give a real date")
    if file.timezone is None:
        return start
    try:
        zone = ZoneInfo(file.timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"timezone is {file.timezone!r}: use a name such as America/New_York") from None
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def _with_its_cooler(vehicle: Vehicle, hottest_c: float) -> Vehicle:
    """With no word of a cooler, a pack keeps under `max_c` as in the paper, unless the day is warm."""
    warm = hottest_c >= vehicle.setpoint_c or np.max(vehicle.arrival_c, initial=-np.inf) > vehicle.max_c
    stated = "cooler_cop" in vehicle.model_fields_set
    return vehicle if stated or warm else vehicle.model_copy(update={"cooler_cop": 0.0})


def _problem(file: _File) -> Problem:
    limit_kw = file.grid_limit_kw
    hottest_c = max((air_c for scenario in file.scenarios for air_c in scenario.air_c), default=0.0)
    building_kw = [one.base_load_kw for one in file.scenarios if one.base_load_kw is not None]
    return Problem(
        start=_start(file),
        step_h=file.step_h,
        physics=file.physics,
        grid_limit_kw=np.array(
            limit_kw if isinstance(limit_kw, list) else [limit_kw] * len(file.price_per_kwh)
        ),
        price_per_kwh=np.array(file.price_per_kwh),
        probability=np.array([scenario.probability for scenario in file.scenarios]),
        air_c=np.array([scenario.air_c for scenario in file.scenarios]),
        pv_kw=np.array([scenario.pv_kw for scenario in file.scenarios]),
        vehicles=tuple(_with_its_cooler(vehicle, hottest_c) for vehicle in file.vehicles),
        unmet_penalty_per_kwh=file.unmet_penalty_per_kwh,
        excursion_penalty_per_k_h=file.excursion_penalty_per_k_h,
        margin_c=file.margin_c,
        base_load_kw=np.array(building_kw) if building_kw else None,
        export_limit_kw=file.export_limit_kw,
        export_price_per_kwh=None
        if file.export_price_per_kwh is None
        else np.array(file.export_price_per_kwh),
        battery=file.battery,
        demand=file.demand,
    )
