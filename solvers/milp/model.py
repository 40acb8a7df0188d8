"""The paper's two-stage stochastic MILP in its scenario-free form: one function for each constraint family.

Numbers in brackets are the paper's equations. `pack_c` is the temperature in the coldest scenario, and
`pack_c + spread_k` that in the warmest: see `solvers.envelope`.
"""

import numpy as np
import pyomo.core as pyo

from scenarios.world import Floats
from solvers.envelope import Envelope
from solvers.milp.program import Effort
from solvers.station import Curves


class VehicleData:
    """One vehicle's rows of the envelope, as the plain numbers that Pyomo is quick with."""

    def __init__(self, envelope: Envelope, index: int) -> None:
        fleet = envelope.fleet
        problem = fleet.problem
        self.vehicle = problem.vehicles[index]
        self.steps = range(self.vehicle.arrival_step, self.vehicle.departure_step)
        self.instants = range(self.steps.start, self.steps.stop + 1)
        # The instants at which a step's limits hold: its start, and in continuous physics its end too.
        ends = (0, 1) if problem.physics == "continuous" else (0,)
        self.checked = {step: [step + end for end in ends] for step in self.steps}
        self.checks = [(step, at) for step in self.steps for at in self.checked[step]]

        self.keep = float(fleet.keep[index])
        self.heat_k_per_kw = float(fleet.heat_k_per_kw[index])
        self.charge_k_per_kw = float(fleet.charge_k_per_kw[index])
        self.stored_kwh_per_kw = float(fleet.stored_kwh_per_kw[index])
        self.drift_k, self.spread_k = envelope.drift_k[index].tolist(), envelope.spread_k[index].tolist()
        self.floor_c, self.coldest_c = envelope.floor_c[index].tolist(), envelope.coldest_c[index].tolist()
        self.hottest_c = np.maximum(envelope.hottest_c[index], self.coldest_c).tolist()
        self.power_kw, self.may_heat = envelope.power_kw[index].tolist(), envelope.may_heat[index].tolist()
        self.unmet_penalty_per_kwh = problem.unmet_penalty_per_kwh
        self.excursion_penalty_per_k = envelope.excursion_penalty_per_k_h * problem.step_h

    def lowest_c(self, step: int) -> float:
        """Return the lowest temperature that can limit a step's charging."""
        return min(self.coldest_c[at] for at in self.checked[step])

    def highest_c(self, step: int) -> float:
        """Return the highest temperature that can limit a step's charging."""
        return min(self.hottest_c[at] for at in self.checked[step])

    def most_charge_kw(self, step: int, pack_c: float) -> float:
        """Return the charge limit without the cold rule."""
        vehicle = self.vehicle
        return min(self.power_kw[step], vehicle.charge_base_kw + vehicle.charge_kw_per_k * pack_c)


def build_model(envelope: Envelope, curves: Curves, effort: Effort) -> pyo.ConcreteModel:
    """Return the model of vehicles whose load costs what `curves` say (see `station.cost_curves`)."""
    model = pyo.ConcreteModel()
    model.vehicle = pyo.Block(range(envelope.fleet.size))
    for index, block in model.vehicle.items():
        effort.check()
        data = VehicleData(envelope, index)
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
    block.charge_kw = pyo.Var(data.steps, bounds=lambda _, t: (0, data.power_kw[t] * (data.highest_c(t) > 0)))
    block.heat_kw = pyo.Var(data.steps, bounds=lambda _, t: (0, data.power_kw[t] * data.may_heat[t]))

    @block.Constraint(data.steps)
    def plug_limit(block: pyo.Block, t: int) -> object:
        return block.charge_kw[t] + block.heat_kw[t] <= data.vehicle.max_power_kw


def add_state_of_charge(block: pyo.Block, data: VehicleData, wanted_kwh: float) -> None:
    """A pack reaches its target or pays, and never passes full (7)-(10). SoC only rises, so the end tells."""
    block.unmet_kwh = pyo.Var(bounds=(0, wanted_kwh))
    block.stored_kwh = pyo.Var(bounds=(0, max(data.vehicle.room_kwh, wanted_kwh)))
    charged_kwh = pyo.quicksum(data.stored_kwh_per_kw * power for power in block.charge_kw.values())
    block.storage = pyo.Constraint(expr=block.stored_kwh == charged_kwh)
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
        return block.pack_c[t + 1] - data.keep * block.pack_c[t] - warming_k == data.drift_k[t]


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
        [t for t in data.steps if data.lowest_c(t) < setpoint_c <= data.highest_c(t)], within=pyo.Binary
    )
    block.thawed = pyo.Var(
        [t for t in data.steps if data.lowest_c(t) < 0 < data.highest_c(t)], within=pyo.Binary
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

    @block.Constraint([(t, at) for t, at in data.checks if data.highest_c(t) > 0])
    def charge_limit(block: pyo.Block, t: int, at: int) -> object:
        relief_kw = _frozen_relief_kw(block, t, base_kw + kw_per_k * data.coldest_c[at])
        return block.charge_kw[t] - kw_per_k * block.pack_c[at] - relief_kw <= base_kw


def add_cold_charging_rule(block: pyo.Block, data: VehicleData) -> None:
    """Unless it is warm, a pack charges in proportion to its temperature, and frozen not at all (20)."""
    setpoint_c, kw_per_k = data.vehicle.setpoint_c, data.vehicle.cold_charge_kw_per_k
    ruled = {t for t in data.steps if data.lowest_c(t) < setpoint_c and data.highest_c(t) > 0}

    @block.Constraint([(t, at) for t, at in data.checks if t in ruled])
    def cold_limit(block: pyo.Block, t: int, at: int) -> object:
        relief_kw = _frozen_relief_kw(block, t, kw_per_k * data.coldest_c[at])
        if t in block.warm:
            relief_kw += _warm_gain_kw(data, t) * block.warm[t]
        return block.charge_kw[t] - kw_per_k * block.pack_c[at] - relief_kw <= 0

    @block.Constraint([t for t in data.steps if t in block.warm or t in block.thawed])
    def regime_limit(block: pyo.Block, t: int) -> object:
        warm_kw = data.most_charge_kw(t, data.highest_c(t))
        cold_kw = min(kw_per_k * min(setpoint_c, data.highest_c(t)), warm_kw)
        limit_kw = cold_kw * block.thawed[t] if t in block.thawed else cold_kw
        return block.charge_kw[t] <= limit_kw + (
            (warm_kw - cold_kw) * block.warm[t] if t in block.warm else 0
        )


def _frozen_relief_kw(block: pyo.Block, t: int, lowest_limit_kw: float) -> pyo.NumericValue:
    """Lift a limit that can be negative to zero, for a frozen pack."""
    return -lowest_limit_kw * (1 - block.thawed[t]) if lowest_limit_kw < 0 else 0


def _warm_gain_kw(data: VehicleData, t: int) -> float:
    """Return the most by which a warm pack's charging can pass the cold rule's line: its big-M."""
    vehicle = data.vehicle
    corners_c = [vehicle.setpoint_c, data.highest_c(t)]
    if vehicle.charge_kw_per_k:
        plug_c = (data.power_kw[t] - vehicle.charge_base_kw) / vehicle.charge_kw_per_k
        corners_c.append(min(max(plug_c, corners_c[0]), corners_c[1]))
    return max(0, *(data.most_charge_kw(t, at_c) - vehicle.cold_charge_kw_per_k * at_c for at_c in corners_c))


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
        return pyo.quicksum(model.supplied_kw[t, piece] for piece in pieces[t]) == pyo.quicksum(powers[t])

    model.expected_cost = pyo.Expression(
        expr=pyo.quicksum(float(cost_per_kw[key]) * power for key, power in model.supplied_kw.items())
    )


def add_objective(model: pyo.ConcreteModel) -> None:
    """Expected grid cost (1), and the penalties that make the target and the floor soft."""
    penalties = pyo.quicksum(block.penalty for block in model.vehicle.values())
    model.objective = pyo.Objective(expr=model.expected_cost + penalties)
