"""The two-stage stochastic MILP in its scenario-free form: one function for each constraint family.

Numbers in brackets are the paper's equations. `pack_c` is the temperature in the coldest scenario, and
`pack_c + spread_k` that in the warmest: see `solvers.vehicle.direct.envelope`.
"""

from itertools import pairwise
from typing import Any

from solvers.milp.modelling import Rows, add_rows, pyo
from solvers.milp.program import Effort
from solvers.milp.site_model import add_energy_cost, add_site
from solvers.milp.vehicle_data import Band, VehicleData
from solvers.vehicle.direct.envelope import Envelope
from solvers.vehicle.jit import FAR

LOADS = ("charge_kw", "heat_kw", "cool_kw")


def build_model(envelope: Envelope, effort: Effort) -> pyo.ConcreteModel:
    """Return the model of an envelope's vehicles."""
    model = pyo.ConcreteModel()
    model.vehicle = pyo.Block(range(envelope.fleet.size))
    for index, block in model.vehicle.items():
        effort.check()
        data = VehicleData(envelope, index)
        add_variables(block, data)
        add_state_of_charge(block, data, data.wanted_kwh)
        add_temperature_range(block, data)
        for family in (
            plug_limit,
            heat_balance,
            heater_limit,
            cooler,
            charge_limit,
            taper,
        ):
            add_rows(block, family.__name__, family(block, data))
    add_station_balance(model, envelope)
    add_objective(model)
    return model


def add_variables(block: pyo.Block, data: VehicleData) -> None:
    """A power exists only during the stay (6), and a binary only where a step has a choice.

    `band` is 1 in that band of the charge limit or a higher one: the top one is the paper's 1 - v.
    """
    may = {
        "charge_kw": [t for t in data.steps if data.bands[t][-1].number and data.taper_bands[t][-1].number],
        "heat_kw": [t for t in data.steps if data.switches["heating"][t] != 0],
        "cool_kw": [t for t in data.steps if data.switches["cooling"][t] != 0],
    }
    for name, steps in may.items():
        block.add_component(name, pyo.Var(steps, bounds={t: (0, data.power_kw[t]) for t in steps}))
    for name, bands in (("band", data.bands), ("taper_band", data.taper_bands)):
        if choices := [(t, band.number) for t in data.steps for band in bands[t][1:]]:
            block.add_component(name, pyo.Var(choices, within=pyo.Binary))
    for name, values in data.switches.items():
        if free := [t for t in data.steps if values[t] is None]:
            block.add_component(name, pyo.Var(free, within=pyo.Binary))


def add_state_of_charge(block: pyo.Block, data: VehicleData, wanted_kwh: Any) -> None:
    """A pack reaches its target or pays, and never passes full (7)-(10). SoC only rises, so the end tells."""
    block.unmet_kwh = pyo.Var(bounds=(0, None))
    block.stored_kwh = pyo.Var(bounds=(0, data.room_kwh))
    charged_kwh = pyo.quicksum(data.stored_kwh_per_kw[t] * power for t, power in block.charge_kw.items())
    block.storage = pyo.Constraint(expr=charged_kwh - block.stored_kwh == 0)
    block.target = pyo.Constraint(expr=block.stored_kwh + block.unmet_kwh >= wanted_kwh)
    block.penalty = pyo.Expression(expr=data.unmet_penalty_per_kwh * block.unmet_kwh)


def add_temperature_range(block: pyo.Block, data: VehicleData) -> None:
    """A pack starts at its arrival temperature (15) and stays in range (14). It pays for being under a soft
    floor, and for leaving colder than was asked.

    The bounds are the reachable range, which holds the arrival, the ceiling and a firm floor.
    """
    block.pack_c = pyo.Var(data.instants, bounds=lambda _, at: (data.coldest_c[at], data.hottest_c[at]))
    wishes = [(t + 1, data.floor_c[t + 1], data.excursion_penalty_per_k * data.share[t]) for t in data.steps]
    if data.steps and data.vehicle.departure_c is not None:
        wishes.append((data.steps.stop, data.vehicle.departure_c, data.departure_penalty_per_k))
    if soft := [wish for wish in wishes if data.coldest_c[wish[0]] < wish[1]]:
        block.under_k = pyo.Var(range(len(soft)), bounds=(0, None))
        add_rows(
            block,
            "floor",
            (block.pack_c[at] + block.under_k[n] >= at_c for n, (at, at_c, _) in enumerate(soft)),
        )
        block.penalty.expr += pyo.quicksum(per_k * block.under_k[n] for n, (_, _, per_k) in enumerate(soft))


def plug_limit(block: pyo.Block, data: VehicleData) -> Rows:
    """Charging, heating and cooling share the plug (5)."""
    for t in data.steps:
        if len(powers := _drawn(block, t)) > 1:
            yield sum(powers) <= data.power_kw[t]


def heat_balance(block: pyo.Block, data: VehicleData) -> Rows:
    """A pack loses heat to air and cooler, and gains the heater's and some of the charger's (13)."""
    gains = (
        (block.heat_kw, data.heat_k_per_kw, 1),
        (block.charge_kw, data.charge_k_per_kw, 1),
        (block.cool_kw, data.cool_k_per_kw, -1),
    )
    for t in data.steps:
        warming_k = [sign * k_per_kw[t] * power[t] for power, k_per_kw, sign in gains if t in power]
        yield sum(warming_k, data.keep[t] * block.pack_c[t]) + (-1) * block.pack_c[t + 1] == -data.drift_k[t]


def heater_limit(block: pyo.Block, data: VehicleData) -> Rows:
    """The heater's limit falls as the pack warms, so the warmest scenario binds (16)."""
    for t, heat_kw in block.heat_kw.items():
        heating = _switch(block, data, "heating", t)
        limits_kw = [_heater_kw(data, data.coldest_c[at], at) for at in data.checks(t)]
        heat_kw.setub(most_kw := min(data.power_kw[t], max(0.0, *limits_kw)))
        yield _if(1 - heating, heat_kw, most_kw)
        for at in data.checks(t) if data.heater_kw_per_k else ():
            slack_kw = max(-_heater_kw(data, data.hottest_c[at], at), 0.0)  # off, it needs no line over zero
            excess_kw = heat_kw + data.heater_kw_per_k * block.pack_c[at] + slack_kw * heating
            yield excess_kw <= _heater_kw(data, 0.0, at) + slack_kw


def cooler(block: pyo.Block, data: VehicleData) -> Rows:
    """A vehicle cools its pack at the ceiling and only there, with its heater off."""
    for t, cool_kw in block.cool_kw.items():
        cooling, ceiling_c = _switch(block, data, "cooling", t), data.ceiling_c[t + 1]
        yield _if(1 - cooling, cool_kw, data.power_kw[t])
        yield _if(cooling, ceiling_c - block.pack_c[t + 1], ceiling_c - data.coldest_c[t + 1])
        if t in block.heat_kw:
            yield cooling + _switch(block, data, "heating", t) <= 1


def charge_limit(block: pyo.Block, data: VehicleData) -> Rows:
    """Charging keeps to its band's line (17), (20), and a band needs its temperature (21).

    The coldest scenario binds, but for a limit that falls again in a hot pack.
    """
    base_kw, slope = float(data.pack["by_c"]["fall_base_kw"]), float(data.pack["by_c"]["fall_slope"])
    for t, charge_kw in block.charge_kw.items():
        states = [(block.pack_c[at], data.coldest_c[at]) for at in data.checks(t)]
        yield from _banded(
            charge_kw, data.bands[t], [block.band[t, band.number] for band in data.bands[t][1:]], states
        )
        for at in data.checks(t) if base_kw < FAR else ():
            excess_kw = charge_kw + slope * (block.pack_c[at] + data.spread_k[at]) - base_kw
            most_kw = data.power_kw[t] + slope * (data.hottest_c[at] + data.spread_k[at]) - base_kw
            yield _if(_charges(block, data, t), excess_kw, most_kw)


def taper(block: pyo.Block, data: VehicleData) -> Rows:
    """Charging keeps to the limit over the state of charge, which binds at a step's end while it falls."""
    if not data.tapers:
        return
    base_kw, slope = float(data.pack["by_kwh"]["fall_base_kw"]), float(data.pack["by_kwh"]["fall_slope"])
    steps = list(block.charge_kw)
    block.level_kwh = pyo.Var(steps, bounds={t: (0, data.reach_kwh[t]) for t in steps})
    before_kwh: Any = 0.0
    for t, charge_kw in block.charge_kw.items():
        level_kwh, bands = block.level_kwh[t], data.taper_bands[t]
        yield before_kwh + data.stored_kwh_per_kw[t] * charge_kw - level_kwh == 0
        higher = [block.taper_band[t, band.number] for band in bands[1:]]
        yield from _banded(charge_kw, bands, higher, [(-level_kwh, -data.reach_kwh[t])])
        if base_kw < FAR:
            yield charge_kw - slope * before_kwh <= base_kw
        before_kwh = level_kwh


def _banded(
    charge_kw: pyo.Var, bands: list[Band], higher: list[pyo.Var], states: list[tuple[Any, float]]
) -> Rows:
    """Keep charging under a curve. All bands but the first have a binary; a state is x and its least."""

    def by_band(values: list[float]) -> Any:
        if not higher:
            return values[0]
        rises = zip(pairwise(values), higher, strict=True)
        return sum(
            ((after - before) * binary for (before, after), binary in rises if after != before), values[0]
        )

    tops_kw = [max(band.limit_kw(band.high), 0.0) for band in bands]
    if (top_kw := max(tops_kw)) < charge_kw.ub:
        charge_kw.setub(top_kw)
    if higher and min(tops_kw) < charge_kw.ub:
        yield charge_kw - by_band(tops_kw) <= 0
    yield from (after - before <= 0 for before, after in pairwise(higher))
    lines = [
        (band.slope, by_band([band.base_kw + other.excess_kw(band) for other in bands]))
        for band in bands
        if band.slope and band.line_kw(band.low) < band.most_kw
    ]
    for x, least in states:
        if bands[-1].low > least + 1e-9:
            yield x - by_band([max(band.low, least) for band in bands]) >= 0
        for slope, base_kw in lines:
            yield charge_kw + (-slope) * x <= base_kw


def _drawn(block: pyo.Block, t: int) -> list[pyo.Var]:
    return [power[t] for power in (block.charge_kw, block.heat_kw, block.cool_kw) if t in power]


def _heater_kw(data: VehicleData, pack_c: Any, at: int) -> Any:
    return data.heater_base_kw - data.heater_kw_per_k * data.spread_k[at] - data.heater_kw_per_k * pack_c


def _switch(block: pyo.Block, data: VehicleData, name: str, t: int) -> Any:
    value = data.switches[name][t]
    return block.component(name)[t] if value is None else value


def _charges(block: pyo.Block, data: VehicleData, t: int) -> Any:
    """Return 1 where a step is in a band that allows charging."""
    bands = data.bands[t]
    return 1 if bands[0].number else block.band[t, bands[1].number]


def _if(switch: Any, excess: Any, most: float) -> Any:
    """Return the row that leaves no excess where a switch is 1, if one is needed. `most` is its big-M."""
    if most <= 0 or (isinstance(switch, int) and switch <= 0):
        return None
    return excess + most * switch <= most


def add_station_balance(model: pyo.ConcreteModel, envelope: Envelope) -> None:
    """The mean load is what the station supplies (2)-(4), at the cost that its block states.

    Where a vehicle is plugged in for a share of a step, the supply must still carry its whole power.
    """
    loads: dict[int, list[tuple[float, pyo.Var]]] = {}
    for index, block in model.vehicle.items():
        for name in LOADS:
            for t, power in block.component(name).items():
                loads.setdefault(t, []).append((float(envelope.fleet.share[index, t]), power))
    station = model.station = pyo.Block()
    if envelope.site:
        add_site(station, envelope.site)
        supplied_kw, room_kw = {t: [load_kw] for t, load_kw in station.load_kw.items()}, station.room_kw
    else:
        supplied_kw, room_kw = add_energy_cost(station, envelope.curves, sorted(loads)), envelope.supply_kw

    def balance(t: int) -> Any:
        mean_kw = (part * power for part, power in loads.get(t, ()))
        return pyo.quicksum([*mean_kw, *(-piece for piece in supplied_kw[t])]) == 0

    add_rows(model, "station_balance", map(balance, supplied_kw))
    shared = [t for t in sorted(loads) if min(part for part, _ in loads[t]) < 1]
    add_rows(model, "supply_limit", (pyo.quicksum(kw for _, kw in loads[t]) <= room_kw[t] for t in shared))


def add_objective(model: pyo.ConcreteModel) -> None:
    """Expected grid cost (1), and the penalties that make the target and the floor soft."""
    penalties = pyo.quicksum(block.penalty for block in model.vehicle.values())
    model.objective = pyo.Objective(expr=model.station.cost + penalties)
