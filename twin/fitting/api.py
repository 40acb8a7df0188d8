"""The public function: logs in, a pack out."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.fleet.packs import checked, chosen
from scenarios.pack import HEATER_KEYS
from scenarios.readers.vehicle_log import WHAT_TO_RECORD, read_vehicle_log
from scenarios.vehicles.intervals import CONFIDENCE
from twin.fitting import words
from twin.fitting.curves import curve_figures
from twin.fitting.figure import Figure
from twin.fitting.heater import heater_figures
from twin.fitting.held_out import held_out, rms_k
from twin.fitting.pack_file import pack_toml
from twin.fitting.result import FILES, Fit
from twin.fitting.settings import settings
from twin.fitting.spans import IDLE_KW, lengths_h, spans_of
from twin.fitting.thermal import TIME_CONSTANT, Thermal, fit_thermal, thermal_figures
from twin.fitting.units import check_units
from twin.results.folder import check_writable
from twin.results.schedule import VERSION


def fit(
    logs: str | Path | Iterable[str | Path],
    *,
    pack: str | Path | None = None,
    values: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    report: bool = True,
) -> Fit:
    """Fit a pack to one or more logs of a kind of vehicle, and save it if `out` is given.

    `pack` is the library vehicle or pack file to start from, by default `nmc-car`. `values` are as for
    `--set`: pack keys that you know, and `log.` keys that say how the files are read. The result has
    `summary`, `table`, `pack_toml`, `save` and `plot`.
    """
    paths = _paths(logs)
    choice, source = settings(pack, values or {})
    if out is not None:
        check_writable(Path(out), FILES)
    notes: list[str] = []
    named, known = chosen(choice, "--set", notes), choice.pack_changes
    if named.intervals:
        notes.append(f"The intervals of {named.name} are not carried over: to keep them, fit its logs too.")
    sources = [source.model_copy(update={"file": path}) for path in paths]
    read = [read_vehicle_log(one) for one in sources]
    notes += [note for log in read for note in log.account.notes]
    start, spans = named.pack, spans_of(read, named.pack.charge_efficiency, notes)
    if start.heater == "none" and (spans["heat_kw"] > IDLE_KW).any():
        raise InputError(
            f'The log has a heater\'s power, and {named.name} has heater = "none": set heater=own.'
        )

    for log, one in zip(read, sources, strict=True):
        notes += check_units(log, one, start, known)
    curves = curve_figures(spans, start, known, notes)
    thermal = fit_thermal(spans, start, known) or (Thermal.kept(spans, start) if curves else None)
    if thermal is None:
        refusal = (
            f"{', '.join(path.name for path in paths)} cannot support a fit: {words.why_not(spans, known)}."
        )
        raise InputError("\n  ".join([refusal, WHAT_TO_RECORD, *notes]))
    table, how = held_out(thermal, start)
    errors_k = {f"{name}_rms_k": rms_k(table, f"{name}_c") for name in ("held_out", "no_change", "start")}
    found = thermal_figures(thermal, start, known, notes)
    if doubt := words.doubt(thermal, errors_k, rms_k(table, "fitted_c")):
        found = [replace(one, status="rough") if one.status == "determined" else one for one in found]
        notes.append(doubt)
    found += (heater_figures(spans, start, notes) if known.keys().isdisjoint(HEATER_KEYS) else []) + curves
    notes += words.warnings(spans, start, thermal)

    fitted = {one.key: one.value for one in found if one.key != TIME_CONSTANT}
    kept = start.without_heater() if start.heater == "none" else start
    made = checked(dict(kept) | fitted, "The fitted pack")
    figures = words.every_figure(found, made, known, thermal)
    summary: dict[str, Any] = {
        "version": VERSION,
        "release": version("tcsc-twin"),
        "logs": [{"file": log.account.file, "lines": log.account.lines()} for log in read],
        "start": named.name,
        "spans": len(lengths_h(thermal.spans)),
        "hours": round(float(lengths_h(thermal.spans).sum()), 2),
        "time_constant_h": thermal.time_constant and thermal.time_constant.value,
        **errors_k,
        "held_out": how,
        "pack": {key: _plain(value) for key, value in fitted.items()},
        "confidence": CONFIDENCE,
        "figures": {key: _record(one) for key, one in figures.items()},
        "notes": notes,
    }
    summary["headline"] = words.headline(summary)
    result = Fit(summary, table, pack_toml(made, figures, thermal.estimate, summary["headline"]))
    if out is not None:
        result.save(out, report=report)
    return result


def _paths(logs: Any) -> list[Path]:
    """Return each file once: a log that is given twice is no surer."""
    listed = isinstance(logs, Iterable) and not isinstance(logs, str | pd.DataFrame)
    files = list(logs) if listed else [logs]
    if not files or not all(isinstance(one, str | PathLike) for one in files):
        raise InputError("fit needs the path of a log, or a list of them. Save a table with to_csv first.")
    return list({Path(file).resolve(): Path(file) for file in files}.values())


def _record(figure: Figure) -> dict[str, Any]:
    return {name: _plain(value) for name, value in asdict(figure).items() if name != "key"}


def _plain(value: Any) -> Any:
    """Return a value as JSON reads it back."""
    return np.array(value).tolist()
