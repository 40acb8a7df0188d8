"""Feedback without a solver: hold each pack where the plan needs it, and make up missed energy."""

import math
from collections.abc import Callable, Mapping

from scenarios.world import Outlook, Stay
from solvers.problem import pull
from twin.dispatch.reference import Leg, Reference, needed_c
from twin.station.physics import charge_limit_kw, heater_limit_kw
from twin.station.signals import Order, PackReading, Reading

_BEHIND_KWH = 0.01
_ON_TARGET_K = 0.02
_HURRY = 0.25  # of the time left in the step


class _Claim:
    """One plugged vehicle's share of the supply, until the step ends."""

    def __init__(self, stay: Stay, state: PackReading, air_c: float, left_h: float, outlook: Outlook) -> None:
        self.stay, self.state, self._air_c, self.left_h = stay, state, air_c, left_h
        self._pull = pull(stay.pack, left_h, outlook.physics)
        self._sampled = outlook.physics == "paper"
        self.charge_kw = self.heat_kw = 0.0
        self.hold_c = -math.inf

    def raise_to(self, charge_kw: float, hold_c: float, spare_kw: float) -> float:
        """Claim power for a charge and a temperature, heat first. Return what is left of `spare_kw`."""
        pack, pack_c = self.stay.pack, self.state.pack_c
        budget_kw = min(spare_kw + self.charge_kw + self.heat_kw, pack.max_power_kw)
        self.hold_c = max(self.hold_c, hold_c)
        charge_kw = min(max(charge_kw, self.charge_kw), budget_kw)
        most_heat_kw = min(heater_limit_kw(pack, pack_c), budget_kw) if self.state.heater_works else 0.0
        waste = 1 - pack.charge_efficiency
        limit_kw = charge_limit_kw(pack, pack_c)

        # The heat that lands on `hold_c` as the step ends; or, for a pack that coasts down to it, holds it.
        settles_c = pack_c + (self.hold_c - pack_c) / self._pull
        if not self._sampled and pack_c > self.hold_c:
            coasts_c = self._air_c + waste * min(charge_kw, limit_kw) / pack.loss_kw_per_k
            settles_c = self.hold_c if settles_c > coasts_c else settles_c
        if charge_kw > limit_kw + 1e-3 and not self._sampled:  # too cold for its charge: mend that early
            short_k = min(needed_c(pack, charge_kw), self.hold_c) - pack_c
            settles_c = max(settles_c, pack_c + short_k / (_HURRY * self._pull))
        gain_kw = pack.loss_kw_per_k * (settles_c - self._air_c)
        heat_kw = (gain_kw - waste * min(charge_kw, limit_kw)) / pack.heater_efficiency
        if heat_kw + min(charge_kw, limit_kw) > budget_kw and pack.heater_efficiency > waste:
            heat_kw = (gain_kw - waste * budget_kw) / (pack.heater_efficiency - waste)
        heat_kw = min(max(heat_kw, 0.0), most_heat_kw)
        if not self._sampled:
            settles_c = (
                self._air_c + (pack.heater_efficiency * heat_kw + waste * limit_kw) / pack.loss_kw_per_k
            )
            end_c = min(pack_c + self._pull * (settles_c - pack_c), self.hold_c)
            limit_kw = max(limit_kw, charge_limit_kw(pack, end_c))
        spare_kw += self.charge_kw + self.heat_kw
        self.charge_kw, self.heat_kw = min(charge_kw, limit_kw, budget_kw - heat_kw), heat_kw
        return max(spare_kw - self.charge_kw - self.heat_kw, 0.0)

    def order(self) -> Order:
        """A pack that is on target gets its whole heater, so that it stays there whatever its real loss."""
        on_target = self.state.pack_c >= self.hold_c - _ON_TARGET_K and self.state.heater_works
        return Order(self.charge_kw, math.inf if on_target else self.heat_kw, self.hold_c)


class Track:
    """Shares grid and PV in three rounds: to hold `min_c`, to follow the plan, to make up what is missing.

    It holds no state but its reference, so one serves any number of replays.
    """

    def __init__(self, outlook: Outlook, reference: Reference, declared: Mapping[str, Stay]) -> None:
        self.reference = reference
        self._outlook, self._declared = outlook, declared

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """The plan is given."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        outlook, reference = self._outlook, self.reference
        left_h = (reading.step + 1) * outlook.step_h - reading.now_h
        claims = [
            _Claim(self._declared[name], state, reading.air_c, left_h, outlook)
            for name, state in reading.packs().items()
            if state.plugged
        ]
        claims.sort(key=_priority)
        spare_kw = reading.grid_limit_kw + reading.pv_kw
        for claim in claims:
            spare_kw = claim.raise_to(0.0, claim.stay.pack.min_c, spare_kw)

        step, row = reading.step - reference.first_step, reference.offset_index(reading.step, reading.air_c)
        behind = []
        for claim in claims:
            leg = reference.legs.get(claim.stay.vehicle)
            wanted_kw, catch_up_kw = _wanted_kw(claim, leg, step)
            if leg is not None and wanted_kw > 0:
                spare_kw = claim.raise_to(
                    min(leg.charge_kw[step], wanted_kw), leg.hold_c[row, step], spare_kw
                )
            if catch_up_kw:
                behind.append((claim, catch_up_kw))
        for claim, charge_kw in behind:
            if spare_kw > 1e-6:
                pack = claim.stay.pack
                spare_kw = claim.raise_to(
                    charge_kw, min(needed_c(pack, charge_kw), pack.setpoint_c), spare_kw
                )
        return {claim.stay.vehicle: claim.order() for claim in claims}


def _priority(claim: _Claim) -> tuple[float, float]:
    """Warm packs first, since their heat is already paid for; then the first to leave."""
    return -min(round(claim.state.pack_c), claim.stay.pack.setpoint_c), claim.stay.departure_h


def _wanted_kw(claim: _Claim, leg: Leg | None, step: int) -> tuple[float, float]:
    """Return the powers that, in this step, would finish the charge and would catch up with the plan."""
    stay, pack = claim.stay, claim.stay.pack
    kwh_per_kw = claim.left_h * pack.charge_efficiency
    wanted_kwh = (stay.target_soc - claim.state.soc) * pack.capacity_kwh
    if leg is None:
        return 0.0, (wanted_kwh / kwh_per_kw if wanted_kwh > 1e-7 else 0.0)
    due_kwh = wanted_kwh - leg.later_kwh[step]
    is_behind = due_kwh > leg.charge_kw[step] * kwh_per_kw + (
        _BEHIND_KWH if leg.later_kwh[step] > 1e-6 else 1e-6
    )
    wanted_kwh += leg.surplus_kwh
    return (wanted_kwh / kwh_per_kw if wanted_kwh > 1e-7 else 0.0), (
        due_kwh / kwh_per_kw if is_behind else 0.0
    )
