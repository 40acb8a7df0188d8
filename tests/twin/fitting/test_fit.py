"""Fits of made-up logs, whose generator shares nothing with the twin, and of real ones."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import twin
from scenarios.fleet.packs import Packs
from scenarios.vehicles import library_pack
from scenarios.vehicles.intervals import Intervals
from tests.benchmarks import fitting, validation
from tests.depth import thorough, tries
from tests.twin import worlds
from tests.twin.fitting import logs
from twin.fitting.course import Course
from twin.station.signals import Order

TRUTH = logs.Truth()  # 8 h
CAPACITY, LOSS, FRACTION = "heat_capacity_kwh_per_k", "loss_kw_per_k", "pack_heat_fraction"


@pytest.fixture
def log(tmp_path):
    def write(orders=logs.parked, truth=TRUTH, change=lambda rows: rows, drop=("offered_kw",), **night):
        rows = logs.night(truth, orders, **{"every_min": 2} | night)
        return logs.saved(
            tmp_path / "log.csv", change(logs.logged(rows, np.random.default_rng(1), gaps=0)), drop=drop
        )

    return write


def statuses(summary):
    return {key: one["status"] for key, one in summary["figures"].items() if one["status"] != "kept"}


def assert_true(summary, *keys, truth=TRUTH):
    for key in keys:
        assert summary["figures"][key]["value"] == pytest.approx(getattr(truth, key), rel=0.1), key


def test_the_course_is_that_of_the_station():
    stay = worlds.van("a", 0, 2, 0.2, 0.9, 12, heater="power", setpoint_c=40)
    visit = worlds.play(worlds.day([stay], air_c=-10), a=Order(6, 1.5)).visits[0]
    rows = {"span": 0, "time_h": np.arange(8) / 4, "pack_c": 12, "air_c": -10, "charge_kw": 6, "heat_kw": 1.5}
    assert Course(pd.DataFrame(rows)).predicted_c(stay.pack) == pytest.approx(visit.pack_c, abs=1e-6)


def test_a_cool_down_fixes_only_the_ratio(log, tcsc):
    code, out, _ = tcsc("fit", log(), "--pack", "VAN", "--out", "fitted")
    summary = json.loads(Path("fitted/summary.json").read_text())
    assert code == 0 and f"follows, with {CAPACITY} kept at 0.143" in out
    assert statuses(summary) == {"time_constant_h": "determined", LOSS: "follows"}
    assert summary["pack"] == {LOSS: pytest.approx(0.143 / 8, rel=0.05)}
    assert summary["held_out"] == "the second half"
    assert summary["held_out_rms_k"] < 0.8 < summary["start_rms_k"] < summary["no_change_rms_k"]
    assert Path("fitted/fit.png").read_bytes().startswith(b"\x89PNG")
    case = twin.load_case(values={"fleet.pack": "fitted/pack.toml"})
    assert Packs(case.fleet, []).make().pack == library_pack("van").model_copy(update=summary["pack"])


@thorough
def test_the_held_out_half_is_not_fitted(log):
    def warmer_later(rows):
        return rows.assign(pack_c=rows["pack_c"] + np.maximum(rows["t_min"] - 440, 0) / 100)

    clean, changed = (twin.fit(log(change=change)).table for change in (lambda rows: rows, warmer_later))
    assert changed["held_out_c"].equals(clean["held_out_c"]) and clean["held_out_c"].count() == 210
    assert not changed["fitted_c"].equals(clean["fitted_c"])


def test_powers_fix_the_heat_capacity_the_heater_and_the_heat_of_charging(log):
    fit = twin.fit(log(logs.timed))
    keys = ("time_constant_h", CAPACITY, LOSS, FRACTION, "heater_base_kw")
    assert statuses(fit.summary).keys() == {*keys}
    assert_true(fit.summary, *keys)
    assert fit.summary["held_out_rms_k"] < 1  # any half would take all the heating or all the charging
    written = tomllib.loads(fit.pack_toml)
    assert written.items() >= fit.summary["pack"].items()
    assert written["intervals"][CAPACITY] == fit.summary["figures"][CAPACITY]["interval"]


@thorough
def test_the_doubt_of_a_kept_efficiency_is_that_of_the_heat_capacity(log):
    path = log(logs.timed, replace(TRUTH, heater_efficiency=0.82))
    fit = twin.fit(path)
    figures = fit.summary["figures"]
    assert (figures[CAPACITY]["status"], figures[FRACTION]["status"]) == ("rough", "follows")
    assert figures[CAPACITY]["interval"][0] < 0.1 < 0.105 < figures[CAPACITY]["value"]
    # However heavy a drawn pack is, its heater warms it as fast as the log's.
    intervals = Intervals(**tomllib.loads(fit.pack_toml)["intervals"])
    pack = library_pack("nmc-car").model_copy(update=fit.summary["pack"])
    for deviates in intervals.deviates(np.random.default_rng(0), 20):
        drawn = intervals.moved(pack, pack, deviates, intervals.ends)
        assert drawn.heater_efficiency / drawn.heat_capacity_kwh_per_k == pytest.approx(8.2, rel=0.08)
    known = twin.fit(path, values={"heater_efficiency": 0.82}).summary
    assert statuses(known)[CAPACITY] == "determined"
    assert_true(known, CAPACITY)


@thorough
def test_a_power_that_holds_the_pack_is_not_the_heaters_limit(log):
    """By hand: 0.9 x 0.4167 kW makes up the loss at 30 K."""
    path = log(lambda *_: (0, True), replace(TRUTH, heater_base_kw=0.4167), swing_k=0, hours=8)
    summary = twin.fit(path).summary
    assert "heater_base_kw" not in summary["pack"] and "may not be its limit" in summary["notes"][-1]


@thorough
def test_a_heater_that_cycles_between_rows_determines_no_heat_capacity(log):
    """By hand, a burst lasts 4 K x 0.1 kWh/K / 5.1 kW = 4.7 minutes."""
    path = log(logs.thermostat, replace(TRUTH, heater_base_kw=6), every_min=10, hours=40)
    summary = twin.fit(path, values={"heater_efficiency": 0.9}).summary
    assert statuses(summary).get(CAPACITY) != "determined"
    assert any("runs for one row alone" in note for note in summary["notes"])


@thorough
def test_the_only_span_with_a_heater_is_not_held_out_whole(log):
    def cut(rows):
        return rows[~(rows["t_min"].between(270, 300) | rows["t_min"].between(540, 570))]

    summary = twin.fit(log(logs.timed, change=cut)).summary
    assert summary["spans"] == 3 and "of the time" in summary["held_out"] and summary["held_out_rms_k"] < 1


@thorough
@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ("charge_kw = charge_kw + heat_kw", "may include the heater's draw"),
        ("pack_c = pack_c * 1.8 + 32\nair_c = air_c * 1.8 + 32", "If the log is in °F"),
        ("pack_c = pack_c + 12 * (t_min > 120) * (t_min < 240)", "misses even the readings"),
    ],
)
def test_a_log_that_may_be_misread_has_a_note(log, columns, note):
    summary = twin.fit(log(logs.timed, change=lambda rows: rows.eval(columns), start_c=15)).summary
    assert note in " ".join(summary["notes"])


@thorough
def test_the_saved_figure_ignores_a_users_style(log, tmp_path):
    fit = twin.fit(log(), out=tmp_path / "plain")
    with matplotlib.rc_context({"axes.facecolor": "black", "font.family": "serif"}):
        fit.save(tmp_path / "styled")
    assert (tmp_path / "plain/fit.png").read_bytes() == (tmp_path / "styled/fit.png").read_bytes()


@thorough
@pytest.mark.parametrize(
    ("orders", "known", "freed", "true"),
    [
        (logs.parked, {LOSS: 0.0125}, CAPACITY, 0.1),
        (logs.timed, {f"fleet.{CAPACITY}": "0.1"}, "heater_efficiency", 0.9),
        (logs.charging, {FRACTION: 0.6}, CAPACITY, 0.1),
    ],
)
def test_a_known_figure_frees_another(log, orders, known, freed, true):
    summary = twin.fit(log(orders), values=known).summary
    assert summary["pack"][freed] == pytest.approx(true, rel=0.1)
    assert list(statuses(summary).values()).count("set") == 1


@thorough
def test_a_heater_that_runs_only_while_charging_leaves_the_heat_capacity_rough(log):
    figures = twin.fit(log(logs.together)).summary["figures"]
    assert (figures[FRACTION]["status"], figures[CAPACITY]["status"]) == ("kept", "rough")
    assert figures[CAPACITY]["interval"][0] < 0.1 < figures[CAPACITY]["interval"][1]


@thorough
def test_more_heat_than_charging_loses_means_a_lighter_pack(log):
    pack = twin.fit(log(logs.charging, replace(TRUTH, pack_heat_fraction=1))).summary["pack"]
    assert (pack[FRACTION], pack[CAPACITY]) == (1, pytest.approx(0.1, rel=0.1))


@thorough
def test_what_happens_in_a_gap_is_unknown(log):
    summary = twin.fit(log(logs.timed, change=lambda rows: rows[~rows["t_min"].between(350, 420)])).summary
    assert summary["spans"] == 2 and CAPACITY not in summary["pack"]
    assert_true(summary, "time_constant_h")


@pytest.mark.parametrize("sign", ["soc", "speed", "heater_on"][: tries(3)])
def test_driving_and_unmetered_heat_are_left_out(log, sign):
    def hidden(rows):
        on = rows["heat_kw"] > 0
        signs = {"speed": 50 * on, "soc": 0.9 - 0.01 * on.cumsum(), "heater_on": on}
        return rows.assign(**{sign: signs[sign]})

    summary = twin.fit(
        log(
            logs.together,
            change=hidden,
            drop=("offered_kw", "heat_kw", "charge_kw", "soc")[: 4 - (sign == "soc")],
        )
    ).summary
    assert summary["spans"] == 2 and "h are left out" in summary["notes"][-1]
    assert_true(summary, "time_constant_h")


@thorough
def test_gaps_in_which_the_soc_stayed_are_stops(tmp_path):
    rows, time_h = [], 0
    for night, (hours, above_k) in enumerate(
        [(6, 20), (9, 14), (12, 25), (7, 18), (10, 12), (8, 22), (11, 16)]
    ):
        charged = night == 6  # and so warmer than it would be
        after_c = above_k * np.exp(-hours / 8) + 10 * charged
        rows += [(time_h, above_k, 0, 0.5, 0), (time_h + hours, round(after_c), 0, 0.5 + 0.3 * charged, 0)]
        rows += [(time_h + hours + 0.5, 15, 0, 0.6 + 0.3 * charged, 60)]
        time_h += hours + 1
    pd.DataFrame(rows, columns=["t_h", "pack_c", "air_c", "soc", "speed"]).to_csv(
        tmp_path / "a.csv", index=False
    )
    summary = twin.fit(tmp_path / "a.csv").summary
    assert summary["spans"] == 6 and statuses(summary)["time_constant_h"] == "rough"
    assert_true(summary, "time_constant_h")


COLD, TAPER = ((-5, 0), (15, 12)), ((0.75, 12), (1, 2))


def cold_charge(hour, pack_c, heating):
    return 11.0 * (hour > 1), hour > 1 and pack_c < 18


@pytest.mark.parametrize("drop", [("offered_kw",), ()][: tries(2)])
def test_curves_come_from_where_the_vehicle_took_less(log, drop):
    truth = replace(TRUTH, heater_base_kw=1.2, charge_curve_c=COLD, charge_curve_soc=TAPER)
    summary = twin.fit(log(cold_charge, truth, drop=drop, start_c=-8)).summary
    cold, taper = (np.array(summary["pack"][f"charge_curve_{by}"]).T for by in ("c", "soc"))
    assert np.interp([0, 5, 10], *cold) == pytest.approx([3, 6, 9], rel=0.1)
    assert np.interp([0.85, 0.9, 0.95], *taper) == pytest.approx([8, 6, 4], rel=0.1)
    assert (np.interp(25, *cold), np.interp(0.5, *taper)) == (70, 60)  # the starting vehicle's
    assert any("No column gives the power offered" in note for note in summary["notes"]) == bool(drop)


@thorough
@pytest.mark.parametrize("levels_kw", [(4, 7, 11), (11, 7, 4), (7, 11, 4)])
def test_a_stations_limits_are_no_curve(log, levels_kw):
    def stepped(hour, pack_c, heating):
        return (*levels_kw, 0)[min(int(hour // 2.5), 3)], hour < 5

    summary = twin.fit(log(stepped, replace(TRUTH, heater_base_kw=0.6), start_c=-5)).summary
    assert not {"charge_curve_c", "charge_curve_soc"} & summary["pack"].keys()


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"start_c": -8, "swing_k": 0}, "does not fix the time constant"),
        ({"hours": 0.7}, "its longest span lasts 42 minutes"),
        ({"change": lambda rows: rows.assign(speed=30)}, "no span in which the vehicle stands"),
        ({"change": lambda rows: rows.assign(pack_c=20, air_c=0)}, "does not fix the time constant"),
        ({"change": lambda rows: rows.assign(pack_c=np.nan)}, "with its pack's temperature logged"),
        ({"change": lambda rows: rows[:1]}, "no span in which the vehicle stands"),
    ][: tries(6)],
)
def test_a_log_that_cannot_support_a_fit_is_refused(log, tcsc, keys, why):
    code, _, error = tcsc("fit", log(**keys))
    assert code == 2 and why in error and "Record time, pack_c and air_c" in error
    assert not Path("results").exists()


@thorough
def test_columns_and_units_are_mapped_with_set(log, tcsc):
    def foreign(rows):
        return rows.assign(pack_c=rows["pack_c"] * 1.8 + 32).rename(columns={"pack_c": "1", "t_min": "Zeit"})

    keys = ["columns.pack_c=1", "units.pack_c=F", "units.time=min"]
    code, out, _ = tcsc(
        "fit", log(change=foreign), *(f"--set=log.{key}" for key in keys), "--json", "--no-report"
    )
    assert code == 0 and json.loads(out)["time_constant_h"] == pytest.approx(8, rel=0.05)
    assert "log.columns.pack_c=HEADER" in tcsc("fit", "log.csv", "--set", "log.colums.pack_c=1")[2]
    assert "Did you mean loss_kw_per_k?" in tcsc("fit", "log.csv", "--set", "los_kw_per_k=1")[2]


@thorough
def test_users_text_stays_text(log, tmp_path):
    path = log(change=lambda rows: rows.assign(vehicle="=$x^2$")).rename(tmp_path / "a\nb = 1.csv")
    fit = twin.fit([path, path], out=tmp_path / "out", report=False)
    assert "b" not in tomllib.loads(fit.pack_toml) and fit.summary["spans"] == 1
    assert "'=$x^2$" in (tmp_path / "out" / "fit.csv").read_text()
    (name,) = fit.plot(Figure().add_subplot()).texts
    assert name.get_text() == "=$x^2$" and not name.get_parse_math()


@thorough
def test_intervals_cover_the_truth(tmp_path):
    """At 95 % each, under 14 of 20 comes once in 30,000 tries."""
    trials = [fitting.trial("the same, noise that lasts 1 h", seed, tmp_path) for seed in range(20)]
    figures = [(truth.time_constant_h, *found["time_constant_h"]["interval"]) for truth, found in trials]
    assert np.mean([low <= true <= high for true, low, high in figures]) >= 0.7
    assert np.median([high / low for _, low, high in figures]) < 1.7


@thorough
def test_lasting_noise_widens_the_interval(tmp_path):
    """Both errors are 0.5 K. With 420 readings, and about 7 that are independent, the ratio is near 8."""
    rows, widths = logs.night(TRUTH, every_min=2), []
    for noise in ({"white_k": 0.5}, {"white_k": 0.1, "lasting_k": 0.5}):
        path = logs.saved(tmp_path / "log.csv", logs.logged(rows, np.random.default_rng(2), gaps=0, **noise))
        widths.append(np.ptp(twin.fit(path).summary["figures"]["time_constant_h"]["interval"]))
    assert widths[1] > 2.5 * widths[0]


def test_a_soaked_p85d_heats_as_long_as_the_real_one():
    """Measured: about 50 minutes. By hand, -11.18 h ln(1 - 20 x 0.01342 / 3.987) = 46.8."""
    stay = replace(worlds.stay(departure_h=1, soc=0.65, pack_c=-20), pack=validation.p85d())
    visit = worlds.play(worlds.day([stay], steps=60, air_c=-20, step_h=1 / 60), a=Order(22)).visits[0]
    assert np.flatnonzero(visit.charge_kwh)[0] == 46
    assert validation.charge(stay.pack, -20, -20, 0.65, 0.66)[1] == pytest.approx(46.8, abs=0.1)


def test_the_id3(samples):
    summary = twin.fit(samples / "logs" / "vw_id3_parked_cooldown_1min.csv").summary
    assert 8 <= summary["time_constant_h"] <= 11 and summary["held_out_rms_k"] <= 1.5


def test_the_i3s_winter_stops(samples, tmp_path):
    summary = twin.fit(
        validation.some_rows(samples / "logs" / "bmw_i3_parked_gaps.csv", "TripB", tmp_path)
    ).summary
    assert summary["held_out"] == "each of 9 spans in turn" and summary["held_out_rms_k"] <= 2.1


@pytest.mark.parametrize("columns", [8, 4])  # with and without the signs of driving
def test_the_i3s_summer_drives_give_no_time_constant(samples, tmp_path, columns):
    path = validation.some_rows(samples / "logs" / "bmw_i3_trips_10s.csv", "TripA", tmp_path)
    pd.read_csv(path).iloc[:, :columns].to_csv(path, index=False)
    with pytest.raises(twin.InputError, match="cannot support a fit"):
        twin.fit(path)


@thorough
def test_the_leafs_charges_give_no_time_constant(samples):
    summary = twin.fit(samples / "logs" / "leaf62_roadtrip_5min.csv").summary
    assert summary["time_constant_h"] is None and list(summary["pack"]) == [FRACTION]
