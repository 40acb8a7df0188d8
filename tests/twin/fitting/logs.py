"""Made-up logs with known figures. Nothing here is shared with the twin: it takes Euler steps of 10 s."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

STEP_H = 10 / 3600


@dataclass(frozen=True)
class Truth:
    """It charges at the efficiency of the library's cars, 0.92."""

    heat_capacity_kwh_per_k: float = 0.1
    loss_kw_per_k: float = 0.0125
    pack_heat_fraction: float = 0.6
    heater_base_kw: float = 4.0
    heater_efficiency: float = 0.9
    capacity_kwh: float = 77.0
    charge_curve_c: tuple = ((0, 99),)
    charge_curve_soc: tuple = ((0, 99),)

    @property
    def time_constant_h(self):
        return self.heat_capacity_kwh_per_k / self.loss_kw_per_k


def parked(hour, pack_c, heating):
    return 0.0, False


def timed(hour, pack_c, heating):
    """Return the power offered for charging, and whether the heater runs."""
    return 11.0 * (8 <= hour < 12), 6 <= hour < 6.75


def thermostat(hour, pack_c, heating):
    return 11.0 * (7 <= hour < 11), hour >= 5 and pack_c < (14 if heating else 10)


def together(hour, pack_c, heating):
    return 11.0 * (6 <= hour < 6.75), 6 <= hour < 6.75


def charging(hour, pack_c, heating):
    return 11.0 * (6 <= hour < 11), False


def night(truth, orders=parked, hours=14, start_c=22.0, air_c=-8.0, swing_k=3.0, soc=0.2, every_min=1):
    """Return the true rows of one night. A row's powers are those of its instant."""
    rows, pack_c, heating, every = [], start_c, False, round(every_min / 60 / STEP_H)
    cold, taper = np.array(truth.charge_curve_c).T, np.array(truth.charge_curve_soc).T
    for step in range(round(hours / STEP_H) + 1):
        hour = step * STEP_H
        now_c = air_c + swing_k * np.cos(hour * np.pi / 12)
        offered_kw, heating = orders(hour + 1e-9, pack_c, heating)
        charge_kw = offered_kw and (soc < 0.995) * min(
            offered_kw, np.interp(pack_c, *cold), np.interp(soc, *taper)
        )
        heat_kw = truth.heater_base_kw * heating
        if step % every == 0:
            rows.append(
                (hour * 60, pack_c, now_c, charge_kw, heat_kw, soc, offered_kw and offered_kw + heat_kw)
            )
        gain_kw = truth.heater_efficiency * heat_kw + truth.pack_heat_fraction * 0.08 * charge_kw
        pack_c += STEP_H * (gain_kw - truth.loss_kw_per_k * (pack_c - now_c)) / truth.heat_capacity_kwh_per_k
        soc += STEP_H * 0.92 * charge_kw / truth.capacity_kwh
    return pd.DataFrame(
        rows, columns=["t_min", "pack_c", "air_c", "charge_kw", "heat_kw", "soc", "offered_kw"]
    )


def logged(rows, random, white_k=0.3, lasting_k=0.0, lasts_h=1.0, step_k=1.0, gaps=2, offset_k=0.0):
    """Return rows as a logger has them: with noise, in whole steps, and with gaps of 20 to 90 minutes."""
    rows, minutes = rows.copy(), rows["t_min"].to_numpy()
    rows["pack_c"] += offset_k
    kept = np.exp(-(minutes[1] - minutes[0]) / 60 / lasts_h)
    for name in ("pack_c", "air_c"):
        lasting = random.normal(size=len(rows))
        for index in range(1, len(rows)):
            lasting[index] = kept * lasting[index - 1] + np.sqrt(1 - kept**2) * lasting[index]
        noisy_c = rows[name] + lasting_k * lasting + random.normal(0, white_k, len(rows))
        rows[name] = (noisy_c / step_k).round() * step_k
    for name in ("charge_kw", "heat_kw"):
        rows[name] *= 1 + random.normal(0, 0.01, len(rows))
    for start in random.uniform(0, minutes[-1], gaps):
        rows = rows[~rows["t_min"].between(start, start + random.uniform(20, 90))]
    return rows.round(3)


def saved(path, *nights, drop=("offered_kw",)):
    runs = [rows.assign(run=number) for number, rows in enumerate(nights, 1)]
    pd.concat(runs).drop(columns=[*drop, *["run"] * (len(nights) == 1)]).to_csv(path, index=False)
    return path
