"""A season with no seams."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import twin
from scenarios.site import DemandCharge, Tier
from scenarios.tariff.rates import published_steps, step_prices
from scenarios.timing.window import day_window
from scenarios.winter.legs import Gap, Winter
from solvers.month import Trade, likely_peak_kw
from solvers.plan import SolveOptions
from solvers.schemes import solve
from tests.depth import thorough
from twin.winter.month import at_least
from twin.winter.simulation import live

CASE = """
[site]
latitude = 59.9
longitude = 10.75
timezone = "Europe/Oslo"
pv_peak_kw = 0
grid_limit_kw = 30
[day]
start = "00:00"
hours = 24
step_minutes = 60
[weather]
air_c = [16, 20]
clear_sky_fraction = 0.5
[forecast]
scenarios = 2
[tariff]
price_per_kwh = 0.2
[fleet]
file = "sessions.csv"
pack = "insulated"
"""
NIGHTLY = "vehicle,arrival,departure,arrival_soc,target_soc\nvan,16:00,06:30,0.3,0.9\n"
NIGHT_KWH = 0.6 * 37


@pytest.fixture
def depot(tmp_path):
    def make(sessions=NIGHTLY, **files):
        for name, text in {"case.toml": CASE, "sessions.csv": sessions, **files}.items():
            (tmp_path / (name if "." in name else f"{name}.csv")).write_text(text, encoding="utf-8")
        return twin.load_case(tmp_path / "case.toml")

    return make


def lived(case, first, last, dispatch="open-loop", scheme="tcsc"):
    winter = Winter(case, date.fromisoformat(first), date.fromisoformat(last))
    return list(live(winter, scheme, dispatch, SolveOptions(certify=False)))


def hourly(header, first, values):
    times = pd.date_range(first, periods=len(values), freq="h", tz="Europe/Oslo")
    return f"time,{header}\n" + "".join(
        f"{time.isoformat()},{value}\n" for time, value in zip(times, values, strict=True)
    )


@thorough
def test_energy_and_money_add_up_across_midnights_and_a_month(depot, tmp_path):
    demand = [{"price_per_kw": 10, "window_minutes": 180}]
    changes = {
        "day.start": "01:00",
        "tariff.demand": demand,
        "site.load.kw": 2,
        "site.battery": {"capacity_kwh": 8, "power_kw": 3},
    }
    table = twin.season(
        depot().with_values(changes),
        "2024-01-30",
        "2024-02-01",
        continuous=True,
        out=tmp_path / "out",
        report=False,
        jobs=1,
    )
    summary = table.attrs["summary"]
    (total,) = summary["totals"]
    assert (total["days"], total["failed_days"], total["cut_kwh"]) == (4, 0, 0)  # and the last morning
    assert total["wanted_kwh"] == pytest.approx(3 * NIGHT_KWH)
    assert total["stored_kwh"] - total["surplus_kwh"] + total["unmet_kwh"] == pytest.approx(3 * NIGHT_KWH)

    days = [twin.load_result(tmp_path / "out" / "days" / on) for on in table["date"]]
    station = pd.concat([day.station for day in days]).set_index("time")
    assert (station.index.to_series().diff().dropna() == pd.Timedelta(hours=1)).all()
    gains_kwh = station["battery_kw"].clip(lower=0) * 0.95 + station["battery_kw"].clip(upper=0) / 0.95
    assert station["battery_soc"].diff().dropna().to_numpy() * 8 == pytest.approx(gains_kwh[:-1], abs=1e-6)
    # The season has 47 of January's 744 hours, and 31 of February's 696.
    peaks_kw = station["grid_kw"].resample("3h").mean().resample("MS").max()
    energy = 0.2 * station["grid_kw"].resample("MS").sum()
    bills = energy + 10 * peaks_kw * [47 / 744, 31 / 696]
    assert [month["cost"] for month in summary["months"]] == pytest.approx(list(bills))
    assert total["cost"] == pytest.approx(bills.sum())


def test_a_single_day_equals_a_run(depot):
    demand = [{"price_per_kw": 10, "window_minutes": 60, "peaks": 3}]
    case = depot().with_values(
        {
            "day.start": "15:00",
            "day.hours": 17,
            "day.date": "2024-01-15",
            "tariff.demand": demand,
            "weather.air_c": [-9, -4],
        }
    )
    alone = twin.run(case, dispatch="track").summary["realized"]
    (row,) = twin.season(case, "2024-01-15", "2024-01-15", continuous=True, dispatch="track").to_dict(
        "records"
    )
    assert {name: row[name] for name in alone if alone[name] is not None} == pytest.approx(
        {name: value for name, value in alone.items() if value is not None}
    )


def test_independent_days_say_what_they_cut(depot):
    case = depot().with_values({"day.start": "07:00", "day.hours": 15})
    summary = twin.season(case, "2024-01-15", "2024-01-15", scheme="instant-heat").attrs["summary"]
    assert summary["totals"][0]["cut_kwh"] == pytest.approx(NIGHT_KWH * 8.5 / 14.5)
    assert any("59%" in line for line in summary["headline"])


def test_a_weekend_stay_waits_for_sundays_price_and_keeps_its_pack(depot):
    case = depot(
        "vehicle,days,arrival,departure,arrival_soc,target_soc,arrival_c\n"
        "van,fri,16:00,mon 06:30,0.3,0.9,30\n"
    )
    sunday = [{"days": "sun", "price_per_kwh": 0.05}]
    days = lived(
        case.with_values({"tariff.periods": sunday, "weather.air_c": [18, 18]}), "2024-01-19", "2024-01-22"
    )
    assert [day.trace.stored_kwh for day in days] == pytest.approx([0, 0, NIGHT_KWH, 0], abs=1e-3)
    assert sum(day.trace.unmet_kwh for day in days) == pytest.approx(0, abs=1e-3)
    # It cools from 30 °C for 32 hours, with a time constant of 0.0655 / 0.0065 hours.
    assert days[2].trace.visits[0].path[0][1] == pytest.approx(18 + 12 * np.exp(-32 * 0.0065 / 0.0655))


def test_a_vehicle_that_left_short_comes_back_shorter(depot):
    case = depot("vehicle,arrival,departure,trip_kwh,target_soc\nvan,20:00,06:00,14.8,0.9\n")
    days = lived(
        case.with_values({"site.grid_limit_kw": 1, "day.start": "12:00"}), "2024-01-15", "2024-01-19"
    )
    # Each night stores 10 × 0.92 kWh, and each trip takes 14.8 of 37. The fifth lacks 4 × 5.6 - 18.5.
    socs = [day.trace.visits[0].stay.arrival_soc for day in days]
    assert socs == pytest.approx([max(18.5 - 5.6 * number, 0) / 37 for number in range(5)], abs=1e-4)
    assert [day.trace.visits[0].lacking_kwh for day in days] == pytest.approx([0, 0, 0, 0, 3.9], abs=1e-2)


@pytest.mark.parametrize("dispatch", ["open-loop", "replan"])
@thorough
def test_later_weather_and_prices_change_no_earlier_decision(depot, tmp_path, dispatch):
    def decisions(later):
        rng = np.random.default_rng(0)
        # From 01:00 on the 16th. Those prices come out at 13:00 on the 15th, an hour after its plan.
        changed = later * (np.arange(24 * 10) >= 24 * 6 + 1)
        files = {
            f"prices{later}": hourly(
                "price_per_kwh", "2024-01-10", rng.uniform(0.1, 0.3, 240) - 0.09 * changed
            ),
            f"weather{later}": hourly("air_c", "2024-01-10", rng.uniform(5, 9, 240) - 15 * changed),
        }
        keys = {
            "tariff.file": tmp_path / f"prices{later}.csv",
            "weather.file": tmp_path / f"weather{later}.csv",
        }
        keys |= {
            "forecast.method": "history",
            "day.start": "12:00",
            "planning.replan_minutes": 300,
            "planning.replan_surprise_c": 30,
        }
        case = depot(**files).with_values({key: str(value) for key, value in keys.items()})
        return np.concatenate(
            [day.trace.load_kw for day in lived(case, "2024-01-15", "2024-01-16", dispatch)]
        )

    same, other = decisions(0), decisions(1)
    assert np.array_equal(same[:13], other[:13])
    assert not np.allclose(same[13:], other[13:], atol=0.1)


def test_unpublished_prices_repeat_the_last_24_hours(depot, tmp_path):
    case = depot(prices=hourly("price_per_kwh", "2024-01-14", np.arange(96) / 100))
    case = case.with_values({"tariff.file": str(tmp_path / "prices.csv"), "day.hours": 48})
    for start, expected in (
        ("12:00", [*range(36, 48), *range(24, 48), *range(24, 36)]),
        ("13:00", [*range(37, 72), *range(48, 61)]),
    ):
        keys = case.with_values({"day.start": start})
        window = day_window(keys.day, date(2024, 1, 15), pd.Timestamp(0, tz="Europe/Oslo").tzinfo)
        prices = step_prices(keys.tariff, window, [], published_steps(keys.tariff, window))
        assert prices * 100 == pytest.approx(expected)


def test_the_likely_peak_weighs_the_charge_against_the_days_to_come():
    # Each kW over the 10 that are needed saves 0.5 a day, up to 20 kW. The month charges 6 for it.
    # One day to go by counts for half: 31 days then save 7.75, and 16 days 4.
    days, charge = (
        [Trade(np.array([10.0, 20.0]), np.array([15.0, 10.0]))],
        DemandCharge(name="", tiers=(Tier(per_kw=6),), windows=()),
    )
    assert [likely_peak_kw(charge, days, later) for later in (30, 0)] == [20, 0]
    assert 10 < likely_peak_kw(charge, days, 15) < 12  # only as far as a harder night is likely to go
    flat = [Trade(np.array([10.0, 20.0]), np.array([15.0, 15.0]))]
    assert likely_peak_kw(charge, flat, 30) == 10
    steps = charge.model_copy(update={"tiers": (Tier(), Tier(from_kw=15, cost=100))})
    assert likely_peak_kw(steps, days, 30) == pytest.approx(14.99)


def test_an_assumed_peak_makes_up_for_a_real_day_over_it():
    charge = DemandCharge(name="", tiers=(Tier(),), windows=(), peaks=3, reached_kw={0: 27.0, 1: 20.0})
    assert sorted(at_least(charge, 25).reached_kw.values()) == [20, 24, 24, 27]
    assert at_least(charge, 15) == charge


def test_the_first_night_uses_the_peak_that_the_month_will_want(depot):
    # A kW of peak costs 3, and moves 4 kWh a night from 0.2 to 0.1: that repays a month, but not a night.
    keys = {"tariff.periods": [{"from": "00:00", "to": "04:00", "price_per_kwh": 0.1}], "day.start": "12:00"}
    case = depot().with_values(keys | {"tariff.demand": [{"price_per_kw": 3, "window_minutes": 60}]})
    first = next(
        live(
            Winter(case, date(2024, 1, 1), date(2024, 1, 31)),
            "tcsc",
            "open-loop",
            SolveOptions(certify=False),
        )
    )
    assert first.trace.grid_kw[12:16] == pytest.approx([NIGHT_KWH / 0.92 / 4] * 4, rel=0.02)


def test_a_gap_a_failed_solve_and_a_clock_change_lose_no_other_day(depot, tmp_path):
    air_c = ["" if 50 < hour < 60 else 18 for hour in range(24 * 7)]
    case = depot(weather=hourly("air_c", "2024-03-26", air_c)).with_values(
        {"weather.file": str(tmp_path / "weather.csv"), "day.start": "12:00"}
    )

    def moody(problem):
        if problem.start.day == 29:
            raise RuntimeError("no licence")
        return solve(problem, "instant-heat")

    days = lived(case, "2024-03-26", "2024-03-31", scheme=moody)
    assert [isinstance(day, Gap) for day in days] == [False, True, False, False, False, False]
    assert "no air_c" in days[1].error
    assert "no licence" in days[3].failure
    assert [len(day.trace.grid_kw) for day in days[3:]] == [24, 23, 24]
    assert [day.trace.unmet_kwh for day in days[2:]] == pytest.approx([0] * 4, abs=0.01)


def test_each_day_has_its_grid_cut_and_awaits_a_booking_whether_or_not_it_will_come(depot):
    def days(**changes):
        changes = {f"disruptions.{key}": value for key, value in changes.items()}
        return list(Winter(depot().with_values(changes), date(2024, 1, 15), date(2024, 1, 16)))

    cut = days(grid_cuts=[{"from": "22:00", "to": "02:00"}])
    assert [np.flatnonzero(leg.day.reality.faults.grid_limit_kw == 0).tolist() for leg in cut] == [
        [0, 1, 22, 23],
        [0, 1, 22, 23],
        [0, 1],
    ]
    late, absent = days(late_minutes={"van": 600})[1], days(no_shows=["van"])[1]
    assert late.ahead.booked == absent.ahead.booked
    assert [stay.vehicle for stay in absent.ahead.booked] == ["van (01-15)", "van"]


def test_the_last_stay_is_followed_as_far_as_the_weather_reaches(depot, tmp_path):
    case = depot(NIGHTLY + "bus,16:00,06:30 +3,0.3,0.9\n", weather=hourly("air_c", "2024-01-14", [18] * 60))
    legs = Winter(case.with_values({"weather.file": str(tmp_path / "weather.csv")}), *[date(2024, 1, 15)] * 2)
    assert [leg.day.outlook.steps for leg in legs] == [24, pytest.approx(13, abs=1)]


@thorough
def test_an_interrupted_season_resumes_to_the_same_result(depot, tmp_path):
    case = depot().with_values({"tariff.demand": [{"price_per_kw": 10}], "weather.air_c": [0, 5]})

    def season(folder, **how):
        return twin.season(
            case,
            "2024-01-15",
            "2024-01-17",
            continuous=True,
            out=tmp_path / folder,
            report=False,
            jobs=1,
            **how,
        )

    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        season("broken", progress=interrupt)
    resumed, whole = season("broken"), season("whole")
    assert resumed.attrs["summary"]["reused_runs"] == 2
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)
    assert (
        json.loads((tmp_path / "broken" / "summary.json").read_text())["months"]
        == whole.attrs["summary"]["months"]
    )
