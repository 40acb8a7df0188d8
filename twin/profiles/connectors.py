"""Which stays share a connector, and what each charger can be told."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from scenarios.errors import InputError
from scenarios.fleet.fitting import EDGE_H
from scenarios.words import named
from scenarios.world import Connection, Outlook, Stay
from twin.audit.finding import wall_clock
from twin.dispatch.given.composite import LEAST_A, PHASES, VOLTAGE_V
from twin.dispatch.given.names import vehicle_of

_ONE_PHASE_KW = 7.7  # 32 A at 240 V
_MOST_PHASE_V = 350.0  # that of a 600 V supply is 347
_STEP_A, _STEP_KW = 0.1, 0.001  # OCPP's one decimal; of watts, whole ones pass every validator


@dataclass(frozen=True)
class Connector:
    charge_point: str | None  # None: the vehicle's own
    number: int
    rows: tuple[int, ...]  # of its stays, in order of time
    max_periods: int | None


@dataclass(frozen=True)
class Rating:
    """The limits that one stay can be sent: none, or a whole number of `step_kw` from `least_kw` up."""

    step_kw: float
    least_kw: float


def connectors(outlook: Outlook, max_periods: int | None, notes: list[str]) -> list[Connector]:
    """Group the stays. Where the sessions name no charge point, a vehicle has one of its own."""
    stays, groups = outlook.booked, defaultdict[tuple[str | None, str, int], list[int]](list)
    for row in sorted(range(len(stays)), key=lambda row: (stays[row].arrival_h, stays[row].departure_h)):
        stay, said = stays[row], stays[row].connection
        key = said.charge_point, "" if said.charge_point else vehicle_of(stay.vehicle), said.connector or 1
        before = max(
            (stays[other] for other in groups.get(key, ())), key=lambda one: one.departure_h, default=None
        )
        if before and min(before.departure_h, stay.departure_h) > stay.arrival_h + EDGE_H:
            if said.charge_point:
                raise InputError(
                    f"{before.vehicle} (until {wall_clock(outlook, before.departure_h)}) and {stay.vehicle} "
                    f"(from {wall_clock(outlook, stay.arrival_h)}) are both on connector {key[2]} of "
                    f"{key[0]!r}. Mend charge_point, connector or the times in the sessions, and plan again."
                )
            key = None, stay.vehicle, key[2]  # a log may give two vehicles one name
        groups[key].append(row)
    if unnamed := [stay.vehicle for stay in stays if not stay.connection.charge_point]:
        notes.append(
            f"No charge point is named for {named(unnamed)}, so each vehicle is taken to have its own. To "
            "name them, give the sessions the columns charge_point and connector, and plan again."
        )
    return [
        Connector(point, number, tuple(rows), _max_periods([stays[row] for row in rows], max_periods))
        for (point, _, number), rows in sorted(groups.items(), key=lambda group: min(group[1]))
    ]


def _max_periods(stays: Sequence[Stay], default: int | None) -> int | None:
    return min((cap for stay in stays if (cap := stay.connection.max_periods)), default=default)


def with_defaults(
    stays: Sequence[Stay], defaults: Connection, amperes: bool, notes: list[str]
) -> Iterator[Stay]:
    """Yield the stays with their phases and voltage, as far as the unit needs them."""
    guessed: dict[int, list[str]] = defaultdict(list)
    for stay in stays:
        said, pack = stay.connection, stay.pack
        phases, voltage_v = said.phases or defaults.phases, said.voltage_v or defaults.voltage_v
        if amperes and not phases:
            one = pack.max_power_kw <= _ONE_PHASE_KW and pack.min_power_kw < 2 * LEAST_A * VOLTAGE_V / 1000
            phases = 1 if one else PHASES
            guessed[phases].append(stay.vehicle)
        yield replace(stay, connection=replace(said, phases=phases, voltage_v=voltage_v))
    notes += [
        f"No phases are stated for {named(names)}: by the plug's power, {phases} is taken. A wrong guess can "
        "treble the draw, so give --phases, or the sessions a column phases."
        for phases, names in guessed.items()
    ]
    if amperes and not defaults.voltage_v and not all(stay.connection.voltage_v for stay in stays):
        notes.append(
            f"Where no voltage is stated, it is {VOLTAGE_V:g} V on each phase. If not, give --voltage."
        )


def wiring_doubts(stays: Sequence[Stay]) -> Iterator[str]:
    """Yield notes on phases and voltages with which a charger would give less than the plan counts on."""
    wired = [(stay, stay.connection.phases, stay.connection.voltage_v or VOLTAGE_V) for stay in stays]
    if names := [stay.vehicle for stay, phases, volts in wired if phases == 3 and volts > _MOST_PHASE_V]:
        yield (
            f"Warning: the voltage of {named(names)} looks like that between two phases, which makes each "
            "ampere count 1.73 times too much. Give that of one phase: 230 for a 400 V supply."
        )
    if names := [
        stay.vehicle for stay, phases, _ in wired if phases == 1 and stay.pack.max_power_kw > _ONE_PHASE_KW
    ]:
        yield (
            f"The plan may give {named(names)} over 32 A on one phase. If the charger cannot, lower "
            "max_power_kw and plan again."
        )


def rating(stay: Stay, amperes: bool) -> Rating:
    """A stay with phases is on AC, where 6 A is the least in either unit."""
    phases, voltage_v = stay.connection.phases, stay.connection.voltage_v or VOLTAGE_V
    kw_per_a, pack = (phases or 0) * voltage_v / 1000, stay.pack
    if 0 < pack.max_power_kw < LEAST_A * kw_per_a - 0.05:
        raise InputError(
            f"{stay.vehicle} takes at most {pack.max_power_kw:g} kW, and {LEAST_A:g} A at {voltage_v:g} V "
            f"with phases = {phases} is {LEAST_A * kw_per_a:.2f} kW. Give its own phases and voltage_v, in "
            "the sessions or with --phases and --voltage."
        )
    step_kw = _STEP_A * kw_per_a if amperes else _STEP_KW
    return Rating(step_kw, step_kw * math.ceil(max(pack.min_power_kw, LEAST_A * kw_per_a) / step_kw - 1e-6))
