"""`tcsc sweep --from --to`: each point, scheme and dispatch is one continuous winter, and gives one row."""

import datetime as dt
from collections.abc import Iterator
from contextlib import closing
from itertools import product
from pathlib import Path

import pandas as pd

from scenarios.errors import InputError
from scenarios.winter.legs import Winter
from scenarios.words import counted
from twin.arguments import scheme_name
from twin.results.study import OF_A_WINTER, study_files
from twin.studies.digest import notes_of_days, totals
from twin.studies.job import Row, failed
from twin.studies.study import Counter, Gathered, Study, checked_folder, concluded
from twin.studies.winter import WinterJob, in_order, winter_jobs
from twin.studies.workers import run_jobs

_ALSO_SUMMED = ("unmet_soc", "vehicles", "short_vehicles", "trip_kwh", "hindsight_unmet_kwh", "regret")


def sweep_winters(
    study: Study,
    span: tuple[dt.date, dt.date],
    out: str | Path | None,
    report: bool,
    dask: str | None,
    tell: Counter | None,
) -> pd.DataFrame:
    """Return a row of totals for each winter, with the summary in its `attrs`."""
    folder = checked_folder(out, study_files(study.kind, report))
    runs, tell = study.single_runs, tell or (lambda done, total: None)
    gathered = Gathered(facts={"from": str(span[0]), "to": str(span[1])})
    count, notes = len(study.points) * len(runs), {}
    rows: dict[int, Row] = {}

    def jobs() -> Iterator[tuple[int, WinterJob]]:
        for point, (_, changes) in enumerate(study.points):
            first = point * len(runs)
            try:
                winter = Winter(study.case.with_values(changes), *span)
            except InputError as error:
                rows.update(enumerate(failed(tuple(dispatch for _, dispatch in runs), error), first))
                tell(len(rows), count)
                continue
            gathered.zone, notes[point] = winter.zone, winter.notes
            yield from enumerate(winter_jobs(study, winter, folder, dask), first)

    tell(0, count)
    with closing(run_jobs(jobs(), min(study.options.jobs, count), dask)) as finished:
        for number, _, days in finished:
            rows[number] = _as_one_row(days, notes[number // len(runs)])
            gathered.reused += {day.get("reused") for day in days if "verdict" in day} == {True}
            tell(len(rows), count)
    if not any("notes" in row for row in rows.values()):
        raise InputError(rows[0]["error"])
    for number, ((labels, _), (scheme, dispatch)) in enumerate(product(study.points, runs)):
        names = {"scheme": scheme_name(scheme), "dispatch": dispatch}
        gathered.rows.append(labels | names | dict.fromkeys(OF_A_WINTER) | rows[number])
    gathered.facts["stand_in_runs"] = sum(bool(row.get("stand_in_days")) for row in rows.values())
    return concluded(study, {}, gathered, folder, report)


def _as_one_row(days: list[Row], notes: list[str]) -> Row:
    """A day with no result is in no total, and is counted and noted."""
    if not any("verdict" in day for day in days):
        return {"error": days[0]["error"]} | ({"notes": notes} if any("notes" in day for day in days) else {})
    days = in_order(days)
    done = pd.DataFrame([day for day in days if "verdict" in day])
    notes = [*notes, *notes_of_days(dict(zip(done["date"], done["notes"], strict=True)))]
    if errors := [day for day in days if day["error"]]:
        notes.append(
            f"{len(errors)} of {counted(len(days), 'day')} had an error. The first, {errors[0]['date']}: "
            f"{errors[0]['error']}"
        )
    return totals(done) | {
        "verdict": "fail" if (done["verdict"] == "fail").any() else "pass",
        "days_without_result": len(days) - len(done),
        **{name: done[name].sum() for name in _ALSO_SUMMED},
        **{name: done[name].iloc[-1] for name in ("battery_end_kwh", "battery_short_kwh")},
        "mean_air_c": done["mean_air_c"].mean(),
        "headroom_kw": done["headroom_kw"].min(),
        "status": "time-limit" if (done["status"] == "time-limit").any() else "",
        "error": "",
        "notes": notes,
        "seconds": float(done["seconds"].sum()),
    }
