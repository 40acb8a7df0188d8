"""What is asked, and the trial that each variant of it makes of a value."""

import datetime as dt
from dataclasses import dataclass, replace

from scenarios.case import Case
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.winter.legs import Gap, Leg, Winter
from scenarios.world import Day
from solvers.plan import SolveOptions
from solvers.schemes import Scheme
from twin.studies.digest import notes_of_days
from twin.studies.job import Row
from twin.studies.journal import Journal
from twin.studies.size.mild import mild_day, mild_leg
from twin.studies.size.scale import Scale
from twin.studies.size.trial import Trial

PLANNED, ON_ARRIVAL, MILD = VARIANTS = "planned", "on-arrival", "mild"
Outcomes = dict[float, Row]  # by value, each as from `Trial.run`


@dataclass(frozen=True)
class Question:
    case: Case
    scale: Scale
    span: tuple[dt.date, dt.date] | None  # None: the case's own day
    fail_days: int
    scheme: Scheme
    dispatch: str
    options: SolveOptions

    def trial(self, variant: str, value: float, journal: Journal) -> Trial:
        """Read the files here, so that no worker needs them."""
        case = self._case(value)
        world: Day | list[Leg | Gap] = list(Winter(case, *self.span)) if self.span else build_day(case)
        if variant == MILD:
            world = mild_day(world) if isinstance(world, Day) else list(map(mild_leg, world))
        scheme = None if variant == ON_ARRIVAL else self.scheme
        return Trial(case, world, scheme, (self.dispatch,), replace(self.options, jobs=1), journal)

    def setting(self, value: float) -> tuple[dt.tzinfo | None, list[str]]:
        """Return the site's zone and the notes at a value. Refuse one at which no day can be built."""
        if not self.span:
            day = build_day(self._case(value))
            return day.outlook.start.tzinfo, list(day.notes)
        winter, notes, errors = Winter(self._case(value), *self.span), {}, []
        for leg in winter:
            if isinstance(leg, Gap):
                errors.append(leg.error)
            else:
                notes[str(leg.date)] = leg.day.notes
        if not notes:
            raise InputError(errors[0])
        return winter.zone, [*winter.notes, *notes_of_days(notes)]

    def takes(self, value: float) -> bool:
        try:
            self._case(value)
        except InputError:
            return False
        return True

    def passes(self, outcome: Row) -> bool:
        """A trial with no result does not pass. A gap in the data counts neither way."""
        return bool(outcome.get("days")) and len(failed_days(outcome)) <= self.fail_days

    def _case(self, value: float) -> Case:
        return self.case.with_values({self.scale.key: value})


def failed_days(outcome: Row) -> list[Row]:
    return [day for day in outcome.get("days", ()) if day["verdict"] == "fail"]
