import numpy as np
import pytest

from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.errors import InputError


def prices(folder, values):
    return build_day(load_case(folder, values)).outlook.price_per_kwh


def period(start, end, price):
    return {"from": start, "to": end, "price_per_kwh": price}


def hourly(folder, hours, date="2023-01-23"):
    rows = [f"{date} {hour:02}:00,{hour / 100}" for hour in hours]
    (folder / "prices.csv").write_text("\n".join(["time,price_per_kwh", *rows]))
    return {"tariff.file": folder / "prices.csv"}


def test_a_period_wraps_past_midnight(ordinary):
    night = {"tariff.periods": [period("22:00", "06:00", 0.05)], "day.start": "18:00", "day.step_minutes": 60}
    assert prices(ordinary(), night).tolist() == [0.1248] * 4 + [0.05] * 8 + [0.1248] * 3


def test_a_step_across_two_prices_pays_their_mean(ordinary):
    values = {"tariff.price_per_kwh": 0.1, "tariff.periods": [period("07:05", "08:00", 0.4)]}
    assert prices(ordinary(), values)[0] == pytest.approx((5 * 0.1 + 10 * 0.4) / 15)


def test_periods_that_overlap_are_refused_by_name(ordinary):
    with pytest.raises(InputError, match="22:00 to 06:00 and 05:00 to 08:00 overlap"):
        prices(ordinary(), {"tariff.periods": [period("22:00", "06:00", 1), period("05:00", "08:00", 2)]})


def test_a_file_gives_each_step_its_hour_and_the_fee(ordinary):
    folder = ordinary()
    found = prices(folder, hourly(folder, range(24)) | {"tariff.fee_per_kwh": 0.1})
    assert found == pytest.approx(np.repeat(np.arange(7, 22), 4) / 100 + 0.1)


@pytest.mark.parametrize("missing", [[10, 11, 12, 13], [10]])
def test_a_missing_price_is_never_filled(ordinary, missing):
    folder = ordinary()
    with pytest.raises(
        InputError, match=rf"prices.csv has no price from 2023-01-23 10:00 to {missing[-1] + 1}:00"
    ):
        prices(folder, hourly(folder, [hour for hour in range(24) if hour not in missing]))


def test_another_days_prices_are_used_only_when_asked_for(ordinary):
    folder = ordinary()
    summer = hourly(folder, range(24), "2021-07-01")
    with pytest.raises(InputError, match="tariff.date"):
        prices(folder, summer)
    assert prices(folder, summer | {"tariff.date": "2021-07-01"})[0] == 0.07


def test_a_profile_with_no_date_serves_any_day(ordinary):
    folder = ordinary()
    assert prices(folder, hourly(folder, range(24), ""))[[0, -1]].tolist() == [0.07, 0.21]
