"""The paper's four metrics, and the totals behind them."""

from collections.abc import Sequence

from scenarios.world import Floats
from twin.station.trace import Trace, Visit

Metrics = dict[str, float | None]
_NOTHING_KWH = 1e-6


def ratio(part: float, whole_kwh: float) -> float | None:
    """Return None where the figure is undefined."""
    return part / whole_kwh if whole_kwh > _NOTHING_KWH else None


def surplus_kwh(visit: Visit) -> float:
    """Return the energy that a vehicle stored past its target."""
    over_soc = visit.final_soc - max(visit.stay.target_soc, visit.stay.arrival_soc)
    return over_soc * visit.pack.capacity_kwh if over_soc > 1e-7 else 0.0  # under that, a solver's rounding


def metrics(trace: Trace) -> Metrics:
    """Return one day's figures. Cost per kWh is for the energy stored up to the targets."""
    visits, step_h = trace.visits, trace.step_h
    charge_kwh = float(sum(sum(visit.charge_kwh) for visit in visits))
    heat_kwh = float(sum(sum(visit.heat_kwh) for visit in visits))
    stored_kwh, over_kwh = trace.stored_kwh, float(sum(map(surplus_kwh, visits)))
    pv_available_kwh = float(trace.pv_available_kw.sum()) * step_h
    pv_used_kwh = float(trace.pv_used_kw.sum()) * step_h
    return {
        "cost": trace.cost,
        "stored_kwh": stored_kwh,
        "cost_per_kwh": ratio(trace.cost, stored_kwh - over_kwh),
        "unmet_kwh": trace.unmet_kwh,
        "unmet_soc": float(sum(visit.unmet_soc for visit in visits)),
        "overhead_rate": ratio(heat_kwh, charge_kwh + heat_kwh),
        "solar_usage_rate": ratio(pv_used_kwh, pv_available_kwh),
        "peak_grid_kw": float(trace.grid_kw.max()),
        "charge_kwh": charge_kwh,
        "heat_kwh": heat_kwh,
        "grid_kwh": float(trace.grid_kw.sum()) * step_h,
        "pv_used_kwh": pv_used_kwh,
        "pv_curtailed_kwh": pv_available_kwh - pv_used_kwh,
        "surplus_kwh": over_kwh,
        "cool_kwh": float(sum(sum(visit.cool_kwh) for visit in visits)),
        "cabin_kwh": float(sum(sum(visit.cabin_kwh) for visit in visits)),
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
