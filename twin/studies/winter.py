"""A continuous season as a study's job: live it, and audit each day."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from scenarios.winter.legs import Gap, Leg, Winter
from solvers.plan import SolveOptions
from solvers.schemes import Scheme
from twin.arguments import scheme_name
from twin.audit.day import PlayedDay
from twin.audit.metrics import surplus_kwh
from twin.flow import judge
from twin.results.folder import MANIFEST
from twin.studies.job import Row, failed, row_of
from twin.studies.journal import Journal
from twin.studies.months import month_parts
from twin.studies.study import Study
from twin.studies.workers import run_jobs
from twin.tabulate.result import day_result
from twin.winter.simulation import FALLBACK, Lived, live


@dataclass(frozen=True, eq=False)
class WinterJob:
    """`legs` may be built as they are needed, or be a list for a worker that has no files."""

    legs: Iterable[Leg | Gap]
    scheme: Scheme
    dispatches: tuple[str]
    options: SolveOptions
    journal: Journal
    days: Path | None = None  # where each day's result is saved
    returns_results: bool = False  # each row then has its `result`, for the client to save

    def run(self) -> list[Row]:
        """Return a row for each day. A failure is a row too."""
        return sorted(self.rows(1), key=lambda row: row["date"])

    def rows(self, processes: int) -> Iterator[Row]:
        """Yield the rows as they are ready. With more processes, those audit while this one goes on."""
        ready: list[Row] = []

        def audits() -> Iterator[tuple[int, _DayAudit]]:
            for lived in live(self.legs, self.scheme, self.dispatches[0], self.options, self.journal.solve):
                if isinstance(lived, Gap):
                    ready.append(
                        {"date": str(lived.date), "dispatch": self.dispatches[0], "error": lived.error}
                    )
                    continue
                assert lived.played
                folder = self.days and self.days / str(lived.leg.date)
                job = _DayAudit(replace(self, legs=()), lived.played, folder, _of_the_season(lived))
                if row := job.found():
                    ready.append(row)
                else:
                    yield 0, job

        with closing(run_jobs(audits(), processes, None)) as finished:
            for _, job, rows in finished:
                yield from (ready.pop(0) for _ in list(ready))
                yield job.facts | rows[0]
        yield from ready


def winter_jobs(study: Study, winter: Winter, folder: Path | None, dask: str | None) -> list[WinterJob]:
    """Return a job for each of the study's `single_runs`. A cluster's workers have none of this disk."""
    legs, journal = list(winter) if dask else winter, Journal(None if dask else folder)
    options = replace(study.options, jobs=1)
    return [WinterJob(legs, scheme, (dispatch,), options, journal) for scheme, dispatch in study.single_runs]


def in_order(rows: Sequence[Row]) -> list[Row]:
    """Return one run's rows by date. What a day hands on is `cut_kwh` where no day follows to take it."""
    rows = sorted(rows, key=lambda row: row["date"])
    for row, later in pairwise([*rows, {}]):
        if "carried_kwh" in row:
            row["cut_kwh"] = row["carried_kwh"] * ("carried_kwh" not in later)
            row["wanted_kwh"] -= row["cut_kwh"]
    return rows


@dataclass(frozen=True, eq=False)
class _DayAudit:
    season: WinterJob
    played: PlayedDay
    folder: Path | None
    facts: Row

    @property
    def dispatches(self) -> tuple[str]:
        return self.season.dispatches

    def found(self) -> Row | None:
        """Return the row of an earlier run of just this day, if its result is still there too."""
        rows = self.season.journal.find(self._decisive())
        if rows and rows[0].pop("saved") == self._saved():
            return rows[0] | {"reused": True}
        return None

    def run(self) -> list[Row]:
        season, whole = self.season, bool(self.folder or self.season.returns_results)
        name = FALLBACK if self.facts["error"] else scheme_name(season.scheme)
        try:
            (audit,) = judge([self.played], season.options, 0 if whole else None)
            row = row_of(False, audit)
            result = day_result(name, audit, continuous=True) if whole else None
        except Exception as error:  # the day was lived all the same, and the season goes on
            return failed(self.dispatches, error)
        row |= self.facts | {"surplus_kwh": row["surplus_kwh"] + self.facts["surplus_kwh"]}
        if result and self.folder:
            result.save(self.folder, report=False)
        season.journal.keep(self._decisive(), [row | {"saved": self._saved()}])
        return [row | ({"result": result} if season.returns_results else {})]

    def _saved(self) -> str | None:
        """Return a digest of the folder's list of files, which a later run may have replaced."""
        if not self.folder:
            return None
        with suppress(OSError):
            return hashlib.sha256((self.folder / MANIFEST).read_bytes()).hexdigest()
        return ""

    def _decisive(self) -> object | None:
        played, season = self.played, self.season
        facts = played.case, played.day, played.plan, played.dispatch, played.trace.grid_kw, self.facts
        return (*facts, season.scheme, season.options) if isinstance(season.scheme, str) else None


def _of_the_season(lived: Lived) -> Row:
    """Return what a day's audit cannot know: a stay's energy counts once, on the day that it begins."""
    targets = {stay.vehicle: stay.target_soc for stay in lived.leg.day.reality.stays}
    whole = [
        replace(one, stay=replace(one.stay, target_soc=targets[one.stay.vehicle], interim=False))
        for one in lived.trace.visits
    ]
    staying = [one for one, visit in zip(whole, lived.trace.visits, strict=True) if visit.stay.interim]
    return {
        "date": str(lived.leg.date),
        "vehicles": sum(not one.stay.here_already for one in whole),
        "wanted_kwh": float(sum(one.stay.wanted_kwh for one in whole if not one.stay.here_already)),
        "surplus_kwh": float(sum(map(surplus_kwh, staying))),
        "carried_kwh": float(sum(one.unmet_kwh for one in staying)),
        "error": lived.failure,
        "notes": list(lived.day.notes),
        "months": month_parts(lived),
    }
