import numpy as np
import pytest

from scenarios.case import load_case
from scenarios.day import build_day, fresh_scenarios
from scenarios.errors import InputError
from scenarios.site import SiteBattery


@pytest.fixture
def metered(ordinary):
    """The ordinary case, with a building that uses as many kWh in each hour as the clock shows, plus 10."""

    def load(values=(), date="2023-01-23", skip=None):
        folder = ordinary()
        rows = [f"{date} {hour:02}:00,{hour + 10}" for hour in range(24) if hour != skip]
        (folder / "building.csv").write_text("\n".join(["time,load_kw", *rows]))
        with (folder / "case.toml").open("a") as case:
            case.write('[site.load]\nfile = "building.csv"\n')
        return load_case(folder, dict(values))

    return load


@pytest.mark.parametrize("method", ["synthetic", "paper"])
def test_the_building_is_forecast_with_an_error_and_leaves_the_weather_alone(metered, method):
    case = metered({"forecast.method": method})
    day, without = build_day(case), build_day(case.with_values({"site.load": ""}))
    assert day.reality.base_load_kw.tolist() == np.repeat(np.arange(17, 32), 4).tolist()
    assert day.outlook.forecast.base_load_kw.shape == (4, 60)
    assert np.array_equal(day.outlook.forecast.air_c, without.outlook.forecast.air_c)
    assert without.outlook.forecast.base_load_kw is None and without.reality.base_load_kw is None
    assert any("error of 10 % (an assumption" in note for note in day.notes)


def test_scenarios_spread_as_stated_round_a_forecast_that_is_not_the_truth(metered):
    case = metered({"site.load.error_fraction": 0.2})
    errors = np.log(fresh_scenarios(case, 2000).base_load_kw / build_day(case).reality.base_load_kw)
    assert errors.std(axis=0) == pytest.approx(0.2, abs=0.02)  # six standard errors
    assert np.corrcoef(errors[:, 0], errors[:, 24])[0, 1] == pytest.approx(1 / np.e, abs=0.1)  # 6 h on
    assert np.abs(errors.mean(axis=0)).max() > 0.05  # ten standard errors of the mean


def test_a_constant_replaces_the_file_and_is_known_exactly(metered):
    day = build_day(metered({"site.load.kw": 20, "fleet.count": 0, "site.grid_limit_kw": ""}))
    assert set(day.outlook.forecast.base_load_kw.ravel()) == set(day.reality.base_load_kw) == {20}
    assert (day.outlook.booked, day.outlook.grid_limit_kw) == ((), 23.5)
    assert "site.load.kw was set, so the case's site.load.file is not used." in day.notes
    assert any("20 kW for the building" in note for note in day.notes)


def test_a_missing_load_is_never_filled_and_another_day_is_borrowed_only_when_asked(metered):
    with pytest.raises(InputError, match="building.csv has no load from 2023-01-23 10:00 to 11:00"):
        build_day(metered(skip=10))
    with pytest.raises(InputError, match="site.load.date"):
        build_day(metered(date="2021-07-01"))
    for case in (metered({"site.load.date": "2021-07-01"}, date="2021-07-01"), metered(date="")):
        assert build_day(case).reality.base_load_kw[[0, -1]].tolist() == [17, 31]


def test_each_scenario_of_the_weather_file_has_the_real_building(ordinary):
    folder = ordinary()
    header, *rows = (folder / "weather.csv").read_text().splitlines()
    both = [f"{row},{name}" for name in "ab" for row in rows]
    (folder / "weather.csv").write_text("\n".join([f"{header},scenario", *both]))
    day = build_day(load_case(folder, {"site.load.kw": 7}))
    assert np.array_equal(day.alternatives.base_load_kw, np.full((2, 60), 7))


def test_a_battery_needs_both_sizes_and_none_is_one_of_size_zero(ordinary):
    case = load_case(ordinary(), {"site.battery.capacity_kwh": 100, "site.battery.power_kw": 50})
    assert build_day(case).outlook.battery == SiteBattery(capacity_kwh=100, power_kw=50)
    for key in ("site.battery.capacity_kwh", "site.battery.power_kw"):
        assert build_day(case.with_values({key: 0})).outlook.battery is None
        with pytest.raises(InputError, match=f"set {key}"):
            case.with_values({key: ""})


def test_a_saved_case_names_files_alone_and_holds_no_key_that_it_does_not_use(metered):
    saved = metered({"tariff.urdb": "rates/mine.json"}).model_dump(mode="json", exclude_none=True)
    assert (saved["site"]["load"]["file"], saved["tariff"]["urdb"]) == ("building.csv", "mine.json")
    assert not {"battery", "export_limit_kw", "fees", "vat", "demand"} & {*saved["site"], *saved["tariff"]}


def test_a_gap_in_the_load_names_the_faulty_row_that_made_it(ordinary):
    folder = ordinary()
    rows = [f"2023-01-23 {hour:02}:00,{-5 if hour == 10 else 5}" for hour in range(24)]
    (folder / "load.csv").write_text("\n".join(["time,load_kw", *rows]))
    with pytest.raises(InputError, match=r"(?s)has no load from .*10:00.*row 12"):
        build_day(load_case(folder, {"site.load.file": str(folder / "load.csv")}))
