"""A problem in a standard order and unit of money, so that neither can tip a search another way."""

from dataclasses import replace

import numpy as np

from scenarios.model.fleet import Indices
from scenarios.model.meter import typical_price_per_kwh
from scenarios.model.problem import Problem, Vehicle
from scenarios.site import DemandCharge
from solvers.plan import Plan

_DIGITS = 11  # significant: fewer than a change of unit leaves alike, and more than a bound is read to


class Standard:
    """In its `problem`, the stays are sorted by their figures, and a typical price is 1."""

    def __init__(self, given: Problem) -> None:
        self._unit, vehicles = typical_price_per_kwh(given), given.vehicles
        self._order = np.array(
            sorted(range(len(vehicles)), key=lambda stay: _key(vehicles[stay])), dtype=np.int64
        )
        sold, excursion = given.export_price_per_kwh, given.excursion_penalty_per_k_h
        self.problem = replace(
            given,
            vehicles=tuple(vehicles[stay] for stay in self._order),
            price_per_kwh=np.array([self._money(price) for price in given.price_per_kwh]),
            export_price_per_kwh=None if sold is None else np.array([self._money(price) for price in sold]),
            unmet_penalty_per_kwh=min(max(self._money(given.unmet_penalty_per_kwh), 1e-9), 1e12),
            excursion_penalty_per_k_h=None if excursion is None else min(self._money(excursion), 1e15),
            demand=tuple(map(self._charge, given.demand)),
        )

    def sorted(self, plan: Plan | None) -> Plan | None:
        """Return a plan for the given problem in the standard order, unless it is for other stays."""
        shape = len(self._order), self.problem.steps
        return (
            _rows(plan, self._order) if plan and plan.charge_kw.shape == plan.heat_kw.shape == shape else None
        )

    def restored(self, plan: Plan) -> Plan:
        """Return a plan for the standard problem in the given order and money."""
        bound = None if plan.lower_bound is None else plan.lower_bound * self._unit
        return replace(_rows(plan, self._order.argsort()), lower_bound=bound)

    def _money(self, amount: float) -> float:
        return float(f"{amount / self._unit:.{_DIGITS}g}")

    def _charge(self, charge: DemandCharge) -> DemandCharge:
        tiers = tuple(
            tier.model_copy(update={"cost": self._money(tier.cost), "per_kw": self._money(tier.per_kw)})
            for tier in charge.tiers
        )
        return charge.model_copy(update={"tiers": tiers, "paid": self._money(charge.paid)})


def _key(vehicle: Vehicle) -> tuple[int, str, str]:
    return vehicle.departure_step, vehicle.model_dump_json(exclude={"id"}), vehicle.id


def _rows(plan: Plan, order: Indices) -> Plan:
    hold_c = None if plan.heat_setpoint_c is None else plan.heat_setpoint_c[order]
    return replace(plan, charge_kw=plan.charge_kw[order], heat_kw=plan.heat_kw[order], heat_setpoint_c=hold_c)
