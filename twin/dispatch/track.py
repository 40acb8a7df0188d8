"""Feedback without a solver: hold each pack where the plan needs it, and make up missed energy."""

from collections.abc import Callable, Mapping
from functools import partial

from scenarios.world import Outlook, Stay
from twin.dispatch.claims import Claim, Moment, OfferClaim, PowerClaim
from twin.dispatch.reference import Leg, Reference, like_the_papers
from twin.dispatch.rounds import share
from twin.dispatch.site.steward import Steward
from twin.station.physics import PlainPack
from twin.station.signals import Order, PackReading, Reading


class Track:
    """Shares what the building leaves of grid and PV. A `Steward` sees to a demand charge or a battery.

    It holds no state but its reference, so one serves any number of replays.
    """

    def __init__(self, outlook: Outlook, reference: Reference, declared: Mapping[str, Stay]) -> None:
        self.reference = reference
        self._outlook = outlook
        self._claimants = {name: _claimant(stay, reference.legs.get(name)) for name, stay in declared.items()}
        stewarded = reference.problem.battery or reference.plan.grid_cap_kw is not None
        interim = {stay.vehicle for stay in outlook.booked if stay.interim}
        self._steward = Steward(reference, declared, interim) if stewarded else None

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
            colder_k=reference.mean_air_c[step] - reading.air_c,
            physics=outlook.physics,
            heaters_off=reference.heaters_off,
        )
        packs = reading.packs()

        def new_claims() -> list[Claim]:
            return [self._claimants[name](state, moment) for name, state in packs.items() if state.plugged]

        if self._steward:
            return self._steward.orders(reading, packs, moment, new_claims)
        claims = new_claims()
        share(claims, reading.grid_limit_kw + reading.pv_kw - reading.base_load_kw)
        return {claim.stay.vehicle: claim.order() for claim in claims}


def _claimant(stay: Stay, leg: Leg | None) -> Callable[[PackReading, Moment], Claim]:
    """Return what makes a vehicle's claims."""
    by_power = leg.course is None if leg else like_the_papers(stay.pack)
    return partial(PowerClaim if by_power else OfferClaim, stay, PlainPack(stay.pack), leg)
