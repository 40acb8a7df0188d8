"""Each stay's pack: the one named, then the keys of [fleet], then the cells of its row."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from scenarios import curves
from scenarios.case import Case
from scenarios.case.load import read_toml
from scenarios.case.messages import explain
from scenarios.case.sections import Fleet
from scenarios.case.values import PackChoice
from scenarios.errors import InputError
from scenarios.pack import CHARGE_KEYS, CURVE_KEYS, HEATER_KEYS, PACKS, WITHOUT_DEPARTURE, Pack
from scenarios.vehicles import in_any_case, library_pack
from scenarios.vehicles.intervals import Intervals
from scenarios.world import Origin, Stay

Keys = Mapping[str, Any]

# What follows a capacity, and by which power of it: cells fill a volume, and its skin loses the heat.
_FOLLOWERS = {
    "heat capacity": (("heat_capacity_kwh_per_k",), 1.0),
    "charge limits": ((*CHARGE_KEYS, *CURVE_KEYS), 1.0),
    "heat loss": (("loss_kw_per_k",), 2 / 3),
    "heater": (HEATER_KEYS, 2 / 3),
}
_OF_ITS_SIZE = {"capacity_kwh", *(key for keys, _ in _FOLLOWERS.values() for key in keys)}
_ONE_PHASE_LEAST_KW = 1.38  # 6 A at 230 V


@dataclass(frozen=True)
class Named:
    """A pack of the library, or of a user's file."""

    name: str  # with no folder
    pack: Pack
    states: Collection[str] = tuple(Pack.model_fields)
    fixed: Collection[str] = ()  # figures given with no capacity, which so cannot follow one
    intervals: Intervals | None = None


class _PackFile(PackChoice):
    intervals: Intervals | None = None


@dataclass(frozen=True)
class Unsure(Origin):
    """The origin of a pack whose file gives intervals."""

    name: str
    intervals: Intervals
    keys: tuple[str, ...]  # those with an interval that the case does not set


@dataclass(frozen=True)
class Made:
    pack: Pack
    origin: Origin
    remarks: tuple[str, ...]  # what was assumed, each to end a note


class Packs:
    """Makes the packs of one fleet, and reads each pack file once."""

    def __init__(self, fleet: Fleet, notes: list[str], least_time_constant_h: float = 0.0) -> None:
        self._fleet, self._notes, self._least_time_constant_h = fleet, notes, least_time_constant_h
        self._read: dict[str | Path, Named] = {}
        self._usual = self._named(fleet.pack or "paper")

    @classmethod
    def of(cls, case: Case, notes: list[str], lightest: float = 1.0) -> Self:
        """Return the packs for a case's physics, whose heat capacities may yet be multiplied by `lightest`.

        The paper's physics overshoots the air's temperature where a step is longer than the time constant.
        """
        return cls(case.fleet, notes, case.day.step_minutes / 60 / lightest * (case.physics == "paper"))

    def make(self, row: Keys | None = None, where: str = "") -> Made:
        """Return the pack of a row with these cells, or with none the fleet's."""
        row = row or {}
        named = self._named(row["pack"]) if "pack" in row else self._usual
        cells = {key: row[key] for key in Pack.model_fields if key in row}
        keys, remarks = self._fleet.pack_changes, []
        if named != self._usual and (others := [key for key in keys if key in _OF_ITS_SIZE]):
            keys = {key: value for key, value in keys.items() if key not in others}
            remarks += [
                f"fleet.{key} has no effect, as the row names its own pack. To set it, add a column {key} "
                "to this file"
                for key in others
                if key not in cells
            ]
        layers = {"fleet": keys} | ({where: cells} if cells or "pack" in row else {})
        following: list[str] = []
        pack = _changed(named, layers, following)
        if self._overshoots(pack) and not self._overshoots(named.pack):
            following = [
                f"scaled to this capacity, the pack {named.name} would cool too fast for the paper's physics "
                "at this step, so its other figures stay as they are. To scale them, lower day.step_minutes"
            ]
            pack = _changed(replace(named, fixed=_OF_ITS_SIZE), layers, following)
        remarks += following
        size = pack.capacity_kwh / named.pack.capacity_kwh
        return Made(pack, _origin(named, size, {*keys, *cells}), tuple(remarks))

    def states_capacity(self, row: Keys) -> bool:
        """Whether a row's capacity is more than the paper's default."""
        named = self._named(row["pack"]) if "pack" in row else self._usual
        in_fleet = named == self._usual and "capacity_kwh" in self._fleet.pack_changes
        return (
            "capacity_kwh" in row or in_fleet or (named.name not in PACKS and "capacity_kwh" in named.states)
        )

    def real(self, stay: Stay, real: PackChoice) -> Pack:
        """Return what a stay's pack really is. Nothing follows a capacity: a worn pack weighs the same."""
        assert stay.origin is not None
        apart = _set_apart(self._named(real.pack), stay.origin) if real.pack else {}
        keys = real.pack_changes | (WITHOUT_DEPARTURE if stay.stays_on else {})
        planned = Named(f"of {stay.vehicle}", stay.pack.model_copy(update=apart), fixed=_OF_ITS_SIZE)
        return _changed(planned, {"disruptions.real_pack": keys}, [])

    def _overshoots(self, pack: Pack) -> bool:
        return pack.heat_capacity_kwh_per_k <= pack.loss_kw_per_k * self._least_time_constant_h

    def _named(self, choice: str | Path) -> Named:
        if choice not in self._read:
            self._read[choice] = _named(choice, self._notes)
        return self._read[choice]


def chosen(choice: PackChoice, where: str, notes: list[str]) -> Named:
    """Return a named pack, with the keys that stand beside its name."""
    named, remarks = _named(choice.pack or "paper", notes), list[str]()
    pack = _changed(named, {where: choice.pack_changes}, remarks)
    notes += [f"{where}: {remark}." for remark in remarks]
    return replace(named, pack=pack)


def unsure_origins(stays: Iterable[Stay], real: PackChoice | None) -> dict[str, Unsure]:
    """Return where each stay's real pack comes from, if some of its figures have intervals."""
    named = _named(real.pack, []) if real and real.pack else None
    known = {*(real.pack_changes if real else ()), *(named.states if named else ())}
    found = {}
    for stay in stays:
        origin = stay.origin
        if real and named and named.intervals:
            origin = _origin(named, 1.0, real.pack_changes)
        elif isinstance(origin, Unsure):
            origin = replace(origin, keys=tuple(key for key in origin.keys if key not in known))
        if isinstance(origin, Unsure) and origin.keys:
            found[stay.vehicle] = origin
    return found


def checked(figures: Keys, where: str) -> Pack:
    """Return the pack with these figures, or raise InputError."""
    try:
        return Pack(**figures)
    except ValidationError as error:
        raise InputError(explain(where, error, Pack)) from None


def check_cabin(pack: Pack, fleet: Fleet, columns: Collection[str], where: str) -> None:
    """Refuse a time of preheating where no key or column could give it a power."""
    if pack.cabin_minutes and not pack.cabin_kw and "cabin_kw" not in (*fleet.pack_changes, *columns):
        raise InputError(f"{where}: cabin_minutes = {pack.cabin_minutes:g} needs cabin_kw, the power drawn.")


def target_soc(
    own: float | None, arrival_soc: float, pack: Pack, fleet: Fleet, where: str, remarks: list[str]
) -> float:
    """Return a stay's own target, or else the fleet's. Only the default gives way to `max_soc`."""
    wanted = fleet.target_soc if own is None else own
    if wanted <= pack.max_soc:
        return wanted
    if own is None and "target_soc" not in fleet.model_fields_set:
        remarks.append(f"the default target_soc of {wanted:g} is over max_soc, and is lowered to it")
    elif wanted > arrival_soc:
        raise InputError(
            f"{where}: {'fleet.' * (own is None)}target_soc = {wanted:g} is over max_soc = {pack.max_soc:g}, "
            "so it could never be met: change one of them."
        )
    return pack.max_soc


def _named(choice: str | Path, notes: list[str]) -> Named:
    return (
        _from_file(in_any_case(choice), notes)
        if isinstance(choice, Path)
        else Named(choice, library_pack(choice))
    )


def _origin(named: Named, size: float, known: Collection[str]) -> Origin:
    if named.intervals is None:
        return Origin(named.pack, size)
    keys = tuple(key for key in named.intervals.ends if key not in known)
    return Unsure(named.pack, size, named.name, named.intervals, keys)


def _from_file(file: Path, notes: list[str]) -> Named:
    try:
        choice = _PackFile.model_validate(read_toml(file))
    except ValidationError as error:
        raise InputError(explain(file.name, error, _PackFile)) from None
    keys, start = choice.pack_changes, choice.pack or "paper"
    if isinstance(start, Path):
        raise InputError(f"{file.name}: pack = {start.name!r}: a pack file may start only from the library.")
    if not keys and not choice.pack:
        raise InputError(f"{file.name} holds no pack key: write some, such as capacity_kwh = 60.")
    pack = chosen(choice, file.name, notes).pack
    if choice.intervals and (wrong := choice.intervals.outside(pack)):
        raise InputError(f"{file.name}: {wrong}.")
    states = (
        Pack.model_fields if choice.pack else [*keys, *["charge_curve_c"] * bool(keys.keys() & CHARGE_KEYS)]
    )
    fixed = () if "capacity_kwh" in keys else tuple(keys)
    return Named(file.name, pack, tuple(states), fixed, choice.intervals)


def _changed(named: Named, layers: Mapping[str, Keys], remarks: list[str]) -> Pack:
    """Return a pack with each layer's keys in turn, by where they are written, and what follows from them."""
    figures, said = dict(named.pack), dict[str, Any]()
    for where, keys in layers.items():
        said |= keys
        _check_effect(figures | said, keys, f"{where}, on the pack {named.name}")
    figures |= said | _following(named, said, remarks)
    if "min_power_kw" not in said and figures["min_power_kw"] > figures["max_power_kw"]:
        least_kw = _ONE_PHASE_LEAST_KW if figures["max_power_kw"] >= _ONE_PHASE_LEAST_KW else 0.0
        figures["min_power_kw"] = least_kw
        remarks.append(
            f"the plug is under the least power of the pack {named.name}, so min_power_kw is {least_kw:g}"
        )
    if said.get("cabin_minutes") == 0:
        figures["cabin_kw"] = 0.0
    written = " and ".join(where for where, keys in layers.items() if keys or where != "fleet")
    return checked(figures, f"{written}, on the pack {named.name}")


def _check_effect(figures: Keys, keys: Keys, where: str) -> None:
    """Refuse keys that the pack would ignore."""
    if figures["charge_curve_c"] and (idle := [key for key in CHARGE_KEYS if key in keys]):
        whose = "one or the other" if "charge_curve_c" in keys else "them, or give another charge_curve_c"
        raise InputError(f"{where}: charge_curve_c takes the place of {', '.join(idle)}: remove {whose}.")
    if figures["heater"] == "none" and (idle := [key for key in HEATER_KEYS if keys.get(key)]):
        raise InputError(
            f'{where}: {idle[0]} = {keys[idle[0]]:g} is the power of a heater, and heater = "none": remove '
            "one of them."
        )


def _following(named: Named, said: Keys, remarks: list[str]) -> dict[str, Any]:
    """Return the figures left unsaid, at the capacity that is said."""
    pack = named.pack
    sized = _sized(pack, said.get("capacity_kwh", pack.capacity_kwh) / pack.capacity_kwh)
    replaced = CHARGE_KEYS if pack.charge_curve_c or "charge_curve_c" in said else ()
    unsaid = sized.keys() - {*said, *named.fixed, *replaced}
    following = {key: sized[key] for key in unsaid if sized[key] != getattr(pack, key)}
    if following:
        names = ", ".join(name for name, (keys, _) in _FOLLOWERS.items() if following.keys() & keys)
        stays = "stays as given" if "max_power_kw" in said else f"stays {pack.max_power_kw:g} kW"
        remarks.append(
            f"the capacity is not the {pack.capacity_kwh:g} kWh of the pack {named.name}, so the figures "
            f"left unsaid follow it ({names}). The plug, max_power_kw, belongs to the charger and {stays}"
        )
    return following


def _sized(pack: Pack, size: float) -> dict[str, Any]:
    return {
        key: curves.scaled(value, size**power) if key in CURVE_KEYS else value * size**power
        for keys, power in _FOLLOWERS.values()
        for key in keys
        if (value := getattr(pack, key)) is not None
    }


def _set_apart(real: Named, planned: Origin) -> dict[str, Any]:
    """Return what sets a named pack apart from the planner's, so that a vehicle keeps all else."""
    figures = dict(real.pack)
    apart = {key for key in real.states if figures[key] != getattr(planned.pack, key)}
    if "capacity_kwh" in apart:
        apart |= _OF_ITS_SIZE.intersection(real.states)
    elif "capacity_kwh" in real.states:
        figures |= _sized(real.pack, planned.size)
    return {key: figures[key] for key in apart}
