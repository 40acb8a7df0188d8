"""From a plan to requests, checked in the twin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.case.sections import USUAL_TOLERANCES
from scenarios.world import Floats
from twin.audit.verdict import departure_miss_k
from twin.dispatch.given.steps import plugged_hours
from twin.profiles.connectors import Connector, rating
from twin.profiles.heating import HEATS_KW, asked_until_h, commanded_kw, needed_heat, warmed_kw
from twin.profiles.limits import Limits, by_connector, rounded
from twin.profiles.losses import as_sent, replayed
from twin.profiles.messages import MOST_PERIODS, Dialect, Json, request
from twin.profiles.powers import plug_kw, sendable_kw, site_top_kw, topped_up_kw
from twin.profiles.saved import SavedPlan
from twin.station.trace import Trace

_TOP_UPS = 3
_LACKING_KWH, _LACKING_K = USUAL_TOLERANCES.unmet_kwh / 2, USUAL_TOLERANCES.excursion_k / 2


class Draft(NamedTuple):
    limits: Limits
    requests: list[Json]
    trace: Trace  # in the mean forecast
    merged: list[str]  # the vehicles whose periods were
    added_kwh: float


class Composer:
    """Drafts one plan's requests. It adds to `notes` what it had to change in the plan's powers."""

    def __init__(
        self, saved: SavedPlan, dialect: Dialect, plugs: Sequence[Connector], notes: list[str]
    ) -> None:
        self._saved, self._dialect, self._plugs, self._outlook = saved, dialect, plugs, saved.day.outlook
        self._ratings = [rating(stay, dialect.amperes) for stay in self._outlook.booked]
        self.as_planned, self.in_the_cold = replayed(saved), replayed(saved.in_coldest_air())
        heat_kw, as_high = commanded_kw(saved)
        needed_kw, reached_c = needed_heat(self._outlook, heat_kw, self.as_planned, self.in_the_cold)
        asks = dialect.version == "2.1"
        # Heat that is asked for, and has no room in the limit, is cut or is taken from the charging.
        power_kw = plug_kw(saved, np.maximum(heat_kw, needed_kw * asks), self.as_planned)
        heats = needed_kw > HEATS_KW
        self.heated = ((heats | as_high) & (power_kw > 0)).sum(axis=1) > 0
        self._top_kw = site_top_kw(saved, power_kw)
        self._power_kw = sendable_kw(
            self._outlook, power_kw, heats & asks, self._top_kw, self._ratings, notes
        )
        self._until_h = asked_until_h(
            self._outlook, needed_kw * asks, as_high & asks, self._power_kw, reached_c
        )

    def best(self, capped: bool) -> Draft:
        """Return a draft, with more for those whom it leaves shorter or colder than the plan, if that helps.

        A request cannot bank heat as a plan can, and merged periods warm a pack otherwise. Nothing makes up
        for a heater that is left off.
        """
        outlook, top_kw, power_kw, until_h = self._outlook, self._top_kw, self._power_kw, self._until_h
        asked, least_kw = until_h.sum(axis=1) > 0, np.array([one.least_kw for one in self._ratings])
        best = self._draft(power_kw, until_h, capped)
        for _ in range(_TOP_UPS):
            charge_kwh, heat_kwh = self._lacking_kwh(best)
            charge_kwh, heat_kwh = charge_kwh * (asked | ~self.heated), heat_kwh * asked
            if not (charge_kwh + heat_kwh).any():
                break
            warm_kw = warmed_kw(outlook, power_kw, top_kw, least_kw, heat_kwh, best.trace)
            until_h = np.where(warm_kw > power_kw, np.inf, until_h)
            power_kw = topped_up_kw(outlook, warm_kw, top_kw, charge_kwh)
            draft = self._draft(power_kw, until_h, capped)
            if self._lacking_kwh(draft).sum() > self._lacking_kwh(best).sum() - _LACKING_KWH / 2:
                break
            best = draft
        return best

    def _lacking_kwh(self, draft: Draft) -> Floats:
        """Return the metered charging and heating, `[2, stay]`, by which a draft falls behind the plan."""
        lacking_kwh = np.zeros((2, len(self._ratings)))
        for row, (sent, planned) in enumerate(zip(draft.trace.visits, self.as_planned.visits, strict=True)):
            pack = planned.pack
            if (short_kwh := sent.unmet_kwh - planned.unmet_kwh) > _LACKING_KWH:
                lacking_kwh[0, row] = short_kwh / pack.charge_efficiency
            if (cold_k := departure_miss_k(sent) - departure_miss_k(planned)) > _LACKING_K:
                lacking_kwh[1, row] = cold_k * pack.heat_capacity_kwh_per_k / pack.heater_efficiency
        return lacking_kwh

    def _draft(self, power_kw: Floats, until_h: Floats, capped: bool) -> Draft:
        outlook, plugs, most = self._outlook, self._plugs, MOST_PERIODS[self._dialect.version]
        caps = [min(plug.max_periods or most, most) if capped else most for plug in plugs]
        limits = rounded(by_connector(outlook, plugs, self._ratings, power_kw, until_h, self._top_kw), caps)
        over = [plug for index, plug in enumerate(plugs) if len(limits.period_starts(index)) > caps[index]]
        if over:
            from twin.profiles.merging import merged  # Pyomo is slow to load

            limits = rounded(merged(limits, caps), caps)
        requests = [request(outlook, self._dialect, plug, limits, index) for index, plug in enumerate(plugs)]
        names = [outlook.booked[row].vehicle for plug in over for row in plug.rows]
        added_kwh = float(((power_kw - self._power_kw) * plugged_hours(outlook)).sum())
        return Draft(limits, requests, as_sent(self._saved, requests), names, added_kwh)
