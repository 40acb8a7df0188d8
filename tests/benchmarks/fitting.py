"""How often a fit's intervals cover the truth, on made-up logs: python -m tests.benchmarks.fitting [LOGS]"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import twin
from tests.benchmarks.tables import print_table
from tests.twin.fitting import logs

KEYS = ("time_constant_h", "heat_capacity_kwh_per_k", "loss_kw_per_k", "pack_heat_fraction", "heater_base_kw")
LASTING = {"lasting_k": 0.5}
UNKNOWN = "heater, then charging, efficiency not known"
KINDS = {  # the orders, the number of nights, the minutes between rows, and the logger
    "a cool-down": (logs.parked, 1, 1, {}),
    "the same, no noise but the steps": (logs.parked, 1, 1, {"white_k": 0}),
    "the same, noise that lasts 1 h": (logs.parked, 1, 1, LASTING),
    "the same, noise that lasts 5 h": (logs.parked, 1, 5, LASTING | {"lasts_h": 5}),
    "heater, then charging": (logs.timed, 1, 1, {}),
    "the same, 3 nights, lasting noise": (logs.timed, 3, 5, LASTING),
    "a thermostat, 2 nights": (logs.thermostat, 2, 1, {}),
    "heater only while charging": (logs.together, 2, 2, {}),
    "a cool-down, the pack's sensor rounded down": (logs.parked, 1, 1, {"offset_k": -0.5}),
    "a thermostat, a row each 15 minutes": (logs.thermostat, 3, 15, {}),
    UNKNOWN: (logs.timed, 1, 1, {}),
}


def trial(kind, seed, folder):
    """Fit one log of a vehicle drawn at random. Return the truth, and the figures that have an interval."""
    orders, nights, every_min, logger = KINDS[kind]
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    capacity, hours = random.uniform(0.08, 0.2), random.uniform(5, 14)
    truth = logs.Truth(capacity, capacity / hours, random.uniform(0.2, 0.9), random.uniform(3, 6))
    known = {"charge_efficiency": 0.92, "heater_efficiency": truth.heater_efficiency}
    if kind == UNKNOWN:
        truth, known = replace(truth, heater_efficiency=random.uniform(0.8, 1)), {}
    true = (
        logs.night(truth, orders, 14, random.uniform(12, 25), random.uniform(-18, -3), every_min=every_min)
        for _ in range(nights)
    )
    path = logs.saved(folder / "log.csv", *(logs.logged(rows, random, **logger) for rows in true))
    try:
        figures = twin.fit(path, values=known).summary["figures"]
    except twin.InputError:
        return truth, {}
    return truth, {key: figures[key] for key in KEYS if figures[key]["status"] in ("determined", "rough")}


def measure(kind, count, folder):
    covered, errors, widths, told = [], [], [], 0
    for seed in range(count):
        truth, figures = trial(kind, seed, folder)
        told += "time_constant_h" in figures
        for key, figure in figures.items():
            true, (low, high) = getattr(truth, key), figure["interval"] or (0, 0)
            covered.append(low <= true <= high)
            errors += [abs(figure["value"] / true - 1)] * (figure["status"] == "determined")
            widths += [(high - low) / 2 / figure["value"]] * (key == "time_constant_h")
    return {
        "log": kind,
        "give a time constant": told,
        "its median interval": f"±{np.median(widths):.1%}",
        "intervals": len(covered),
        "cover the truth": f"{np.mean(covered):.0%}",
        "determined": len(errors),
        "their worst error": f"{max(errors):.1%}" if errors else "-",
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        count = int(sys.argv[1]) if sys.argv[1:] else 25
        print_table(measure(kind, count, Path(scratch)) for kind in KINDS)
