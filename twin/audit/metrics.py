"""The paper's four metrics, and the totals behind them."""

from collections.abc import Sequence

from scenarios.world import Floats, Outlook
from twin.station.trace import Trace, Visit

Metrics = dict[str, float | None]
_NOTHING_KWH = 1e-6


def ratio(part: float, whole_kwh: float) -> float | None:
    """Return None where the figure is undefined."""
    return part / whole_kwh if whole_kwh > _NOTHING_KWH else None


def surplus_kwh(visit: Visit) -> float:
    """Return the energy that a vehicle stored past its target. A milestone has no surplus."""
    if visit.stay.interim:
        return 0.0
    over_soc = visit.final_soc - max(visit.stay.target_soc, visit.stay.arrival_soc)
    return over_soc * visit.pack.capacity_kwh if over_soc > 1e-7 else 0.0  # under that, a solver's rounding


def metrics(outlook: Outlook, trace: Trace, site_cost: float) -> Metrics:
    """Return one day's figures. `site_cost` is the bill of the same site with no vehicle.

    Cost per kWh is what the vehicles add to that, for the energy stored up to their targets.
    """
    visits, step_h = trace.visits, trace.step_h
    charge_kwh = float(sum(sum(visit.charge_kwh) for visit in visits))
    heat_kwh = float(sum(sum(visit.heat_kwh) for visit in visits))
    stored_kwh, over_kwh = trace.stored_kwh, float(sum(map(surplus_kwh, visits)))
    pv_available_kwh = float(trace.pv_available_kw.sum()) * step_h
    pv_used_kwh = float(trace.pv_used_kw.sum()) * step_h
    export_kwh = float(trace.export_kw.sum()) * step_h
    end_kwh = least_kwh = 0.0
    if battery := outlook.battery:
        end_kwh, least_kwh = (
            soc * battery.capacity_kwh for soc in (trace.battery_end_soc, battery.least_end_soc)
        )
    return {
        "cost": trace.cost,
        "stored_kwh": stored_kwh,
        "cost_per_kwh": ratio(trace.cost - site_cost, stored_kwh - over_kwh),
        "unmet_kwh": trace.unmet_kwh,
        "unmet_soc": float(sum(visit.unmet_soc for visit in visits)),
        "overhead_rate": ratio(heat_kwh, charge_kwh + heat_kwh),
        "solar_usage_rate": ratio(pv_used_kwh, pv_available_kwh),
        "peak_grid_kw": float(trace.grid_kw.max()),
        "charge_kwh": charge_kwh,
        "heat_kwh": heat_kwh,
        "grid_kwh": float(trace.grid_kw.sum()) * step_h,
        "pv_used_kwh": pv_used_kwh,
        "pv_curtailed_kwh": pv_available_kwh - pv_used_kwh - export_kwh,
        "surplus_kwh": over_kwh,
        "cool_kwh": float(sum(sum(visit.cool_kwh) for visit in visits)),
        "cabin_kwh": float(sum(sum(visit.cabin_kwh) for visit in visits)),
        "energy_cost": trace.bill.energy_cost,
        "demand_cost": trace.bill.demand_cost,
        "export_revenue": trace.bill.export_revenue,
        "vehicle_cost": trace.cost - site_cost,
        "base_load_kwh": float(trace.base_load_kw.sum()) * step_h,
        "battery_in_kwh": float(trace.battery_kw.clip(0).sum()) * step_h,
        "battery_out_kwh": float((-trace.battery_kw).clip(0).sum()) * step_h + 0.0,
        "battery_end_kwh": end_kwh,
        "battery_short_kwh": round(max(least_kwh - end_kwh, 0.0), 6),
        "export_kwh": export_kwh,
        "trip_kwh": float(sum(visit.trip_kwh for visit in visits)),
        "trip_lacking_kwh": float(sum(visit.lacking_kwh for visit in visits)),
    }


def mean_metrics(each: Sequence[Metrics], probability: Floats) -> Metrics:
    """Average each figure over the scenarios in which it is defined, as the paper's tables do."""
    means: Metrics = {}
    for key in each[0]:
        pairs = [
            (value, weight)
            for one, weight in zip(each, probability, strict=True)
            if (value := one[key]) is not None
        ]
        total = sum(weight for _, weight in pairs)
        means[key] = float(sum(value * weight for value, weight in pairs) / total) if total else None
    return means
