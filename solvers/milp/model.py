"""The paper's two-stage stochastic MILP in its scenario-free form: one function for each constraint family.

Numbers in brackets are the paper's equations. `pack_c` is the temperature in the coldest scenario, and
`pack_c + spread_k` that in the warmest: see `solvers.envelope`.
"""

import numpy as np
import pyomo.core as pyo

from scenarios.world import Floats
from solvers.envelope import Envelope
from solvers.milp.program import Effort
from solvers.milp.vehicle_data import Pattern, VehicleData
from solvers.station import Curves


def build_model(
    envelope: Envelope, curves: Curves, effort: Effort, pattern: Pattern | None = None
) -> pyo.ConcreteModel:
    """Return the model of vehicles whose load costs what `curves` say. With a pattern, it is an LP."""
    model = pyo.ConcreteModel()
    model.vehicle = pyo.Block(range(envelope.fleet.size))
    for index, block in model.vehicle.items():
        effort.check()
        data = VehicleData(envelope, index, pattern)
        add_powers(block, data)
        add_state_of_charge(block, data, data.vehicle.wanted_kwh)
        add_temperature_range(block, data)
        add_heat_balance(block, data)
        add_heater_limit(block, data)
        add_regimes(block, data)
        add_charge_limit(block, data)
        add_cold_charging_rule(block, data)
    add_station_balance(model, *curves)
    add_objective(model)
    return model


def add_powers(block: pyo.Block, data: VehicleData) -> None:
    """Charging and heating share the plug (5), and exist only during the stay (6)."""
    block.charge_kw = pyo.Var(data.steps, bounds=lambda _, t: (0, data.power_kw[t] * (data.highest_c[t] > 0)))
    block.heat_kw = pyo.Var(data.steps, bounds=lambda _, t: (0, data.power_kw[t] * data.may_heat[t]))

    @block.Constraint([t for t in data.steps if data.highest_c[t] > 0 and data.may_heat[t]])
    def plug_limit(block: pyo.Block, t: int) -> object:
        return block.charge_kw[t] + block.heat_kw[t] <= data.vehicle.max_power_kw


def add_state_of_charge(block: pyo.Block, data: VehicleData, wanted_kwh: float) -> None:
    """A pack reaches its target or pays, and never passes full (7)-(10). SoC only rises, so the end tells."""
    block.unmet_kwh = pyo.Var(bounds=(0, wanted_kwh))
    block.stored_kwh = pyo.Var(bounds=(0, max(data.vehicle.room_kwh, wanted_kwh)))
    charged_kwh = pyo.quicksum(data.stored_kwh_per_kw * power for power in block.charge_kw.values())
    block.storage = pyo.Constraint(expr=charged_kwh - block.stored_kwh == 0)
    block.target = pyo.Constraint(expr=block.stored_kwh + block.unmet_kwh >= wanted_kwh)
    block.penalty = pyo.Expression(expr=data.unmet_penalty_per_kwh * block.unmet_kwh)


def add_temperature_range(block: pyo.Block, data: VehicleData) -> None:
    """A pack starts at its arrival temperature (15) and stays in range (14), or pays under a soft floor.

    The bounds are the reachable range, which holds the arrival, the ceiling and a firm floor.
    """
    block.pack_c = pyo.Var(data.instants, bounds=lambda _, at: (data.coldest_c[at], data.hottest_c[at]))
    soft = [at for at in data.instants[1:] if data.coldest_c[at] < data.floor_c[at]]
    block.under_floor_k = pyo.Var(soft, bounds=lambda _, at: (0, data.floor_c[at] - data.coldest_c[at]))

    @block.Constraint(soft)
    def floor(block: pyo.Block, at: int) -> object:
        return block.pack_c[at] + block.under_floor_k[at] >= data.floor_c[at]

    block.penalty.expr += data.excursion_penalty_per_k * pyo.quicksum(block.under_floor_k.values())


def add_heat_balance(block: pyo.Block, data: VehicleData) -> None:
    """A pack loses heat to the air, and gains the heater's and the charger's waste (13)."""

    @block.Constraint(data.steps)
    def heat_balance(block: pyo.Block, t: int) -> object:
        warming_k = data.heat_k_per_kw * block.heat_kw[t] + data.charge_k_per_kw * block.charge_kw[t]
        return warming_k + data.keep * block.pack_c[t] - block.pack_c[t + 1] == -data.drift_k[t]


def add_heater_limit(block: pyo.Block, data: VehicleData) -> None:
    """The heater's limit falls as the pack warms, so the warmest scenario binds (16)."""
    base_kw, kw_per_k = data.vehicle.heater_base_kw, data.vehicle.heater_kw_per_k

    @block.Constraint([(t, at) for t, at in data.checks if data.may_heat[t]])
    def heater_limit(block: pyo.Block, t: int, at: int) -> object:
        return block.heat_kw[t] + kw_per_k * block.pack_c[at] <= base_kw - kw_per_k * data.spread_k[at]


def add_regimes(block: pyo.Block, data: VehicleData) -> None:
    """`warm` needs the setpoint in every scenario (21): it is 1 - v. `thawed` needs 0 °C.

    Each exists only where the reachable range leaves a choice, and that range gives its big-M.
    """
    setpoint_c = data.vehicle.setpoint_c
    block.warm = pyo.Var(
        [t for t in data.steps if data.lowest_c[t] < setpoint_c <= data.highest_c[t]], within=pyo.Binary
    )
    block.thawed = pyo.Var(
        [t for t in data.steps if data.lowest_c[t] < 0 < data.highest_c[t]], within=pyo.Binary
    )

    @block.Constraint([(t, at) for t, at in data.checks if t in block.warm or t in block.thawed])
    def regime_needs_temperature(block: pyo.Block, t: int, at: int) -> object:
        lowest_c = data.coldest_c[at]
        thawing_k = -min(lowest_c, 0) * block.thawed[t] if t in block.thawed else 0
        warming_k = max(setpoint_c - max(lowest_c, 0), 0) * block.warm[t] if t in block.warm else 0
        return block.pack_c[at] - thawing_k - warming_k >= lowest_c

    @block.Constraint([t for t in block.warm if t in block.thawed])
    def warm_is_thawed(block: pyo.Block, t: int) -> object:
        return block.warm[t] <= block.thawed[t]


def add_charge_limit(block: pyo.Block, data: VehicleData) -> None:
    """The charge limit rises as the pack warms, so the coldest scenario binds (17)."""
    base_kw, kw_per_k = data.vehicle.charge_base_kw, data.vehicle.charge_kw_per_k

    @block.Constraint(
        [(t, at) for t, at in data.checks if data.highest_c[t] > 0 and not data.cold_rule_suffices(t, at)]
    )
    def charge_limit(block: pyo.Block, t: int, at: int) -> object:
        lowest_kw = base_kw + kw_per_k * data.coldest_c[at]
        return _unless_frozen(block, t, block.charge_kw[t] - kw_per_k * block.pack_c[at], base_kw, lowest_kw)


def add_cold_charging_rule(block: pyo.Block, data: VehicleData) -> None:
    """Unless it is warm, a pack charges in proportion to its temperature, and frozen not at all (20)."""
    setpoint_c, kw_per_k = data.vehicle.setpoint_c, data.vehicle.cold_charge_kw_per_k

    @block.Constraint(
        [(t, at) for t, at in data.checks if data.lowest_c[t] < setpoint_c and data.highest_c[t] > 0]
    )
    def cold_limit(block: pyo.Block, t: int, at: int) -> object:
        excess_kw = block.charge_kw[t] - kw_per_k * block.pack_c[at]
        if t in block.warm:
            excess_kw -= data.warm_gain_kw(t) * block.warm[t]
        return _unless_frozen(block, t, excess_kw, 0.0, kw_per_k * data.coldest_c[at])

    @block.Constraint(sorted({*block.warm, *block.thawed}))
    def regime_limit(block: pyo.Block, t: int) -> object:
        warm_kw = data.most_charge_kw(t, data.highest_c[t])
        cold_kw = min(kw_per_k * min(setpoint_c, data.highest_c[t]), warm_kw)
        slow_kw = block.charge_kw[t] - ((warm_kw - cold_kw) * block.warm[t] if t in block.warm else 0)
        return slow_kw - cold_kw * block.thawed[t] <= 0 if t in block.thawed else slow_kw <= cold_kw


def _unless_frozen(
    block: pyo.Block, t: int, excess_kw: pyo.NumericValue, base_kw: float, lowest_kw: float
) -> object:
    """Return `excess_kw <= base_kw`. Where that limit can fall below zero, it is lifted for a frozen pack."""
    if lowest_kw >= 0:
        return excess_kw <= base_kw
    return excess_kw - lowest_kw * block.thawed[t] <= base_kw - lowest_kw


def add_station_balance(model: pyo.ConcreteModel, edges_kw: Floats, cost_per_kw: Floats) -> None:
    """The load fills the pieces of each step's cost curve, which end at the supply (2)-(4).

    The curve is the second stage, solved beforehand: the expected cost of the grid's wait-and-see draw.
    """
    powers: dict[int, list[pyo.Var]] = {}
    for block in model.vehicle.values():
        for power_kw in (block.charge_kw, block.heat_kw):
            for t, power in power_kw.items():
                powers.setdefault(t, []).append(power)
    width_kw = np.diff(edges_kw)
    pieces = {t: np.flatnonzero(width_kw[t] > 0).tolist() or [0] for t in sorted(powers)}
    model.supplied_kw = pyo.Var(
        [(t, piece) for t in pieces for piece in pieces[t]], bounds=lambda _, *key: (0, float(width_kw[key]))
    )

    @model.Constraint(list(pieces))
    def station_balance(model: pyo.ConcreteModel, t: int) -> object:
        return pyo.quicksum([*powers[t], *(-model.supplied_kw[t, piece] for piece in pieces[t])]) == 0

    model.expected_cost = pyo.Expression(
        expr=pyo.quicksum(float(cost_per_kw[key]) * power for key, power in model.supplied_kw.items())
    )


def add_objective(model: pyo.ConcreteModel) -> None:
    """Expected grid cost (1), and the penalties that make the target and the floor soft."""
    penalties = pyo.quicksum(block.penalty for block in model.vehicle.values())
    model.objective = pyo.Objective(expr=model.expected_cost + penalties)
