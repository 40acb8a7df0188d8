"""One vehicle that heats itself, through a cold night: `tcsc` against a search that shares no code with it.

    python -m tests.benchmarks.nights

The reference is a dynamic programme on a fine grid, which integrates each step in half-minute slices.
"""

import numba
import numpy as np

from scenarios.vehicles import library_pack
from solvers.schemes import solve
from tests.benchmarks.tables import print_table
from tests.solvers.problems import plain_problem, vehicle

STEPS, STEP_H, SLICES = 56, 0.25, 30
NIGHTS = {  # the library's vehicle, the air, the target, and what differs
    "lfp-car": ("lfp-car", -25, 0.9, {}),
    "lfp-car, to full": ("lfp-car", -15, 1.0, {}),
    "lfp-car, 2 kW heater": ("lfp-car", -20, 0.9, {"heater_base_kw": 2.0}),
    "small-car": ("small-car", -15, 0.9, {}),
    "nmc-car": ("nmc-car", -30, 0.9, {}),
    "van": ("van", -35, 0.97, {}),
    "school-bus": ("school-bus", -25, 0.95, {"heater": "own"}),
    "transit-bus": ("transit-bus", -30, 0.95, {"heater": "own"}),
}


@numba.njit
def _step(figures, by_c, by_soc, pack_c, soc, limit_kw):
    capacity, heat_capacity, loss, efficiency, fraction, heater, heater_efficiency, setpoint_c, air_c = (
        figures
    )
    drawn_kwh, span_h = 0.0, STEP_H / SLICES
    for _ in range(SLICES):
        most_kw = min(
            by_c[int((pack_c + 60) * 100)], by_soc[int(soc * 10_000)], (1 - soc) * capacity / span_h
        )
        waste, lost_kw = fraction * (1 - efficiency), loss * (pack_c - air_c)
        wished_kw = (setpoint_c - pack_c) * heat_capacity / span_h + lost_kw - waste * min(most_kw, limit_kw)
        heat_kw = min(max(wished_kw / heater_efficiency, 0.0), heater, limit_kw) * (soc < 1 - 1e-9)
        charge_kw = max(min(most_kw, limit_kw - heat_kw), 0.0)
        pack_c += (heater_efficiency * heat_kw + waste * charge_kw - lost_kw) * span_h / heat_capacity
        soc += charge_kw * efficiency * span_h / capacity
        drawn_kwh += (charge_kw + heat_kw) * span_h
    return pack_c, soc, drawn_kwh


@numba.njit
def _value(values, low_c, pack_c, soc):
    x, y = min(max(pack_c - low_c, 0.0), len(values) - 1.001), min(soc * 400, 399.999)
    i, j = int(x), int(y)
    cool, warm = (
        values[i, j] + (y - j) * (values[i, j + 1] - values[i, j]),
        values[i + 1, j] + (y - j) * (values[i + 1, j + 1] - values[i + 1, j]),
    )
    return cool + (x - i) * (warm - cool)


@numba.njit
def _reference(figures, by_c, by_soc, prices, limits_kw, target_soc):
    low_c = figures[-1]
    nodes = int(26 - low_c)
    moves = np.empty((nodes, 401, len(limits_kw), 3))
    for i, j, k in np.ndindex(moves.shape[:3]):
        moves[i, j, k] = _step(figures, by_c, by_soc, low_c + i, j / 400, limits_kw[k])
    values = np.full((STEPS + 1, nodes, 401), np.inf)
    values[STEPS] = 2 * figures[0] * np.maximum(target_soc - np.arange(401) / 400, 0)
    for step in range(STEPS - 1, -1, -1):
        for i, j, k in np.ndindex(moves.shape[:3]):
            pack_c, soc, kwh = moves[i, j, k]
            cost = prices[step] * kwh + _value(values[step + 1], low_c, pack_c, soc)
            values[step, i, j] = min(values[step, i, j], cost)
    plan, pack_c, soc = np.zeros(STEPS), 5.0, 0.3
    for step in range(STEPS):
        ends = [_step(figures, by_c, by_soc, pack_c, soc, limit_kw) for limit_kw in limits_kw]
        costs = [prices[step] * kwh + _value(values[step + 1], low_c, end_c, end) for end_c, end, kwh in ends]
        chosen = np.argmin(np.array(costs))
        plan[step], (pack_c, soc, _) = limits_kw[chosen], ends[chosen]
    return plan


def night(seed, name, air_c, target_soc, changes):
    """Return the cost and the unmet energy of `tcsc`'s plan, and then of the reference's."""
    pack = library_pack(name).model_copy(update=changes)
    prices = np.random.default_rng(seed).uniform(0.05, 0.3, STEPS // 4).repeat(4)
    stay = {"departure_step": STEPS, "arrival_soc": 0.3, "target_soc": target_soc, "arrival_c": 5.0}
    station = {"air_c": air_c, "price_per_kwh": prices, "grid_limit_kw": 500, "physics": "continuous"}
    plan = solve(plain_problem(vehicle(**pack.model_dump() | stay), steps=STEPS, **station))
    keys = "capacity_kwh heat_capacity_kwh_per_k loss_kw_per_k charge_efficiency pack_heat_fraction "
    keys += "heater_base_kw heater_efficiency setpoint_c"
    physics = (
        (*(float(getattr(pack, key)) for key in keys.split()), float(air_c)),
        np.interp(np.arange(-60, 80, 0.01), *zip(*pack.charge_curve_c, strict=True)),
        np.interp(np.arange(10_002) / 10_000, *zip(*pack.charge_curve_soc, strict=True)),
    )
    limits_kw = np.r_[0, np.linspace(pack.min_power_kw, pack.max_power_kw, 15)]
    for offers_kw in (
        plan.charge_kw[0] + plan.heat_kw[0],
        _reference(*physics, prices, limits_kw, target_soc),
    ):
        pack_c, soc, cost = 5.0, 0.3, 0.0
        for price, limit_kw in zip(prices, offers_kw, strict=True):
            pack_c, soc, drawn_kwh = _step(*physics, pack_c, soc, limit_kw)
            cost += price * drawn_kwh
        yield from (cost, max(target_soc - soc, 0) * pack.capacity_kwh)


def rows():
    for seed, (label, keys) in enumerate(NIGHTS.items()):
        cost, unmet_kwh, best, best_unmet_kwh = night(seed, *keys)
        yield {
            "vehicle": label,
            "air, °C": keys[1],
            "cost": f"{cost:.3f}",
            "unmet, kWh": f"{unmet_kwh:.2f}",
            "reference": f"{best:.3f}",
            "its unmet": f"{best_unmet_kwh:.2f}",
            "over it": f"{cost / best - 1:+.1%}",
        }


if __name__ == "__main__":
    print_table(rows())
