"""Feedback without a solver: hold each pack where the plan needs it, and make up missed energy."""

from collections.abc import Callable, Mapping

from scenarios.world import Outlook, Stay
from twin.dispatch.claims import Claim, Moment, OfferClaim, PowerClaim
from twin.dispatch.reference import Reference, like_the_papers
from twin.station.signals import Order, PackReading, Reading


class Track:
    """Shares grid and PV in three rounds: to keep each pack safe, to follow the plan, and to make up.

    It holds no state but its reference, so one serves any number of replays.
    """

    def __init__(self, outlook: Outlook, reference: Reference, declared: Mapping[str, Stay]) -> None:
        self.reference = reference
        self._outlook, self._declared = outlook, declared

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """The plan is given."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        outlook, reference = self._outlook, self.reference
        step = reading.step - reference.first_step
        moment = Moment(
            now_h=reading.now_h,
            step_end_h=(reading.step + 1) * outlook.step_h,
            step=step,
            row=reference.offset_index(reading.step, reading.air_c),
            air_c=reading.air_c,
            colder_k=float(reference.mean_air_c[step]) - reading.air_c,
            physics=outlook.physics,
            heaters_off=reference.heaters_off,
        )
        claims = [
            self._claim(name, state, moment) for name, state in reading.packs().items() if state.plugged
        ]
        claims.sort(key=_priority)
        spare_kw = reading.grid_limit_kw + reading.pv_kw
        for claim in sorted(claims, key=lambda claim: not claim.state.cabin_kw):
            spare_kw = claim.keep_safe(spare_kw)
        for claim in claims:
            spare_kw = claim.follow(spare_kw)
        for claim in claims:
            if spare_kw > 1e-6:
                spare_kw = claim.make_up(spare_kw)
        return {claim.stay.vehicle: claim.order() for claim in claims}

    def _claim(self, name: str, state: PackReading, moment: Moment) -> Claim:
        stay, leg = self._declared[name], self.reference.legs.get(name)
        by_power = leg.course is None if leg else like_the_papers(stay.pack)
        return (PowerClaim if by_power else OfferClaim)(stay, state, leg, moment)


def _priority(claim: Claim) -> tuple[float, float]:
    """Warm packs first, since their heat is already paid for; then the first to leave."""
    return max(claim.stay.pack.setpoint_c - round(claim.state.pack_c), 0), claim.stay.departure_h
