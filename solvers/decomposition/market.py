"""The state of a search: every stay's plan, the site's schedule, and the prices that join them."""

from copy import copy
from typing import Self

import numpy as np

from scenarios.model.bill import bill, unbilled_top_kw
from scenarios.model.cost_curves import Curves, convex, curves_between
from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Flags, Indices
from scenarios.model.meter import spare_sun_kw, usual_price
from scenarios.model.shortfall import SHORT_KWH, Hinges
from scenarios.world import Floats
from solvers.decomposition.master import Master
from solvers.milp.site_program import peak_tie_break_per_kw
from solvers.vehicle.jit import FAR, Records
from solvers.vehicle.pricing import Candidate, Pricing
from solvers.vehicle.quote import OWN, ROW, quote, update_prices


class Market:
    """`rows` is `ROW[1 + limit, step]`: the fleet's mean load, and then each limit."""

    def __init__(self, depot: Depot, master: Master, kinds: list[Pricing]) -> None:
        fleet, limits, site, self.tiers = depot.fleet, depot.limits, master.site, master.highest_tiers
        self._depot, self._site, self._energy_curves = depot, site, convex(site.curves)
        self._columns = np.ascontiguousarray(np.stack([limits.per_kw.T, limits.per_plug.T], axis=2))
        self._takes_turns = bool(limits.per_plug.any())
        self.own = np.zeros(fleet.parked.shape, OWN)
        self.own["share"] = fleet.share
        self.rows = np.zeros((1 + len(limits.room), depot.problem.steps), ROW)
        self.plans: dict[int, Candidate] = {}
        for kind in kinds:
            self.own["plug_kw"][kind.stays] = kind.plug_kw[kind.stays]
            self.rows["use"] += np.vstack([kind.reserved_mean_kw, limits.per_kw @ kind.reserved_kw])
            for stay in kind.stays.tolist():
                self.take(stay, kind.idle(stay))
        # What no command can stop, such as a cabin, is left to the protection where it passes a limit.
        self.rows["use"][1:] = np.minimum(self.rows["use"][1:], limits.room)
        self.size_kw = max(float(self.own["plug_kw"].max()), TOLERANCE)  # of the fleet's load
        self.battery_kw, self.curves = np.zeros(depot.problem.steps), self._energy_curves
        self.settle(self.battery_kw, None)

    def copy(self) -> Self:
        other = copy(self)
        other.own, other.rows, other.plans = self.own.copy(), self.rows.copy(), self.plans.copy()
        return other

    def take(self, stay: int, plan: Candidate) -> None:
        """Replace a stay's plan."""
        self.plans[stay] = plan
        self.book(stay, plan.booked_kw, plan.mean_kw)

    def book(self, stay: int, booked_kw: Floats, mean_kw: Floats) -> None:
        """Replace a stay's part in the rows."""
        span = self._depot.fleet.span(stay)
        own, use = self.own[stay, span], self.rows["use"][:, span]
        use[0] += mean_kw - own["mean_kw"]
        use[1:] += self._columns[stay, :, :1] * (booked_kw - own["booked_kw"])
        if self._takes_turns:
            use[1:] += self._columns[stay, :, 1:] * (
                1.0 * (booked_kw > TOLERANCE) - (own["booked_kw"] > TOLERANCE)
            )
        own["booked_kw"], own["mean_kw"] = booked_kw, mean_kw

    def quote(self, stay: int, hard: bool) -> Records:
        """Return what a stay's power costs in each of its steps. A `hard` quote offers only the room left."""
        span = self._depot.fleet.span(stay)
        return quote(
            *self.curves, self.rows, self._columns[stay], self.own[stay, span], span.start, float(hard)
        )

    def settle(self, battery_kw: Floats, load_kw: Floats | None, top_kw: float = FAR) -> None:
        """Take the site's schedule: its battery, the peaks billed for a mean load, and a highest draw."""
        problem, (edges_kw, cost_per_kw) = self._depot.problem, self._energy_curves
        self.battery_kw, spread_kw = battery_kw, self.spread_kw()
        self.rows["room"][1:] = self._depot.limits.room_beside(problem, battery_kw)
        cap_kw = top_kw + self._sun_kw() - battery_kw
        if problem.demand and load_kw is not None:
            cap_kw = np.minimum(cap_kw, unbilled_top_kw(problem, load_kw + spread_kw, battery_kw) - spread_kw)
        edges_kw = np.column_stack([edges_kw[:, :-1], np.full(problem.steps, 2 * FAR)])
        edges_kw, _ = curves_between((edges_kw - battery_kw[:, None], cost_per_kw), 0.0, cap_kw)
        # A piece that lies under no load offers nothing at its price.
        first = (edges_kw[:, 1:-1] <= 1e-9).sum(axis=1, keepdims=True)
        cost_per_kw = np.maximum(cost_per_kw, np.take_along_axis(cost_per_kw, first, axis=1))
        self.curves = np.ascontiguousarray(edges_kw), np.ascontiguousarray(cost_per_kw)

    def stiffen(self, stiffness: float, of_load: float | None = None) -> None:
        """At a stiffness of 1, a price doubles where its row is passed by its room, or the fleet's load.

        The mean load has the same stiffness, unless `of_load` gives another.
        """
        limits, plug_kw = self._depot.limits, max(self.own["plug_kw"].max(), TOLERANCE)
        per_kw = np.append(1.0, limits.per_kw.max(axis=1) + limits.per_plug.max(axis=1) / plug_kw).clip(1e-9)
        size = np.minimum(
            per_kw * self.size_kw, np.append(np.inf, limits.room.max(axis=1)).clip(per_kw * plug_kw)
        )
        usual = usual_price(self._depot.problem) / per_kw
        self.rows["stiffness"] = (
            stiffness * np.maximum(np.abs(self.rows["price"]), usual[:, None]) / size[:, None]
        )
        if of_load is not None:
            self.rows["stiffness"][0] *= of_load / stiffness

    def update_prices(self) -> None:
        update_prices(*self.curves, self.rows)

    def spread_kw(self) -> Floats:
        """Return how far the stays' highest load lies over their mean."""
        spread_kw = np.zeros(self._depot.problem.steps)
        for stay, plan in self.plans.items() if self._depot.problem.demand else ():
            spread_kw[self._depot.fleet.span(stay)] += plan.highest_kw - plan.mean_kw
        return spread_kw

    def stored_kwh(self) -> Floats:
        """Return what the plans store, `[scenario, stay]`."""
        stored_kwh = np.zeros((len(self._depot.weights), self._depot.fleet.size))
        for stay, plan in self.plans.items():
            stored_kwh[:, stay] = plan.stored_kwh
        return stored_kwh

    def short(self) -> Flags:
        """Return which stays miss their target in every scenario."""
        return self.stored_kwh().max(axis=0) < self._depot.shortfall.wanted_kwh - SHORT_KWH

    def hinges(self) -> Hinges:
        """Return the cost of each stay's shortfall, around its present plan."""
        depot = self._depot
        return depot.shortfall.hinges(np.arange(depot.fleet.size), self.stored_kwh(), depot.weights)

    def excess(self) -> float:
        """Return the most by which a limit is passed."""
        return float((self.rows["use"] - self.rows["room"])[1:].max())

    def peak_kw(self) -> float:
        """Return the highest draw in the mean scenario."""
        return max(float((self.rows["use"][0] + self.battery_kw - self._sun_kw()).max()), 0.0)

    def objective(self) -> float:
        """Return what the search minimises: the bill, the stays' own costs, and the tie-break on the peak."""
        depot, stays = self._depot, np.array(list(self.plans))
        cost = bill(depot.problem, self.rows["use"][0], self.battery_kw, self.spread_kw()).objective
        cost += (depot.weights @ depot.shortfall.cost(stays, self.stored_kwh()[:, stays])).sum()
        cost += sum(plan.cost for plan in self.plans.values())
        return float(cost + peak_tie_break_per_kw(self._site) * self.peak_kw())

    def curves_for(self, stays: Indices, later: Indices) -> Curves:
        """Return the cost of some stays' bookings, up to their share of the room.

        They share what is spare or lacking with the `later` ones, by the power that each has and could have.
        """
        own, per_kw = self.own[stays], self._columns[stays[0], :, :1]
        weight_kw = self.own["booked_kw"] + 0.1 * self.own["plug_kw"] + 1e-12
        booked_kw, ours_kw = own["booked_kw"].sum(axis=0), weight_kw[stays].sum(axis=0)
        spare = (self.rows["room"] - self.rows["use"])[1:] * ours_kw
        with np.errstate(divide="ignore", invalid="ignore"):
            spare_kw = spare / (per_kw * ours_kw + self._depot.limits.per_kw[:, later] @ weight_kw[later])
        spare_kw = np.where(per_kw > 0, spare_kw, FAR).min(axis=0)
        under_cap_kw = (
            (self.curves[0][:, -1] - self.rows["use"][0]) * ours_kw / (ours_kw + weight_kw[later].sum(axis=0))
        )
        top_kw = np.minimum(booked_kw + np.minimum(spare_kw, under_cap_kw), own["plug_kw"].sum(axis=0) + 1.0)
        edges_kw = (self.curves[0] - (self.rows["use"][0] - booked_kw)[:, None]).clip(
            0, top_kw.clip(0)[:, None]
        )
        edges_kw[:, 0], edges_kw[:, -1] = 0.0, top_kw.clip(0)
        return edges_kw, self.curves[1]

    def _sun_kw(self) -> Floats:
        problem = self._depot.problem
        return problem.probability @ spare_sun_kw(problem)
