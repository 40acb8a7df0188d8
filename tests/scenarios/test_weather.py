from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.readers.results import Series
from scenarios.timing.series import means
from scenarios.weather.pv import Panels, _on_panels, spread_by_sun, sun_position

WHOLE_DAY = {"day.start": "00:00", "day.hours": 24}


def day_of(case, values=None):
    return build_day(load_case(case, values))


def without_hours(folder, *hours):
    path = folder / "weather.csv"
    gone = tuple(f"2023-01-23T{hour:02}" for hour in hours)
    path.write_text("".join(line for line in path.read_text().splitlines(True) if not line.startswith(gone)))
    return folder


def test_means_by_hand():
    hours = Series(np.array([0.0, 2]), np.array([2.0, 4]), np.array([1.0, 3]))
    assert means(hours, np.array([0.0, 1, 3, 4])).tolist() == [1, 2, 3]
    instants = Series(np.array([0.0, 4]), np.array([0.0, 4]), np.array([0.0, 8]))
    assert means(instants, np.array([0.0, 1, 4])).tolist() == [1, 5]


def test_an_hours_light_keeps_its_energy_and_waits_for_sunrise():
    start_s = pd.Timestamp("2023-01-23 12:00Z").timestamp()  # Boston's sun rises at 12:06 UTC
    knots_s = start_s + np.arange(13) * 300.0
    height = np.sin(
        np.radians(sun_position(42.37, -71.02, knots_s[:-1] + 150)["apparent_elevation"].to_numpy())
    )
    light = spread_by_sun(Series(knots_s[:1], knots_s[-1:], np.array([40.0])), knots_s, height)
    assert light.mean() == pytest.approx(40)
    assert light[0] < 4 and (np.diff(light) >= 0).all()


def test_pv_agrees_with_pvlibs_own_hourly_chain():
    # Independent: pvlib's reader and ModelChain, from the file's own DNI. Hourly sampling explains a few %.
    path = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
    weather = pvlib.iotools.read_tmy3(path, coerce_year=2023)[0].loc["2023-01-06"].shift(freq="-30min")
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=30,
        surface_azimuth=180,
        albedo=0.2,
        module_parameters={"pdc0": 30, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 30},
        temperature_model_parameters={"u0": 25.0, "u1": 6.84},
    )
    site = pvlib.location.Location(36.1, -79.95)
    models = {"aoi_model": "physical", "spectral_model": "no_loss", "losses_model": "pvwatts"}
    chain = pvlib.modelchain.ModelChain(system, site, temperature_model="faiman", **models)
    theirs_kw = chain.run_model(weather[["ghi", "dni", "dhi", "temp_air", "wind_speed"]]).results.ac
    ours_kw = day_of(None, WHOLE_DAY | {"day.step_minutes": 60}).reality.pv_kw
    assert ours_kw.sum() == pytest.approx(theirs_kw.sum(), rel=0.03)
    assert ours_kw[:23] == pytest.approx(theirs_kw.to_numpy()[1:], abs=1.0)


@pytest.mark.parametrize(("zenith_deg", "passed"), [(0, 1), (60, 0.946), (80, 0.634)])
def test_the_glass_reflects_a_slanting_beam(zenith_deg, passed):
    # By hand, from Snell's and Fresnel's laws: 2 mm of glass, n = 1.526 and K = 4/m, against a square beam.
    noon = pd.to_datetime(["2023-01-23 12:00Z"])
    sun = pd.DataFrame({"apparent_zenith": float(zenith_deg), "azimuth": 180.0}, index=noon)
    plane, effective = _on_panels(Panels(0, 0, 0, 180, 0, 0.2), sun, np.array([100.0]), np.zeros(1))
    assert (plane[0], effective[0]) == pytest.approx((100, 100 * passed), abs=0.1)


def test_solar_energy_does_not_depend_on_the_step():
    kwh = [day_of(None, {"day.step_minutes": step}).reality.pv_kw.sum() * step / 60 for step in (5, 20, 180)]
    assert kwh == pytest.approx([kwh[0]] * 3, rel=1e-6)


def test_a_typical_year_maps_onto_any_date():
    def air_c(date, **more):
        return day_of(None, {"day.date": date, **more}).reality.air_c

    assert (air_c("1999-01-06") == air_c("2040-01-06")).all()
    assert (air_c("2024-02-29") == air_c("2023-02-28")).all()
    across = air_c("2022-12-31", **{"day.hours": 39})
    assert (across[-60:] == air_c("2023-01-01")).all()


def test_a_gap_of_two_hours_is_filled_and_reported_and_one_of_four_is_refused(ordinary):
    day = day_of(without_hours(ordinary(), 15, 16))
    assert (day.reality.air_c == -5).all()
    assert any("no air_c from 2023-01-23 15:00 to 17:00: the gap was filled" in note for note in day.notes)
    with pytest.raises(InputError, match="weather.csv has no air_c from 2023-01-23 14:00 to 18:00"):
        day_of(without_hours(ordinary(), 14, 15, 16, 17))


def test_a_date_outside_the_file_is_refused_with_the_files_range(ordinary):
    with pytest.raises(InputError, match="runs from 2023-01-22 00:00 to 2023-01-27 00:00.*day.date"):
        day_of(ordinary(), {"day.date": "2023-03-01"})


def test_a_file_with_no_sun_is_refused_with_the_ways_on(ordinary):
    folder = ordinary()
    table = pd.read_csv(folder / "weather.csv")
    table[["time", "air_c"]].to_csv(folder / "weather.csv", index=False)
    table[table["pv_kw"] > 0][["time", "pv_kw"]].to_csv(folder / "meter.csv", index=False)
    with pytest.raises(InputError, match="has no sun.*weather.sun.file.*clear_sky_fraction.*pv_peak_kw = 0"):
        day_of(folder)
    assert not day_of(folder, {"site.pv_peak_kw": 0}).reality.pv_kw.any()
    full, half = (day_of(folder, {"weather.clear_sky_fraction": share}).reality.pv_kw for share in (1, 0.5))
    assert 0.6 * 6 < full.max() < 6 and half.sum() == pytest.approx(full.sum() / 2, rel=0.06)


def test_a_meter_in_a_second_file_may_log_only_by_day(ordinary):
    folder = ordinary(pv_kw=0)
    rows = [f"2023-01-23 {hour:02}:00,2" for hour in range(7, 17)]
    (folder / "meter.csv").write_text("\n".join(["time,pv_kw", *rows]))
    day = day_of(folder, {"weather.sun.file": folder / "meter.csv"})
    assert day.reality.pv_kw.tolist() == [2] * 40 + [0] * 20


def test_sun_at_night_is_warned_of(ordinary):
    folder = ordinary()
    assert not day_of(folder).notes[1:]
    path = folder / "weather.csv"
    path.write_text(path.read_text().replace("-05:00", "+03:00"))
    assert any("comes at night" in note and "weather.timezone" in note for note in day_of(folder).notes)


def test_a_made_up_day_runs_from_its_lowest_to_its_highest():
    air_c = day_of("paper-day").reality.air_c
    assert (air_c.min(), air_c.max()) == pytest.approx((-3, 3.2), abs=0.02)


@pytest.mark.parametrize(
    ("file", "date", "lowest_c", "noon_h"),
    [
        ("boston_tmy3.epw", "2023-01-23", -20.0, 11 + 55 / 60),
        ("nsrdb_minnesota_2013.csv", "2013-01-22", -38, 12.12),
    ],
)
def test_real_weather_keeps_its_cold_and_its_noon(samples, tmp_path, file, date, lowest_c, noon_h):
    # By hand: Minnesota's light centres on 12.03 h, and on 12.12 once glass reflects the low morning beam.
    (tmp_path / "case.toml").write_text("[site]\ntilt_deg = 0\n")
    day = day_of(tmp_path, WHOLE_DAY | {"weather.file": samples / "weather" / file, "day.date": date})
    assert day.reality.air_c.min() == pytest.approx(lowest_c, abs=0.3)  # a step's mean, beside an instant
    assert np.average((np.arange(96) + 0.5) / 4, weights=day.reality.pv_kw) == pytest.approx(noon_h, abs=0.05)
    assert not any("Warning" in note for note in day.notes)
