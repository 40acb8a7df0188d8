"""Print the tables of docs/internals/paper.md: the case study of Ruan and Dahleh, beside their figures.

    python -m tests.benchmarks.paper DECEMBER_WEATHER [small|medium|cold|month|large]

DECEMBER_WEATHER is the EPW file of NREL's TMY3 for Boston Logan.
"""

import sys

import numpy as np
import pandas as pd

import twin
from tests.benchmarks.tables import print_table

SEEDS = (1, 2, 3)
HEATED = ["tcsc", "tcsc-central", "smart-heat", "instant-heat"]
METRICS = {  # heading: column, scale, decimals
    "unmet SoC": ("expected_unmet_soc", 1, 2),
    "¢/kWh": ("expected_cost_per_kwh", 100, 2),
    "overhead, %": ("expected_overhead_rate", 100, 1),
    "solar usage, %": ("expected_solar_usage_rate", 100, 1),
}
# The paper's Table I, in the order of METRICS; its Table II, as ¢/kWh and overhead; and its Table III.
TABLE_I = {
    "tcsc-central": (0.0, 14.04, 9.16, 79.07),
    "tcsc-decent": (0.0, 14.15, 9.72, 79.08),
    "smart-heat": (0.04, 16.31, 16.22, 75.99),
    "instant-heat": (0.0, 15.86, 11.02, 78.41),
    "no-heat": (1.06, 5.92, 0.0, 37.85),
}
TABLE_II = {
    (5, 10): {"tcsc-central": (12.87, 10.25), "smart-heat": (15.94, 17.47), "instant-heat": (16.15, 10.27)},
    (5, 30): {"tcsc-central": (13.72, 10.69), "smart-heat": (16.59, 17.27), "instant-heat": (16.88, 10.35)},
    (10, 10): {"tcsc-central": (15.12, 9.62), "smart-heat": (17.37, 14.98), "instant-heat": (16.90, 10.59)},
    (10, 30): {"tcsc-central": (14.96, 9.74), "smart-heat": (17.19, 15.09), "instant-heat": (16.75, 10.83)},
}
TABLE_III = {  # ¢/kWh on 12, 13 and 14 December
    (30, 60): {"tcsc-central": (20.47, 17.64, 17.75), "tcsc-decent": (20.26, 17.33, 17.52)},
    (30, 100): {"tcsc-central": (20.31, 17.47, 17.63), "tcsc-decent": (20.32, 17.25, 17.53)},
    (50, 60): {"tcsc-central": (21.15, 18.17, 18.14), "tcsc-decent": (20.76, 17.91, 18.02)},
    (50, 100): {"tcsc-central": (20.87, 17.94, 18.04), "tcsc-decent": (20.80, 17.86, 17.87)},
}
SLOPES = {"tcsc-central": (0.37, 1.3), "smart-heat": (0.43, 1.5), "instant-heat": (0.41, 1.5)}
UNMET_AT_MINUS_9 = {"tcsc-central": 0.0, "smart-heat": 0.37, "instant-heat": 0.25}


def sized(example, vehicles, scenarios, seed=1, **values):
    size = {
        "fleet.count": vehicles,
        "forecast.scenarios": scenarios,
        "fleet.seed": seed,
        "forecast.seed": seed,
    }
    return twin.load_case(example, size | values)


def gathered(tables):
    table = pd.concat([one.assign(seed=seed) for seed, one in enumerate(tables)], ignore_index=True)
    assert not table["error"].any(), table["error"].max()
    return table


def cell(values, decimals, theirs=None):
    """Our mean ± half the range over the seeds, and the paper's figure in brackets."""
    ours = f"{np.mean(values):.{decimals}f} ± {np.ptp(values) / 2:.{decimals}f}"
    return ours if theirs is None else f"{ours} ({theirs:.{decimals}f})"


def cells(runs, theirs):
    return {
        heading: cell(runs[column] * scale, decimals, theirs.get(heading))
        for heading, (column, scale, decimals) in METRICS.items()
    }


def small(_):
    table = gathered(
        twin.compare(sized("paper-day", 2, 10, seed), scheme="all", time_limit_s=10) for seed in SEEDS
    )
    for scheme, runs in table.groupby("scheme", sort=False):
        yield {"scheme": scheme, **cells(runs, dict(zip(METRICS, TABLE_I.get(scheme, ()), strict=False)))}


def medium(_):
    for size, theirs in TABLE_II.items():
        cases = (sized("paper-day", *size, seed) for seed in SEEDS)
        table = gathered(twin.compare(case, scheme=HEATED, time_limit_s=size[0]) for case in cases)
        for scheme, runs in table.groupby("scheme", sort=False):
            known = dict(zip(("¢/kWh", "overhead, %"), theirs.get(scheme, ()), strict=False))
            yield {"size": "{} × {}".format(*size), "scheme": scheme, **cells(runs, known)}


def slopes(runs, theirs):
    def per_k_colder(column):
        return [-100 * np.polyfit(one["mean_air_c"], one[column], 1)[0] for _, one in runs.groupby("seed")]

    return {
        "¢/kWh a K colder": cell(per_k_colder("expected_cost_per_kwh"), 2, theirs[0]),
        "points of overhead a K colder": cell(per_k_colder("expected_overhead_rate"), 1, theirs[1]),
    }


def cold(_):
    shifts = {"weather.shift_c": range(-9, 10, 3)}
    cases = (sized("paper-day", 10, 10, seed) for seed in SEEDS)
    table = gathered(twin.sweep(case, shifts, scheme=HEATED, time_limit_s=10) for case in cases)
    for scheme, runs in table.groupby("scheme", sort=False):
        unmet = cell(
            runs[runs["weather.shift_c"] == -9]["expected_unmet_soc"], 2, UNMET_AT_MINUS_9.get(scheme)
        )
        yield {"scheme": scheme, **slopes(runs, SLOPES.get(scheme, (None, None))), "unmet SoC at −9 K": unmet}


def month(weather):
    cases = (sized("paper-december", 10, 10, seed, **{"weather.file": weather}) for seed in SEEDS)
    table = gathered(twin.season(case, "2022-12-01", "2022-12-31") for case in cases)
    yield {"scheme": "tcsc", **slopes(table, (0.24, 1.2))}


def large(weather):
    """One seed: each date has its own draws."""
    for size, theirs in TABLE_III.items():
        case = sized("paper-december", *size, **{"weather.file": weather})
        schemes = ["tcsc", "tcsc-central", "tcsc-decent"]
        table = twin.season(case, "2022-12-12", "2022-12-14", scheme=schemes, time_limit_s=size[0] / 2)
        table = gathered([table.assign(seconds=table.attrs["summary"]["solve_seconds"])])
        for scheme, runs in table.groupby("scheme", sort=False):
            row = {"size": "{} × {}".format(*size), "scheme": scheme}
            for index, run in enumerate(runs.itertuples()):
                known = f" ({theirs[scheme][index]:.2f})" if scheme in theirs else ""
                row[f"{run.date[-2:]} Dec, ¢/kWh"] = f"{100 * run.expected_cost_per_kwh:.2f}{known}"
            yield row | {
                "unmet SoC": f"{runs['expected_unmet_soc'].mean():.2f}",
                "s": f"{runs['seconds'].mean():.0f}",
            }


if __name__ == "__main__":
    parts = {part.__name__: part for part in (small, medium, cold, month, large)}
    for name in sys.argv[2:] or parts:
        print_table(parts[name](sys.argv[1]))
