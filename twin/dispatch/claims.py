"""One plugged vehicle's share of the supply until the step ends, and the order that gives it that.

Where every claim passes, a conditional stands for `min` or `max`, which take ten times as long.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from scenarios.model.problem import pull
from scenarios.model.shortage import Plugged
from scenarios.world import Physics, Stay
from twin.dispatch.course import Course
from twin.dispatch.foresight import outcome
from twin.dispatch.open_loop import order_for
from twin.dispatch.reference import Leg, needed_c
from twin.station.charger import cabin_order
from twin.station.physics import PlainPack, State, heater_limit_kw, waste
from twin.station.signals import Order, PackReading

_DONE_KWH = 1e-7
_BEHIND_KWH = 0.01
_WORTH_A_START_KWH = 0.1
_ON_TARGET_K = 0.02
_HURRY = 0.25  # of the time left in the step
_TRUST = 0.5  # of the room that the plan leaves for later
_HEATER_TRUST = 0.8  # of the heater's power, when warming for departure at the last moment


@dataclass(slots=True)
class Moment:
    """When a claim is made."""

    now_h: float
    step_end_h: float
    step: int  # of the plan
    row: int  # of `Leg.hold_c`
    air_c: float
    colder_k: float  # than the plan expected
    physics: Physics
    heaters_off: bool


class Claim(ABC):
    """Each round takes what the supply has to spare, and returns what is left of it."""

    def __init__(
        self, stay: Stay, pack: PlainPack, leg: Leg | None, state: PackReading, moment: Moment
    ) -> None:
        self.stay, self.pack, self.state = stay, pack, state
        self._leg, self._moment, self._sampled = leg, moment, moment.physics == "paper"
        left_h = moment.step_end_h - moment.now_h
        if 1e-6 < stay.departure_h - moment.now_h < left_h:
            left_h = stay.departure_h - moment.now_h
        self._left_h = left_h if left_h > 1e-6 else 1e-6
        self._kwh_per_kw = self._left_h * pack.charge_efficiency
        self._heats = state.heater_works and not moment.heaters_off and pack.heater != "none"
        goal_soc = stay.target_soc if stay.target_soc < pack.max_soc else pack.max_soc
        self._short_kwh = (goal_soc - state.soc) * pack.capacity_kwh
        self._wanted_kwh = self._short_kwh + (leg.surplus_kwh if leg else 0.0)
        self._goal_soc = goal_soc
        self.planned_soc = leg.end_soc if leg and leg.end_soc < goal_soc else goal_soc
        self.plugged = Plugged(stay, state.soc, stay.departure_h - moment.now_h, state.offered)

    @abstractmethod
    def keep_safe(self, spare_kw: float) -> float:
        """Open with what the cabin and the cooler take, and the heat for `min_c` and a warm departure."""

    @abstractmethod
    def follow(self, spare_kw: float, or_nothing: bool = False) -> float:
        """Claim what the plan gives the vehicle in this step, as far as it is still wanted.

        With `or_nothing`, no thermostat is set whose heat does not fit.
        """

    def behind_soc(self) -> float:
        """Return how far under `planned_soc` the rest of the plan would leave the vehicle."""
        behind_soc = self._missing_kwh() / self.pack.capacity_kwh - (self._goal_soc - self.planned_soc)
        return behind_soc if behind_soc > 1e-9 else 0.0

    def make_up(self, spare_kw: float, up_to_soc: float) -> float:
        """Claim what the rest of the plan would leave missing of `up_to_soc`, but not past the target."""
        if spare_kw <= 1e-6:
            return spare_kw
        left_kwh = (
            (self._goal_soc - up_to_soc) * self.pack.capacity_kwh if up_to_soc < self._goal_soc else 0.0
        )
        return self._add(self._missing_kwh() - left_kwh, spare_kw)

    @abstractmethod
    def _missing_kwh(self) -> float:
        """Return what to add to the plan now, for the target."""

    @abstractmethod
    def _add(self, kwh: float, spare_kw: float) -> float:
        """Claim so much on top of the plan, within this step."""

    def _planned_kw(self) -> float:
        return self._leg.orders[self._moment.step].charge_kw if self._leg else 0.0

    @abstractmethod
    def get_ahead(self, spare_kw: float) -> float:
        """Claim all that the vehicle is short of, whatever the plan."""

    @abstractmethod
    def order(self) -> Order: ...

    def _floor_c(self) -> float:
        """Return the coldest that the pack may be as the step ends."""
        pack = self.pack
        if pack.departure_c is None:
            return pack.min_c
        heat_kw = min(heater_limit_kw(pack, pack.departure_c), pack.max_power_kw - self.stay.pack.cabin_kw)
        settles_c = self._moment.air_c + _HEATER_TRUST * pack.heater_efficiency * heat_kw / pack.loss_kw_per_k
        after_h = self.stay.departure_h - self._moment.step_end_h
        if self._sampled:  # a thermostat gets there only as its step ends
            after_h -= self._left_h
        keep = max(1 - pull(self.stay.pack, max(after_h, 0.0), "continuous"), 1e-9)
        return max(min(settles_c + (pack.departure_c - settles_c) / keep, pack.departure_c), pack.min_c)

    def _leaves_cold(self) -> bool:
        """Whether the pack, left alone, would miss its `departure_c`."""
        if self.pack.departure_c is None:
            return False
        return self._drifts_to_c(max(self.stay.departure_h - self._moment.now_h, 0.0)) < self.pack.departure_c

    def _drifts_to_c(self, span_h: float) -> float:
        pack_c = self.state.pack_c
        return pack_c + pull(self.stay.pack, span_h, "continuous") * (self._moment.air_c - pack_c)

    def _charging_c(self, charge_kw: float) -> float:
        return min(needed_c(self.stay.pack, charge_kw), self.pack.setpoint_c)


class PowerClaim(Claim):
    """For the paper's vehicle, whose two powers are set so that it lands on its targets as the step ends."""

    def keep_safe(self, spare_kw: float) -> float:
        pack, pack_c, air_c = self.pack, self.state.pack_c, self._moment.air_c
        self._charge_kw = self._heat_kw = 0.0
        self._hold_c = self._floor_c()
        self._pull = pull(self.stay.pack, self._left_h, self._moment.physics)
        spare_kw -= self.state.cabin_kw
        if pack_c > pack.max_c - 1.0:
            gain_kw = waste(pack) * pack.max_power_kw + pack.loss_kw_per_k * (air_c - pack.max_c)
            spare_kw -= pack.cooler_kw if gain_kw > 0 else 0.0
        spare_kw = spare_kw if spare_kw > 0.0 else 0.0
        falls = pack_c + self._pull * (air_c - pack_c) < self._hold_c
        return self._take(0.0, spare_kw) if falls else spare_kw

    def follow(self, spare_kw: float, or_nothing: bool = False) -> float:
        leg, step = self._leg, self._moment.step
        if leg is None or leg.hold_c is None or not (self._wanted_kwh > _DONE_KWH or self._leaves_cold()):
            return spare_kw
        charge_kw = leg.orders[step].charge_kw if self._wanted_kwh > _DONE_KWH else 0.0
        if charge_kw and charge_kw * self._kwh_per_kw > self._wanted_kwh:
            charge_kw = self._wanted_kwh / self._kwh_per_kw
        return self._raise_to(charge_kw, leg.hold_c.item(self._moment.row, step), spare_kw)

    def _missing_kwh(self) -> float:
        later_kwh = self._leg.later_kwh[self._moment.step] if self._leg else 0.0
        missing_kwh = self._short_kwh - later_kwh - self._planned_kw() * self._kwh_per_kw
        return missing_kwh if missing_kwh > _BEHIND_KWH or later_kwh <= 1e-6 else 0.0

    def _add(self, kwh: float, spare_kw: float) -> float:
        if kwh <= 1e-6:
            return spare_kw
        charge_kw = self._planned_kw() + kwh / self._kwh_per_kw
        return self._raise_to(charge_kw, self._charging_c(charge_kw), spare_kw)

    def get_ahead(self, spare_kw: float) -> float:
        """It gets no heat for that, which would use up the room that is to be saved."""
        return self._raise_to(max(self._short_kwh, 0.0) / self._kwh_per_kw, self._hold_c, spare_kw)

    def order(self) -> Order:
        """A pack that is on target gets its whole heater, so that it stays there whatever its real loss."""
        if not self._heats:
            return Order(self._charge_kw)
        on_target = self.state.pack_c >= self._hold_c - _ON_TARGET_K
        return Order(self._charge_kw, math.inf if on_target else self._heat_kw, self._hold_c)

    def _raise_to(self, charge_kw: float, hold_c: float, spare_kw: float) -> float:
        """Claim anew if a charge or a temperature is over what has been claimed."""
        if hold_c > self._hold_c:
            self._hold_c = hold_c
        elif charge_kw <= self._charge_kw:
            return spare_kw
        return self._take(charge_kw if charge_kw > self._charge_kw else self._charge_kw, spare_kw)

    def _take(self, charge_kw: float, spare_kw: float) -> float:
        """Claim power for a charge and for the temperature to hold, heat first."""
        pack, pack_c, air_c = self.pack, self.state.pack_c, self._moment.air_c
        hold_c, k, lost = self._hold_c, self._pull, waste(pack)
        spare_kw += self._charge_kw + self._heat_kw
        plug_kw = pack.max_power_kw - self.state.cabin_kw
        budget_kw = spare_kw if spare_kw < plug_kw else plug_kw
        limit_kw = takes_kw = 0.0
        if charge_kw:
            limit_kw = pack.limit_c.kw_at(pack_c)
            charge_kw = charge_kw if charge_kw < budget_kw else budget_kw
            takes_kw = charge_kw if charge_kw < limit_kw else limit_kw

        # The heat that lands on `hold_c` as the step ends; or, for a pack that coasts down to it, holds it.
        settles_c = pack_c + (hold_c - pack_c) / k
        if not self._sampled and pack_c > hold_c:
            coasts_c = air_c + lost * takes_kw / pack.loss_kw_per_k
            settles_c = hold_c if settles_c > coasts_c else settles_c
        if charge_kw > limit_kw + 1e-3 and not self._sampled:  # too cold for its charge: mend that early
            short_k = min(needed_c(self.stay.pack, charge_kw), hold_c) - pack_c
            settles_c = max(settles_c, pack_c + short_k / (_HURRY * k))
        gain_kw = pack.loss_kw_per_k * (settles_c - air_c)
        heat_kw = (gain_kw - lost * takes_kw) / pack.heater_efficiency
        if heat_kw + takes_kw > budget_kw and pack.heater_efficiency > lost:
            heat_kw = (gain_kw - lost * budget_kw) / (pack.heater_efficiency - lost)
        heat_kw = (
            min(heat_kw, heater_limit_kw(pack, pack_c), budget_kw) if heat_kw > 0.0 and self._heats else 0.0
        )
        if charge_kw > limit_kw and not self._sampled:  # it takes more as it warms
            settles_c = air_c + (pack.heater_efficiency * heat_kw + lost * limit_kw) / pack.loss_kw_per_k
            end_c = min(pack_c + k * (settles_c - pack_c), hold_c)
            takes_kw = min(charge_kw, max(limit_kw, pack.limit_c.kw_at(end_c)))
        if takes_kw > budget_kw - heat_kw:
            takes_kw = budget_kw - heat_kw
        self._charge_kw, self._heat_kw = takes_kw, heat_kw
        spare_kw -= takes_kw + heat_kw
        return spare_kw if spare_kw > 0.0 else 0.0


class OfferClaim(Claim):
    """For a vehicle that takes what it can of an offer, and heats by thermostat. It claims its mean draw."""

    _offer_kw = _draw_kw = 0.0
    _hold_c: float | None = None

    def keep_safe(self, spare_kw: float) -> float:
        pack, floor_c = self.pack, self._floor_c()
        offer_kw = cabin_order(pack, self.state.cabin_kw).charge_kw
        falls = self._drifts_to_c(self._left_h) < floor_c
        if pack.heater == "own" and self._heats and falls and floor_c <= pack.setpoint_c:
            offer_kw = self.state.cabin_kw + self._own_heat_kw()
        return self._raise_to(offer_kw, floor_c if falls else None, spare_kw)

    def follow(self, spare_kw: float, or_nothing: bool = False) -> float:
        leg, step, wanted = self._leg, self._moment.step, self._wanted_kwh > _DONE_KWH
        if leg is None or not (wanted or self._leaves_cold()) or self._would_only_thaw():
            return spare_kw
        order = leg.orders[step]
        hold_c = order.hold_c if leg.hold_c is None else leg.hold_c.item(self._moment.row, step)
        return self._raise_to(order.charge_kw if wanted else 0.0, hold_c, spare_kw, or_nothing)

    def _add(self, kwh: float, spare_kw: float) -> float:
        return self._charge(kwh, self._planned_kw(), spare_kw)

    def get_ahead(self, spare_kw: float) -> float:
        return self._charge(self._short_kwh, 0.0, spare_kw)

    def _charge(self, kwh: float, on_top_of_kw: float, spare_kw: float) -> float:
        if kwh <= _DONE_KWH or self._would_only_thaw():
            return spare_kw
        pack = self.pack
        offer_kw = on_top_of_kw + kwh / self._kwh_per_kw
        hold_c = self._charging_c(min(offer_kw, pack.max_power_kw))
        if pack.heater == "own":
            offer_kw += self.state.cabin_kw + self._own_heat_kw()
        return self._raise_to(offer_kw, hold_c, spare_kw, or_nothing=True)

    def order(self) -> Order:
        order = order_for(self.pack, self._offer_kw, hold_c=self._hold_c)
        if self._wanted_kwh <= _DONE_KWH or not order.charge_kw:
            return order
        surplus_soc = (self._wanted_kwh - self._short_kwh) / self.pack.capacity_kwh
        return order._replace(stop_soc=self.stay.target_soc + surplus_soc)

    def _would_only_thaw(self) -> bool:
        """Whether an offer would get round a plan that never heats: an `own` pack too cold to charge."""
        pack = self.pack
        unheated = self._moment.heaters_off and pack.heater == "own"
        return unheated and pack.limit_c.kw_at(self.state.pack_c) <= 0

    def _missing_kwh(self) -> float:
        """A start of its own, with its thaw, is a last resort."""
        leg, step = self._leg, self._moment.step
        if leg is None or leg.course is None or self._short_kwh <= _DONE_KWH:
            return self._short_kwh
        planned_kwh = leg.later_kwh[step] + leg.course.charge_kw[step] * self._kwh_per_kw
        missing_kwh = self._short_kwh - max(planned_kwh - self._lost_to_cold_kwh(leg.course), 0.0)
        if self._planned_kw() or not leg.course.offered_h[step]:
            return missing_kwh
        least_kwh = 0.0 if self.state.offered else _WORTH_A_START_KWH
        waits = missing_kwh <= max(_TRUST * leg.course.spare_kwh[step], least_kwh)
        return 0.0 if waits else missing_kwh

    def _lost_to_cold_kwh(self, course: Course) -> float:
        """Return about how much less the plan will store, as pack and air are colder than it expects.

        It loses the time of a longer thaw, and then the heater's part of the plug.
        """
        pack, pack_c = self.pack, self.state.pack_c
        step, air_k = self._moment.step, self._moment.colder_k
        heater_kw = heater_limit_kw(pack, pack_c) if self._heats else 0.0
        if not heater_kw:
            return 0.0
        colder_k = min(course.pack_c[step], pack.setpoint_c) - min(pack_c, pack.setpoint_c)
        colder_k += pull(self.stay.pack, course.wait_h[step], "continuous") * (air_k - colder_k)
        thaw_kwh = (
            pack.heat_capacity_kwh_per_k * max(colder_k, 0.0) * max(course.charge_kw[step:]) / heater_kw
        )
        hold_kwh = pack.loss_kw_per_k * max(air_k, 0.0) * course.offered_h[step]
        return (thaw_kwh + hold_kwh) / pack.heater_efficiency * pack.charge_efficiency

    def _own_heat_kw(self) -> float:
        """Return the most that an `own` vehicle's heater will take out of its limit."""
        pack, pack_c = self.pack, self.state.pack_c
        if self._drifts_to_c(self._left_h) >= pack.setpoint_c:
            return 0.0
        holds_kw = pack.loss_kw_per_k * (pack.setpoint_c - self._moment.air_c) / pack.heater_efficiency
        most_kw = heater_limit_kw(pack, pack_c)
        return most_kw if pack_c < pack.setpoint_c - _ON_TARGET_K else min(holds_kw, most_kw)

    def _raise_to(
        self, offer_kw: float, hold_c: float | None, spare_kw: float, or_nothing: bool = False
    ) -> float:
        """Claim an offer and a temperature. With `or_nothing`, heat that leaves no room is not ordered."""
        pack, budget_kw = self.pack, spare_kw + self._draw_kw
        if offer_kw > 0:
            offer_kw = min(max(offer_kw, pack.min_power_kw), pack.max_power_kw)
        offer_kw = max(offer_kw, self._offer_kw)
        if hold_c is None or not self._heats or (self._hold_c is not None and self._hold_c > hold_c):
            hold_c = self._hold_c
        charge_kw, other_kw = self._mean_kw(offer_kw, hold_c)
        if charge_kw + other_kw > budget_kw + 1e-6:
            fits_kw = min(budget_kw if pack.heater == "own" else budget_kw - other_kw, offer_kw)
            if or_nothing and fits_kw < max(self._offer_kw, pack.min_power_kw):
                return spare_kw
            offer_kw = max(fits_kw if fits_kw >= pack.min_power_kw else 0.0, self._offer_kw)
            charge_kw, other_kw = self._mean_kw(offer_kw, hold_c)
        self._offer_kw, self._hold_c, self._draw_kw = offer_kw, hold_c, min(charge_kw + other_kw, budget_kw)
        return budget_kw - self._draw_kw

    def _mean_kw(self, offer_kw: float, hold_c: float | None) -> tuple[float, float]:
        """Return the mean power of charging under an order, and of all else."""
        pack, state, span_h = self.pack, self.state, self._left_h
        if not (offer_kw or state.cabin_kw or hold_c is not None or state.pack_c > pack.max_c - 1):
            return 0.0, 0.0
        order, start = order_for(pack, offer_kw, hold_c=hold_c), State(state.pack_c, state.soc)
        pack = pack if state.heater_works else PlainPack(self.stay.pack.without_heater())
        _, charge_kwh, other_kwh = outcome(
            pack, start, self._moment.air_c, order, state.cabin_kw, span_h, self._sampled
        )
        return charge_kwh / span_h, other_kwh / span_h
