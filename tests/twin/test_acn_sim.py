"""A schedule from ACN-Sim's own scheduler (Lee et al., acnportal), replayed to the energy that it reports."""

import warnings
from datetime import datetime

import pandas as pd
import pytest

import twin
from tests.depth import thorough
from tests.twin.chargers import depot

# Arrival and departure in periods of 5 minutes, and the kWh that are asked for. 14 kW cannot serve all.
STAYS = {"a": (2, 70, 24), "b": (7, 50, 18), "c": (13, 88, 30), "d": (20, 41, 14), "e": (31, 100, 35)}
LIKE_BATTERIES = {"capacity_kwh": 60, "max_power_kw": 6.6, "min_power_kw": 0, "charge_efficiency": 1}


@thorough
@pytest.mark.parametrize("order", ["earliest_deadline_first", "least_laxity_first"])
def test_acn_sims_schedule_delivers_what_acn_sim_reports(tmp_path, order):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its own, on import
        acnsim, algorithms = (pytest.importorskip(f"acnportal.{name}") for name in ("acnsim", "algorithms"))
    cars = [acnsim.EV(*STAYS[name], name, name, acnsim.Battery(60, 15, 6.6)) for name in STAYS]
    simulator = acnsim.Simulator(
        acnsim.sites.simple_acn(list(STAYS), voltage=208, aggregate_cap=14),
        algorithms.SortedSchedulingAlgo(getattr(algorithms, order)),
        acnsim.EventQueue([acnsim.PluginEvent(car.arrival, car) for car in cars]),
        datetime(2024, 1, 15),
        period=5,
        verbose=False,
    )
    simulator.run()
    schedule = simulator.charging_rates_as_df() * 208 / 1000
    times = pd.date_range("2024-01-15", periods=144, freq="5min")
    schedule.set_index(times[: len(schedule)]).to_csv(tmp_path / "acn.csv", index_label="time")
    stays = [
        f"{name},{times[come]},{times[go]},0.25,{0.25 + kwh / 60}" for name, (come, go, kwh) in STAYS.items()
    ]
    case = depot(
        tmp_path, stays, "target_soc", {f"fleet.{key}": value for key, value in LIKE_BATTERIES.items()}
    )
    result = twin.replay(case, tmp_path / "acn.csv")
    assert acnsim.proportion_of_energy_delivered(simulator) < 0.95
    assert result.stays["stored_kwh"].tolist() == pytest.approx(
        [car.energy_delivered for car in cars], abs=1e-4
    )
    assert result.summary["realized"]["stored_kwh"] == pytest.approx(acnsim.total_energy_delivered(simulator))
