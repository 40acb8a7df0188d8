"""A day's trace as pandas tables."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from scenarios.pack import Pack
from scenarios.world import Floats, Outlook, Stay, hours_within
from solvers.plan import Plan
from twin.audit.expectation import Expectation
from twin.audit.finding import Finding
from twin.audit.metrics import surplus_kwh
from twin.audit.missed import setpoint_hours
from twin.results.result import STAY_TIMES
from twin.results.rows import as_frame, stated_columns
from twin.station.physics import FORGIVEN_K, charge_limit_kw, heater_limit_kw, waste
from twin.station.trace import Cause, Trace, Visit


def times(start: datetime, elapsed_h: Sequence[float | None] | Floats) -> pd.DatetimeIndex:
    """Return the local times so many real hours after `start`, to the millisecond."""
    elapsed = pd.TimedeltaIndex(np.round(np.array(elapsed_h, dtype=float) * 3.6e6).astype("timedelta64[ms]"))
    return (pd.Timestamp(start) + elapsed).as_unit("us")


def _step_times(outlook: Outlook) -> pd.DatetimeIndex:
    return times(outlook.start, [step * outlook.step_h for step in range(outlook.steps)])


def station_table(outlook: Outlook, plan: Plan, trace: Trace, expectation: Expectation) -> pd.DataFrame:
    forecast = outlook.forecast
    return pd.DataFrame(
        {
            "time": _step_times(outlook),
            "air_c": trace.air_c,
            "price_per_kwh": trace.price_per_kwh,
            "load_kw": trace.load_kw,
            "pv_available_kw": trace.pv_available_kw,
            "pv_used_kw": trace.pv_used_kw,
            "grid_kw": trace.grid_kw,
            "planned_grid_low_kw": expectation.grid_low_kw,
            "planned_grid_high_kw": expectation.grid_high_kw,
            "charge_kw": trace.by_step("charge_kwh", 0.0).sum(axis=0) / trace.step_h,
            "heat_kw": trace.by_step("heat_kwh", 0.0).sum(axis=0) / trace.step_h,
            "grid_limit_kw": trace.grid_limit_kw,
            "forecast_air_low_c": forecast.air_c.min(axis=0),
            "forecast_air_mean_c": forecast.probability @ forecast.air_c,
            "forecast_air_high_c": forecast.air_c.max(axis=0),
            "forecast_pv_low_kw": forecast.pv_kw.min(axis=0),
            "forecast_pv_mean_kw": forecast.probability @ forecast.pv_kw,
            "forecast_pv_high_kw": forecast.pv_kw.max(axis=0),
            "cool_kw": trace.by_step("cool_kwh", 0.0).sum(axis=0) / trace.step_h,
            "cabin_kw": trace.by_step("cabin_kwh", 0.0).sum(axis=0) / trace.step_h,
            "base_load_kw": trace.base_load_kw,
            "battery_kw": trace.battery_kw,
            "battery_soc": trace.battery_soc,
            "export_kw": trace.export_kw,
            **dict(_site_columns(outlook, plan, trace)),
        }
    )


def _site_columns(outlook: Outlook, plan: Plan, trace: Trace) -> Iterator[tuple[str, Floats]]:
    """Yield the columns that only a battery or a demand charge has."""
    if plan.battery_kw is not None:
        yield "battery_soc_after", np.append(trace.battery_soc[1:], trace.battery_end_soc)
        yield "planned_battery_kw", plan.battery_kw
    if plan.grid_cap_kw is not None:
        yield "planned_grid_cap_kw", np.where(np.isfinite(plan.grid_cap_kw), plan.grid_cap_kw, np.nan)
        peak_kw = np.full(outlook.steps, np.nan)
        for window in filter(None, (charge.window for charge in trace.bill.demand)):
            inside = hours_within(outlook.steps, outlook.step_h, window.from_h, window.to_h) > 1e-7
            peak_kw[inside] = np.fmax(peak_kw[inside], window.mean_kw)
        yield "demand_peak_kw", peak_kw


def _names(outlook: Outlook, trace: Trace) -> list[str]:
    """Return the booked stays, and then the unannounced."""
    return list(
        dict.fromkeys(stay.vehicle for stay in (*outlook.booked, *(visit.stay for visit in trace.visits)))
    )


def vehicles_table(outlook: Outlook, plan: Plan, trace: Trace, expectation: Expectation) -> pd.DataFrame:
    names, step_h = _names(outlook, trace), trace.step_h
    row_of = {name: row for row, name in enumerate(names)}
    booked, came = slice(len(outlook.booked)), [row_of[visit.stay.vehicle] for visit in trace.visits]

    def column(rows: slice | list[int], values: Floats, absent: float) -> Floats:
        table = np.full((len(names), outlook.steps), absent)
        table[rows] = values
        return table.ravel()

    soc = trace.by_step("soc", np.nan)
    on_site, derated_kw, shed_kw = np.zeros((3, *soc.shape))
    for row, visit in enumerate(trace.visits):
        soc[row, : visit.first_step] = visit.stay.arrival_soc
        soc[row, visit.first_step + len(visit.soc) :] = visit.final_soc
        on_site[row] = (
            hours_within(outlook.steps, step_h, visit.stay.arrival_h, visit.stay.departure_h) / step_h
        )
        for power_kw, energies_kwh, wanted in (
            (derated_kw, visit.untaken_kwh, Cause.COLD),
            (shed_kw, visit.missed_kwh, Cause.GRID),
        ):
            for (step, cause), kwh in energies_kwh.items():
                if cause is wanted:
                    power_kw[row, step] = kwh / step_h
    held = (setpoint_hours(outlook) / step_h).round(9)  # so that planned powers are step means too
    return pd.DataFrame(
        {
            "vehicle": pd.array(names, dtype="str").repeat(outlook.steps),
            "time": _step_times(outlook)[np.tile(np.arange(outlook.steps), len(names))],
            "planned_charge_kw": column(booked, plan.charge_kw * held, 0.0),
            "planned_heat_kw": column(booked, plan.heat_kw * held, 0.0),
            "charge_kw": column(came, trace.by_step("charge_kwh", 0.0) / step_h, 0.0),
            "heat_kw": column(came, trace.by_step("heat_kwh", 0.0) / step_h, 0.0),
            "soc": column(came, soc, np.nan),
            "pack_c": column(came, trace.by_step("pack_c", np.nan), np.nan),
            "planned_pack_low_c": column(booked, expectation.pack_low_c, np.nan),
            "planned_pack_high_c": column(booked, expectation.pack_high_c, np.nan),
            "derated_kw": column(came, derated_kw, 0.0),
            "shed_kw": column(came, shed_kw, 0.0),
            "on_site": column(came, on_site.round(9), 0.0),
            "cool_kw": column(came, trace.by_step("cool_kwh", 0.0) / step_h, 0.0),
            "cabin_kw": column(came, trace.by_step("cabin_kwh", 0.0) / step_h, 0.0),
        }
    )


_STAY_NUMBERS = (
    *("capacity_kwh", "arrival_soc", "target_soc", "final_soc"),
    *("wanted_kwh", "planned_kwh", "stored_kwh", "unmet_kwh", "charge_kwh", "heat_kwh", "lost_heat_kwh"),
    *("arrival_c", "final_c", "lowest_c", "highest_c", "setpoint_c", "min_c", "max_c"),
    *("departure_c", "surplus_kwh", "cool_kwh", "cabin_kwh", "trip_kwh", "trip_lacking_kwh"),
)
_OF_A_DUTY = ("under_need_kwh", "under_reserve_kwh")  # only where some stay has a need, or a reserve
_METERED = ("charge_kwh", "heat_kwh", "cool_kwh", "cabin_kwh")


def stays_table(outlook: Outlook, planned_kwh: dict[str, float], trace: Trace) -> pd.DataFrame:
    """Return planned against delivered, a row a stay."""
    nothing = dict.fromkeys(("stored_kwh", "unmet_kwh", "surplus_kwh", "lost_heat_kwh", *_METERED), 0.0)
    rows: dict[str, dict[str, float | None]] = {
        name: {"planned_kwh": planned_kwh.get(name, 0.0), **nothing} for name in _names(outlook, trace)
    }
    for stay in outlook.booked:
        rows[stay.vehicle] |= {"booked_arrival": stay.arrival_h, "booked_departure": stay.departure_h}
    for visit in trace.visits:
        stay, pack, row = visit.stay, visit.pack, rows[visit.stay.vehicle]
        row |= {"arrival": stay.arrival_h, "plug_in": visit.plugged_h, "departure": stay.departure_h}
        row |= {"arrival_soc": stay.arrival_soc, "target_soc": stay.target_soc, "final_soc": visit.final_soc}
        row |= pack.model_dump(include={"capacity_kwh", "setpoint_c", "min_c", "max_c", "departure_c"})
        row["wanted_kwh"] = max(stay.target_soc - stay.arrival_soc, 0.0) * pack.capacity_kwh
        row.update(stored_kwh=visit.stored_kwh, unmet_kwh=visit.unmet_kwh, surplus_kwh=surplus_kwh(visit))
        row |= {name: sum(getattr(visit, name)) for name in _METERED}
        if stay.trip and not stay.here_already:
            row.update(trip_kwh=visit.trip_kwh, trip_lacking_kwh=visit.lacking_kwh)
        if visit.under_need_kwh is not None:
            row["under_need_kwh"] = visit.under_need_kwh
        if stay.duty.reserve_soc:
            row["under_reserve_kwh"] = visit.under_reserve_kwh
        if path_c := [pack_c for _, pack_c in visit.path]:
            row.update(arrival_c=path_c[0], final_c=path_c[-1], lowest_c=min(path_c), highest_c=max(path_c))
            row["lost_heat_kwh"] = _lost_heat_kwh(visit)
    of_duties = tuple(name for name in _OF_A_DUTY if any(name in row for row in rows.values()))
    table = {
        name: np.array([row.get(name) for row in rows.values()], dtype=float)
        for name in STAY_TIMES + _STAY_NUMBERS + of_duties
    }
    stamps = {name: times(outlook.start, table[name]) for name in STAY_TIMES}
    came = [visit.stay for visit in trace.visits]
    heaters = {stay.vehicle: stay.pack.heater for stay in (*outlook.booked, *came)}
    by_name = {stay.vehicle: stay for stay in (*came, *outlook.booked)}
    stays = pd.DataFrame({"vehicle": pd.array(list(rows), dtype="str"), **table, **stamps}).assign(
        heater=pd.array([heaters[name] for name in rows], dtype="str")
    )
    stated = as_frame(stated_columns([by_name[name] for name in rows]), outlook.start.tzinfo)
    return _with_edges(stays.assign(**stated), outlook.booked, came)


def _with_edges(stays: pd.DataFrame, booked: Sequence[Stay], came: Sequence[Stay]) -> pd.DataFrame:
    """The edge of a continuous season's day is no arrival or departure, and a milestone is no target."""
    if not any(stay.here_already or stay.interim for stay in (*booked, *came)):
        return stays
    for column, moved_to, among, flag in (
        ("booked_arrival", None, booked, "here_already"),
        ("booked_departure", None, booked, "interim"),
        ("arrival", "here_already_at", came, "here_already"),
        ("departure", "still_here_at", came, "interim"),
        ("target_soc", "milestone_soc", came, "interim"),
    ):
        at_edge = stays["vehicle"].isin([stay.vehicle for stay in among if getattr(stay, flag)])
        if moved_to:
            stays[moved_to] = stays[column].where(at_edge)
        stays[column] = stays[column].mask(at_edge)
    return stays


def _lost_heat_kwh(visit: Visit) -> float:
    """Return what the pack gave off to the air: all that warmed it, less what was cooled away or kept."""
    pack = visit.pack
    gained_kwh = pack.heater_efficiency * sum(visit.heat_kwh) + waste(pack) * sum(visit.charge_kwh)
    kept_kwh = pack.heat_capacity_kwh_per_k * (visit.path[-1][1] - visit.path[0][1])
    return gained_kwh - pack.cooler_cop * sum(visit.cool_kwh) - kept_kwh


def events_table(outlook: Outlook, trace: Trace) -> pd.DataFrame:
    table = pd.DataFrame(trace.happenings, columns=["time", "vehicle", "event", "detail"])
    return table.astype(dict.fromkeys(table.columns[1:], "str")).assign(
        time=times(outlook.start, table["time"])
    )


def audit_table(outlook: Outlook, findings: list[Finding]) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, findings), columns=[field.name for field in fields(Finding)])
    table = table.assign(
        time=times(outlook.start, table["start_h"]), end_time=times(outlook.start, table["end_h"])
    )
    columns = ["section", "kind", "vehicle", "time", "end_time", "size", "unit", "cause", "message"]
    return table[[*columns, "limit", "cure", "cure_size", "cure_unit"]].astype(
        {"size": float, "cure_size": float}
    )


def limits_table(trace: Trace) -> pd.DataFrame:
    """Return the first pack's power limits against its temperature, at its best state of charge."""
    name, pack = (trace.visits[0].stay.vehicle, trace.visits[0].pack) if trace.visits else ("", Pack())
    if pack.charge_curve_c:
        edge_c = [at_c for at_c, _ in pack.charge_curve_c if at_c <= pack.max_c]
        coldest_c = np.floor(min([*edge_c, 0.0])) - 10
    else:  # a row on each side of the jump
        edge_c = [0.0, pack.setpoint_c - 2 * FORGIVEN_K, pack.setpoint_c]
        coldest_c = max(min(pack.min_c, 0.0) - 20, -40.0)
    pack_c = np.union1d(np.arange(coldest_c, pack.max_c + 0.5), edge_c).tolist()
    most_kw = min(pack.max_power_kw, max((kw for _, kw in pack.charge_curve_soc or ()), default=np.inf))
    return pd.DataFrame(
        {
            "pack_c": pack_c,
            "charge_limit_kw": [min(charge_limit_kw(pack, at_c), most_kw) for at_c in pack_c],
            "heat_limit_kw": [min(heater_limit_kw(pack, at_c), pack.max_power_kw) for at_c in pack_c],
            "vehicle": pd.array([name] * len(pack_c), dtype="str"),
        }
    )


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return rows as a summary holds them."""

    def plain(value: Any) -> Any:
        if pd.isna(value) or value == "":
            return None
        return value.isoformat() if isinstance(value, pd.Timestamp) else value

    return [{key: plain(value) for key, value in row.items()} for row in table.to_dict("records")]
