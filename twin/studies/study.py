"""Run a study's points, and gather their rows into tables."""

from collections import Counter as Tally
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.case import Case
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.winter.roster import cut_kwh
from scenarios.words import counted, named
from solvers.plan import SolveOptions
from solvers.schemes import Scheme
from twin.arguments import scheme_name
from twin.given_plan import lay_plan
from twin.results.folder import check_writable
from twin.results.schedule import VERSION
from twin.results.study import save_study, study_files, study_table
from twin.studies.digest import digest
from twin.studies.job import Job, Row, failed
from twin.studies.journal import Journal
from twin.studies.workers import run_jobs

Counter = Callable[[int, int], None]  # told how many runs are done, of how many
_DAY_NOTES = 4


@dataclass(frozen=True)
class Study:
    kind: str
    case: Case
    points: Sequence[tuple[Row, Mapping[str, Any]]]  # each one's labels, and its changes to the case
    runs: Sequence[tuple[Scheme, tuple[str, ...]]]  # at each point: schemes, each with its dispatches
    options: SolveOptions
    notes: tuple[str, ...] = ()
    plan: Any = None  # as `replay` takes it: replayed at each point, in place of a scheme's

    @property
    def single_runs(self) -> list[tuple[Scheme, str]]:
        """Each scheme with each of its dispatches."""
        return [(scheme, dispatch) for scheme, dispatches in self.runs for dispatch in dispatches]


@dataclass
class Gathered:
    """A study's rows, in order and with their names. Each has its day's `notes`, unless it has no day."""

    rows: list[Row] = field(default_factory=list)
    reused: int = 0
    zone: tzinfo | None = None
    facts: Row = field(default_factory=dict)  # for the summary


class _Progress:
    """The rows so far, by the number of their job."""

    def __init__(self, study: Study, tell: Counter | None) -> None:
        self.rows: dict[int, list[Row]] = {}
        self.notes: list[tuple[str, ...] | None] = []  # by point; None where it has no day
        self.cut_kwh: dict[int, float] = {}  # by point
        self.gathered = Gathered()
        self._total = len(study.points) * len(study.single_runs)
        self._done, self._tell = 0, tell or (lambda done, total: None)
        self._tell(0, self._total)

    def add(self, number: int, rows: list[Row]) -> None:
        self.rows[number] = rows
        self._done += len(rows)
        self._tell(self._done, self._total)


def checked_folder(out: str | Path | None, files: Sequence[str]) -> Path | None:
    """Return where a study's files go, if anywhere. A folder that cannot take them is refused at once."""
    if out is None:
        return None
    check_writable(Path(out), files)
    return Path(out)


def run_study(
    study: Study, out: str | Path | None, report: bool, dask: str | None, tell: Counter | None
) -> pd.DataFrame:
    """Return the tidy table, with the summary in its `attrs`. `out` is where to write and resume."""
    folder = checked_folder(out, study_files(study.kind, report))
    journal, progress = Journal(folder), _Progress(study, tell)
    processes = min(study.options.jobs, len(study.points) * len(study.runs))
    with closing(run_jobs(_jobs(study, journal, progress), processes, dask)) as finished:
        for number, job, rows in finished:
            journal.keep(job.decisive, rows)
            progress.add(number, rows)
    if all(notes is None for notes in progress.notes):
        raise InputError(progress.rows[0][0]["error"])
    return concluded(study, _tables(study, progress), progress.gathered, folder, report)


def _jobs(study: Study, journal: Journal, progress: _Progress) -> Iterator[tuple[int, Job]]:
    """Build each day here, so that files are read once and no worker needs them."""
    options = replace(study.options, jobs=1)
    for index, (_, changes) in enumerate(study.points):
        numbered = enumerate(study.runs, index * len(study.runs))
        try:
            case = study.case.with_values(changes)
            day, given = build_day(case), None
            if study.plan is not None:
                day, given = lay_plan(case, day, study.plan)
        except InputError as error:
            progress.notes.append(None)
            for number, (_, dispatches) in numbered:
                progress.add(number, failed(dispatches, error))
            continue
        progress.notes.append(day.notes)
        with suppress(InputError):  # a faulty row outside the window is no fault of this day
            progress.cut_kwh[index] = cut_kwh(case, day.outlook)
        progress.gathered.zone = day.outlook.start.tzinfo
        for number, (scheme, dispatches) in numbered:
            job = Job(case, day, scheme, dispatches, options, study.kind == "compare", given)
            if rows := journal.find(job.decisive):
                progress.gathered.reused += len(rows)
                progress.add(number, rows)
            else:
                yield number, job


def _tables(study: Study, progress: _Progress) -> dict[str, pd.DataFrame]:
    """Name the rows, and return the tables of their traces."""
    traces: dict[str, list[pd.DataFrame]] = {}
    for number in sorted(progress.rows):
        point, run = divmod(number, len(study.runs))
        for row in progress.rows[number]:
            scheme = scheme_name(study.runs[run][0]) if study.plan is None else "given"
            names = {"scheme": scheme, "dispatch": row["dispatch"]}
            for name, columns in row.pop("traces", {}).items():
                traces.setdefault(name, []).append(pd.DataFrame(names | columns))
            progress.gathered.rows.append(
                study.points[point][0]
                | names
                | row
                | {"notes": progress.notes[point], "cut_kwh": progress.cut_kwh.get(point)}
            )
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in traces.items()}
    return {
        name: table.assign(time=pd.to_datetime(table["time"], utc=True).dt.tz_convert(progress.gathered.zone))
        for name, table in tables.items()
    }


def concluded(
    study: Study, others: Mapping[str, pd.DataFrame], gathered: Gathered, folder: Path | None, report: bool
) -> pd.DataFrame:
    """Return a study's own table with its summary, and save them with the other tables."""
    rows, varied = gathered.rows, list(study.points[0][0])
    common = _common_notes(rows, bool(gathered.facts.get("continuous")))
    facts = gathered.facts | (
        {"day_notes": day_notes(rows, common)} if gathered.facts.get("continuous") else {}
    )
    seconds = [row.pop("seconds", None) for row in rows]  # kept apart, so that the table is repeatable
    for row in rows:
        row["notes"] = " ".join(note for note in row.get("notes") or () if note not in common)
    table = study_table(pd.DataFrame(rows), varied)
    if noted := sum(bool(row["notes"]) for row in rows):
        common.append(f"{study.kind}.csv has further notes on {counted(noted, 'run')}.")
    own = {
        "varied": varied,
        "tables": [study.kind, *others],
        "runs": len(rows),
        "failed_runs": sum(not row.get("verdict") for row in rows),
        "reused_runs": gathered.reused,
        **digest(study.kind, table, varied, facts, study.case.tariff.currency),
        "solve_seconds": seconds,
    }
    summary = summary_of(study.kind, study.case, study.options, gathered.zone, own, [*study.notes, *common])
    if folder:
        save_study(folder, summary, {study.kind: table, **others}, report)
    table.attrs["summary"] = summary
    return table


def _common_notes(rows: Sequence[Row], continuous: bool) -> list[str]:
    """Return the notes of every run; in a continuous season, those of most days on which vehicles arrive."""
    built = [row for row in rows if row.get("notes") is not None]
    counts = Tally(note for row in built for note in dict.fromkeys(row["notes"]))
    busy = sum(bool(row.get("vehicles")) for row in built) or len(built)
    return [note for note, count in counts.items() if count > (busy / 2 if continuous else len(built) - 1)]


def day_notes(rows: Sequence[Row], common: Sequence[str]) -> list[str]:
    """Return the first few notes that only some days have, with their dates. Warnings come first."""
    dates: dict[str, dict[str, None]] = {}
    for row in rows:
        for note in (note for note in row.get("notes") or () if note not in common):
            dates.setdefault(note, {})[row["date"]] = None
    first = sorted(dates, key=lambda note: "Warning" not in note)[:_DAY_NOTES]
    return [f"{named(list(dates[note]))}: {note}" for note in first]


def summary_of(
    kind: str, case: Case, options: SolveOptions, zone: tzinfo | None, own: Row, notes: Sequence[str]
) -> Row:
    """Return a study's `own` facts, amid those that every study has."""
    return {
        "version": VERSION,
        "release": version("tcsc-twin"),
        "study": kind,
        "forecast_method": case.forecast.chosen_method,
        "solver": options.solver,
        "timezone": str(zone),
        **own,
        "notes": list(dict.fromkeys(notes)),
        "case": case.model_dump(mode="json", by_alias=True, exclude_none=True),
    }
