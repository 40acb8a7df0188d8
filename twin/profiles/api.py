"""The export, from Python."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.errors import InputError
from scenarios.readers.profiles import PROFILES
from scenarios.words import named
from scenarios.world import Connection
from twin.profiles import losses
from twin.profiles.composer import Composer
from twin.profiles.connectors import Connector, connectors, wiring_doubts, with_defaults
from twin.profiles.messages import MOST_PERIODS, Dialect, Json
from twin.profiles.saved import SavedPlan, open_plan
from twin.results.folder import publish
from twin.results.schedule import VERSION, summary_json

if TYPE_CHECKING:
    from twin.results.result import Result
    from twin.results.schedule import Schedule


class Export(list[Json]):
    """The content of profiles.json, a request for each connector, with its `summary`."""

    def __init__(self, requests: Sequence[Json], summary: Json) -> None:
        super().__init__(requests)
        self.summary = summary

    def save(self, out: str | Path) -> list[Path]:
        """Write profiles.json, and summary.json or, beside other results, export.json, into `out`."""
        name = "summary.json"
        with suppress(OSError, ValueError, TypeError):
            name = name if "ocpp" in json.loads(Path(out, name).read_bytes()) else "export.json"

        def write(folder: Path) -> None:
            (folder / PROFILES).write_text(json.dumps(self, indent=2) + "\n", encoding="utf-8")
            (folder / name).write_text(summary_json(self.summary) + "\n", encoding="utf-8")

        return publish(Path(out), write, keep_others=True)


def export(
    plan: "Schedule | Result | str | Path",
    ocpp: str = "1.6",
    *,
    unit: str = "W",
    phases: int | None = None,
    voltage_v: float | None = None,
    max_periods: int | None = None,
    stack_level: int | None = None,
    out: str | Path | None = None,
) -> Export:
    """Return a plan, or its saved folder, as SetChargingProfile requests. It opens no connection.

    `ocpp` is "1.6", "2.0.1" or "2.1", and `unit` is "W" or "A". `phases`, `voltage_v` and `max_periods` hold
    where the sessions state none. With `out`, the files are written there.
    """
    dialect = _dialect(ocpp, unit, stack_level)
    _check_defaults(phases, voltage_v, max_periods)
    saved = open_plan(plan)
    outlook, notes = saved.day.outlook, list(saved.day.notes)
    plugs = connectors(outlook, max_periods, notes)
    defaults = Connection(phases=phases and int(phases), voltage_v=voltage_v)
    saved = saved.with_stays(with_defaults(outlook.booked, defaults, dialect.amperes, notes))
    notes += wiring_doubts(saved.day.outlook.booked)
    made = _export(saved, dialect, plugs, notes)
    if out is not None:
        made.save(out)
    return made


def _export(saved: SavedPlan, dialect: Dialect, plugs: list[Connector], notes: list[str]) -> Export:
    outlook, composer = saved.day.outlook, Composer(saved, dialect, plugs, notes)
    draft = composer.best(capped=True)
    outcomes = {
        "planned": losses.outcome(composer.as_planned, composer.in_the_cold),
        "exported": losses.outcome(draft.trace, losses.as_sent(saved.in_coldest_air(), draft.requests)),
    }
    if composer.heated.any():
        if dialect.version != "2.1":
            own = losses.self_heating(saved, composer.heated)
            outcomes["self_heating"] = losses.outcome(losses.as_sent(own, draft.requests))
        notes.append(losses.lost_heat(saved, dialect.version, composer.heated, outcomes))
    if draft.merged:
        outcomes["unmerged"] = losses.outcome(composer.best(capped=False).trace)
        notes.append(
            f"Periods were merged to fit the chargers of {named(draft.merged)}. The profiles store "
            f"{losses.in_words(outcomes['exported'], saved.currency)}; with no cap, "
            f"{losses.in_words(outcomes['unmerged'], saved.currency)}."
        )
    if draft.added_kwh:
        notes.append(
            f"The limits offer {draft.added_kwh:.1f} kWh more than the plan, where a vehicle would leave "
            "short or cold."
        )
    if saved.plan.battery_kw is not None and saved.plan.battery_kw.any():
        idle = replace(saved, plan=replace(saved.plan, battery_kw=None))
        outcomes["battery_idle"] = losses.outcome(losses.as_sent(idle, draft.requests))
        notes.append(
            "OCPP does not carry the site battery's schedule: give site_plan.csv to its controller. With the "
            f"battery idle, the profiles store {losses.in_words(outcomes['battery_idle'], saved.currency)}."
        )
    limits = draft.limits
    summary = {
        "version": VERSION,
        "release": version("tcsc-twin"),
        "ocpp": dialect.version,
        "unit": "A" if dialect.amperes else "W",
        "currency": saved.currency,
        "start": outlook.start.isoformat(),
        "hours": outlook.steps * outlook.step_h,
        "stays": len(outlook.booked),
        "profiles": len(plugs),
        "most_periods": max((len(limits.period_starts(index)) for index in range(len(plugs))), default=0),
        "peak_limits_kw": float(limits.power_kw.sum(axis=0).max()),
        **outcomes,
        "warnings": list(losses.warnings(outcomes["planned"], outcomes["exported"])),
        "notes": [*notes, *losses.beyond_the_grid(saved, limits), *losses.too_slight(saved, limits)],
    }
    return Export(draft.requests, summary)


def _dialect(ocpp: Any, unit: Any, stack_level: Any) -> Dialect:
    name = str(ocpp).strip().lower().removeprefix("ocpp").removeprefix("v").removesuffix("j")
    if name not in MOST_PERIODS:
        raise InputError(f"--ocpp is {ocpp!r}: give one of {', '.join(MOST_PERIODS)}.")
    if str(unit).upper() not in ("W", "A"):
        raise InputError(f"--unit is {unit!r}: give W for watts, or A for amperes.")
    if stack_level is not None and not (isinstance(stack_level, Integral) and int(stack_level) >= 0):
        raise InputError(f"--stack-level is {stack_level!r}: give a whole number from 0.")
    return Dialect(name, unit.upper() == "A", None if stack_level is None else int(stack_level))


def _check_defaults(phases: Any, voltage_v: Any, max_periods: Any) -> None:
    for option, value, sound, wanted in (
        ("phases", phases, isinstance(phases, Integral) and 1 <= int(phases) <= 3, "1, 2 or 3"),
        (
            "voltage",
            voltage_v,
            isinstance(voltage_v, Real) and 100 <= float(voltage_v) <= 1000,
            "100 to 1000 V, on each phase",
        ),
        (
            "max-periods",
            max_periods,
            isinstance(max_periods, Integral) and int(max_periods) >= 1,
            "a whole number from 1",
        ),
    ):
        if value is not None and not sound:
            raise InputError(f"--{option} is {value!r}: give {wanted}.")
