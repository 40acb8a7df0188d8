"""Real logs, for docs/reference/measurements.md: python -m tests.benchmarks.validation FOLDER"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import twin
from scenarios.vehicles import library_pack
from tests.benchmarks.tables import print_table
from twin.station.physics import Caps, PlainPack, State, continuous_flow

PLUG_KW, STEP_MIN, LONGEST_MIN = 22.0, 2, 240
MASS_KG, HEATER_KW = 540, 4.43
SOAKED = "charge_m20_not_driven"


def p85d():
    """The library's rules at this mass, on the one library car that takes no charge under 0 °C."""
    figures = {
        "capacity_kwh": 85,
        "heat_capacity_kwh_per_k": MASS_KG / 3600,
        "loss_kw_per_k": 0.0103 * (MASS_KG / 363) ** (2 / 3),
        "heater_base_kw": HEATER_KW,
        "max_power_kw": PLUG_KW,
    }
    return library_pack("lfp-car").model_copy(update=figures)


def charge(pack, pack_c, air_c, soc, top_soc):
    """Return the mean draw of each step, and the minutes at which charging begins and ends."""
    pack = PlainPack(pack)
    state, caps = State(pack_c, soc), Caps(PLUG_KW, PLUG_KW, PLUG_KW, pack.setpoint_c, top_soc)
    draws_kw, began, now = np.zeros(LONGEST_MIN // STEP_MIN), None, 0.0
    while state.soc < top_soc - 1e-9 and (step := int(now / STEP_MIN + 1e-9)) < len(draws_kw):
        flow = continuous_flow(pack, state, air_c, caps, ((step + 1) * STEP_MIN - now) / 60)
        charge_kwh, heat_kwh = flow.energies_kwh(flow.lasts_h)
        began = now if began is None and charge_kwh > 0 else began
        draws_kw[step] += (charge_kwh + heat_kwh) * 60 / STEP_MIN
        state, now = state.after(pack, flow.rise_k(flow.lasts_h), charge_kwh), now + flow.lasts_h * 60
    return draws_kw, began, now


def chamber_charges(path):
    """Return each charge from when its power came on: its conditions, its draws by step, and its minutes."""
    charges = {}
    for name, rows in pd.read_csv(path).groupby("test", sort=False):
        if name.startswith("charge"):
            on = rows[rows["grid_kw"] > 2]
            minutes = (on["t_s"] - on["t_s"].min()) / 60
            draws_kw = on["grid_kw"].groupby(minutes // STEP_MIN).sum() * 0.5 / STEP_MIN
            charges[name] = {
                "air_c": on["air_c"].iloc[0],
                "socs": on[["soc_start_pct", "soc_end_pct"]].iloc[0].to_numpy() / 100,
                "draws_kw": draws_kw.reindex(range(LONGEST_MIN // STEP_MIN), fill_value=0).to_numpy(),
                "minutes": minutes.max() + 0.5,
                "heats_minutes": minutes[on["grid_kw"] > 1.05 * HEATER_KW].min(),
            }
    return charges


def played(figures, name, real):
    """The drive before a charge warmed the pack by an amount that was not logged, so that is fitted too."""
    capacity_kwh, kw_per_k, setpoint_c, at_70_kw, at_90_kw, driven_k = figures
    changes = {
        "capacity_kwh": capacity_kwh,
        "setpoint_c": setpoint_c,
        "charge_curve_c": ((0, 0), (40, 40 * kw_per_k)),
        "charge_curve_soc": ((0.7, at_70_kw), (0.9, at_90_kw)),
    }
    pack_c = real["air_c"] + driven_k * (name != SOAKED)
    return charge(p85d().model_copy(update=changes), pack_c, real["air_c"], *real["socs"])


def fitted_to(charges):
    def misfit(figures):
        return np.concatenate([played(figures, *one)[0] - one[1]["draws_kw"] for one in charges.items()])

    bounds = [60, 0.1, 1, 5, 5, 0], [100, 5, 35, 40, 40, 45]
    return least_squares(misfit, [85, 1.4, 7, 22, 18, 25], bounds=bounds, x_scale="jac", ftol=1e-3).x


def chamber_rows(path):
    charges = chamber_charges(path)
    began = charge(p85d(), -20, -20, *charges[SOAKED]["socs"])[1]
    print(f"Soaked at -20 °C it heats for {began:.1f} minutes; measured, {charges[SOAKED]['heats_minutes']}.")
    of_all = fitted_to(charges)
    print(f"Fitted to all five: {of_all.round(2).tolist()}\n")
    for name, real in charges.items():
        of_others = fitted_to({other: one for other, one in charges.items() if other != name})
        yield {
            "charge": name,
            "measured, min": f"{real['minutes']:.0f}",
            "nothing fitted": f"{charge(p85d(), real['air_c'], real['air_c'], *real['socs'])[2]:.0f}",
            "fitted to all five": f"{played(of_all, name, real)[2]:.0f}",
            "fitted to the other four": f"{played(of_others, name, real)[2]:.0f}",
        }


def some_rows(path, trips, folder):
    """Save the rows of the i3's summer trips, `TripA`, or of its winter ones, `TripB`."""
    rows = pd.read_csv(path)
    rows[rows.iloc[:, 0].str.startswith(trips)].to_csv(folder / f"{trips}_{path.name}", index=False)
    return folder / f"{trips}_{path.name}"


def fit_rows(logs, scratch):
    stops, drives = logs / "bmw_i3_parked_gaps.csv", logs / "bmw_i3_trips_10s.csv"
    for name, path in {
        "VW ID.3, parked": logs / "vw_id3_parked_cooldown_1min.csv",
        "BMW i3, winter stops": some_rows(stops, "TripB", scratch),
        "BMW i3, all stops": stops,
        "BMW i3, summer drives": some_rows(drives, "TripA", scratch),
        "Nissan Leaf, road trips": logs / "leaf62_roadtrip_5min.csv",
    }.items():
        row = dict.fromkeys(("log", "time constant, h", "fit, K", "no change", "nmc-car", "paper"), "")
        try:
            fit, paper = (twin.fit(path, pack=pack).summary for pack in ("nmc-car", "paper"))
        except twin.InputError:
            yield row | {"log": name, "time constant, h": "refused"}
            continue
        figure = fit["figures"]["time_constant_h"]
        hours = "{:.1f} ({:.1f} to {:.1f})".format(figure["value"], *figure["interval"] or (0, 0))
        errors_k = [fit["held_out_rms_k"], fit["no_change_rms_k"], fit["start_rms_k"], paper["start_rms_k"]]
        cells = [name, hours if figure["interval"] else "not told", *(f"{one:.2f}" for one in errors_k)]
        yield dict(zip(row, cells, strict=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print_table(fit_rows(Path(sys.argv[1]), Path(temporary)))
    print_table(chamber_rows(Path(sys.argv[1]) / "tesla_p85d_chamber_30s.csv"))
