"""The site's meter and its bill, as pure functions of step means. Nothing here is shared with the solvers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.site import DemandCharge
from scenarios.world import Floats, Outlook

_ROUNDING_KW = 1e-9
_TRIP_KW = 1e-5  # the protection forgives a solver's noise on a load that rides the limit
_EDGE_H = 1e-7


class Window(NamedTuple):
    """A metering window, in hours from the start, and the mean draw in it."""

    from_h: float
    to_h: float
    mean_kw: float


@dataclass(frozen=True)
class DemandBill:
    """One demand charge, as the run bears it."""

    name: str
    billed_kw: float
    cost: float
    daily_kw: dict[int, float]  # each day's peak, with those before the run: the next run's `reached_kw`
    window: Window | None  # the first with this run's highest mean; None where no hour counts


@dataclass(frozen=True)
class Bill:
    energy_cost: float
    export_revenue: float
    demand: tuple[DemandBill, ...]

    @property
    def demand_cost(self) -> float:
        return float(sum(charge.cost for charge in self.demand))

    @property
    def cost(self) -> float:
        return self.energy_cost + self.demand_cost - self.export_revenue


def netted(outlook: Outlook, total_kw: Floats, pv_kw: Floats, limit_kw: Floats) -> tuple[Floats, Floats]:
    """Return the draw and the export, where vehicles, building and battery take `total_kw`.

    The sun goes first. At a negative price the grid does, if that pays better and no demand window sees it.
    """
    price, sold = outlook.price_per_kwh, export_price_per_kwh(outlook)
    grid_kw = np.maximum(total_kw - pv_kw, 0.0)
    grid_kw = np.where(grid_kw < limit_kw + _TRIP_KW, np.minimum(grid_kw, limit_kw), grid_kw)
    export_kw = np.minimum(np.maximum(pv_kw - total_kw, 0.0), outlook.export_limit_kw) * (sold >= 0)
    if price.min() >= 0:
        return grid_kw, export_kw
    most_kw = np.maximum(np.minimum(total_kw, limit_kw), grid_kw)
    grid_first = (price < 0) & ~_in_a_window(outlook) & (price * (most_kw - grid_kw) <= -sold * export_kw)
    return np.where(grid_first, most_kw, grid_kw), np.where(grid_first, 0.0, export_kw)


def bill(outlook: Outlook, grid_kw: Floats, export_kw: Floats) -> Bill:
    """Return what a draw and an export cost under the outlook's tariff, be it for a day or a month."""
    step_h = outlook.step_h
    return Bill(
        float(outlook.price_per_kwh @ grid_kw) * step_h,
        float(export_price_per_kwh(outlook) @ export_kw) * step_h,
        tuple(_demand_bill(charge, grid_kw, step_h) for charge in outlook.demand),
    )


def export_price_per_kwh(outlook: Outlook) -> Floats:
    return np.zeros(outlook.steps) if outlook.export_price_per_kwh is None else outlook.export_price_per_kwh


def remaining(charge: DemandCharge, grid_kw: Floats, step_h: float) -> DemandCharge:
    """Return a charge as it stands once the steps of `grid_kw` have passed, in hours from then."""
    now_h, reached_kw, windows = len(grid_kw) * step_h, dict(charge.reached_kw), []
    for window, kwh in zip(charge.windows, _drawn_kwh(charge, grid_kw, step_h), strict=True):
        from_h, to_h = window.from_h - now_h, window.to_h - now_h
        if to_h > _EDGE_H:
            from_h = from_h if abs(from_h) > _EDGE_H else 0.0
            windows.append(window.model_copy(update={"from_h": from_h, "to_h": to_h, "drawn_kwh": kwh}))
        else:
            reached_kw[window.day] = max(reached_kw.get(window.day, 0.0), kwh / (to_h - from_h))
    return charge.model_copy(update={"windows": tuple(windows), "reached_kw": reached_kw})


def _demand_bill(charge: DemandCharge, grid_kw: Floats, step_h: float) -> DemandBill:
    daily_kw, highest = dict(charge.reached_kw), None
    for window, kwh in zip(charge.windows, _drawn_kwh(charge, grid_kw, step_h), strict=True):
        mean_kw = kwh / (window.to_h - window.from_h)
        daily_kw[window.day] = max(daily_kw.get(window.day, 0.0), mean_kw)
        if highest is None or mean_kw > highest.mean_kw + _ROUNDING_KW:
            highest = Window(window.from_h, window.to_h, mean_kw)
    counted_kw = sorted(daily_kw.values())[-charge.peaks :]
    billed_kw = sum(counted_kw) / max(len(counted_kw), 1)
    tier = [tier for tier in charge.tiers if tier.from_kw <= billed_kw + _ROUNDING_KW][-1]
    month_cost = tier.cost + tier.per_kw * max(billed_kw - tier.from_kw, 0.0)
    return DemandBill(charge.name, billed_kw, charge.share * (month_cost - charge.paid), daily_kw, highest)


def _drawn_kwh(charge: DemandCharge, grid_kw: Floats, step_h: float) -> list[float]:
    """Return each window's energy: the register's reading at its end, less that at its start."""
    register_kwh = np.concatenate([[0.0], grid_kw.cumsum() * step_h])
    spans_h = np.reshape([(window.from_h, window.to_h) for window in charge.windows], (-1, 2))
    read_kwh = np.interp(spans_h, np.arange(len(register_kwh)) * step_h, register_kwh).tolist()
    return [
        window.drawn_kwh + max(end - start, 0.0)
        for window, (start, end) in zip(charge.windows, read_kwh, strict=True)
    ]


def _in_a_window(outlook: Outlook) -> NDArray[np.bool_]:
    touched, step_h = np.zeros(outlook.steps, dtype=bool), outlook.step_h
    for window in (window for charge in outlook.demand for window in charge.windows):
        first, last = (max(window.from_h, 0.0) + _EDGE_H) // step_h, (window.to_h - _EDGE_H) // step_h
        touched[int(first) : int(last) + 1] = True
    return touched
