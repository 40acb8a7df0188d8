import numpy as np
import pandas as pd
import pytest

from scenarios.case import load_case
from scenarios.day import build_day, fresh_scenarios
from scenarios.errors import InputError
from scenarios.examples.copy import example_files
from tests.depth import thorough


def day_of(case, values=None):
    return build_day(load_case(case, values))


@thorough
def test_reality_is_one_more_draw_and_never_the_centre(ordinary):
    # With 9 scenarios, an exchangeable reality is outside their range 2 times in 10. A centred one: 2 in 512.
    case = load_case(
        ordinary(),
        {"forecast.scenarios": 9, "forecast.error_c": 2, "day.step_minutes": 180, "site.pv_peak_kw": 0},
    )
    errors, outside = [], []
    for seed in range(150):
        air_c = build_day(case.with_values({"forecast.seed": seed})).outlook.forecast.air_c
        errors.append(air_c.mean(axis=0) + 5)
        outside.append((air_c.min(axis=0) > -5) | (air_c.max(axis=0) < -5))
    assert np.mean(outside) == pytest.approx(0.2, abs=0.06)
    assert np.std(errors) == pytest.approx(2 * (1 + 1 / 9) ** 0.5, rel=0.1)


def test_fresh_scenarios_have_the_stated_spread_and_correlation_and_are_unseen(ordinary):
    case = load_case(ordinary(), {"forecast.error_c": 2})
    air_c = fresh_scenarios(case, 3000).air_c
    assert air_c.std(axis=0) == pytest.approx(np.full(60, 2), rel=0.06)
    assert np.corrcoef(air_c[:, 0], air_c[:, 24])[0, 1] == pytest.approx(np.exp(-1), abs=0.05)
    assert not np.isin(build_day(case).outlook.forecast.air_c, air_c).any()


def test_other_keys_leave_the_draws_alone(ordinary):
    folder = ordinary()
    base = day_of(folder).outlook.forecast.air_c
    changed = day_of(folder, {"weather.shift_c": -4, "forecast.scenarios": 7, "day.start": "08:00"})
    assert changed.outlook.forecast.air_c[:4, :56] == pytest.approx(base[:, 4:] - 4)
    assert (changed.reality.air_c == -9).all()


@pytest.mark.parametrize("method", ["synthetic", "paper", "history"])
def test_a_surprise_moves_reality_alone(method):
    calm, surprised = (day_of(None, {"forecast.method": method, "weather.surprise_c": k}) for k in (0, -3))
    assert (calm.outlook.forecast.air_c == surprised.outlook.forecast.air_c).all()
    assert surprised.reality.air_c == pytest.approx(calm.reality.air_c - 3)


def test_history_reads_nothing_after_the_evening_before(tmp_path):
    for name, text in example_files("winter-day").items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    weather = pd.read_csv(tmp_path / "weather.csv")

    def forecast_with_change_from(time):
        changed = weather.copy()
        changed.loc[changed["time"] >= time, ["air_c", "ghi_w_per_m2"]] *= 0
        changed.to_csv(tmp_path / f"{time[-2:]}.csv", index=False)
        values = {
            "forecast.method": "history",
            "forecast.scenarios": 5,
            "weather.file": tmp_path / f"{time[-2:]}.csv",
        }
        forecast = day_of(tmp_path, values).outlook.forecast
        return np.stack([forecast.air_c, forecast.pv_kw])

    untouched = forecast_with_change_from("2099")
    assert (forecast_with_change_from("2023-01-05T18") == untouched).all()
    assert (forecast_with_change_from("2023-01-05T17") != untouched).any()


def test_history_needs_a_past(ordinary):
    with pytest.raises(InputError, match="needs 3 whole days"):
        day_of(ordinary(), {"forecast.method": "history"})


def test_the_papers_recipe_stays_within_its_stated_bounds():
    day = day_of("paper-day", {"forecast.scenarios": 200})
    off_c = np.abs(day.outlook.forecast.air_c - day.reality.air_c) - 0.15 * np.abs(day.reality.air_c)
    assert 0.9 < off_c.max() <= 1


def test_a_users_ensemble_is_used_as_it_stands_and_a_single_forecast_is_drawn_around(ordinary):
    folder = ordinary()
    weather = pd.read_csv(folder / "weather.csv")
    members = [
        weather.assign(air_c=air_c, scenario=air_c, probability=p) for air_c, p in ((-12, 0.25), (-8, 0.75))
    ]
    pd.concat(members).to_csv(folder / "ensemble.csv", index=False)
    weather.assign(air_c=-20).to_csv(folder / "single.csv", index=False)
    case = load_case(folder, {"forecast.file": folder / "ensemble.csv"})
    outlook = build_day(case).outlook
    assert outlook.forecast_method == "file"
    assert (outlook.forecast.probability.tolist(), outlook.forecast.air_c[:, 0].tolist()) == (
        [0.25, 0.75],
        [-12, -8],
    )
    fresh_c = fresh_scenarios(case, 4000).air_c[:, 0]
    assert (fresh_c.mean(), fresh_c.std()) == pytest.approx((-9, 3**0.5), abs=0.1)
    air_c = day_of(folder, {"forecast.file": folder / "single.csv"}).outlook.forecast.air_c
    assert len(air_c) == 4 and air_c.mean() == pytest.approx(-20, abs=0.6)
