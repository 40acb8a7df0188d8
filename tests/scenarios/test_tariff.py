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


def test_fees_add_up_on_the_converted_spot_price_and_vat_is_on_all(ordinary):
    folder = ordinary()
    values = hourly(folder, range(24)) | {
        "day.step_minutes": 60,
        "tariff.exchange_rate": 10,
        "tariff.fee_per_kwh": 0.02,
        "tariff.fees": [period("06:00", "09:00", 0.3), period("08:00", "10:00", 0.1) | {"days": "mon"}],
        "tariff.vat": 0.25,
        "tariff.export_price_per_kwh": "Spot",
        "site.export_limit_kw": 5,
    }
    outlook = build_day(load_case(folder, values)).outlook
    assert outlook.price_per_kwh[:4] == pytest.approx(np.array([1.02, 1.22, 1.02, 1.02]) * 1.25)
    assert outlook.export_price_per_kwh[:4] == pytest.approx([0.7, 0.8, 0.9, 1.0])


@pytest.mark.parametrize(
    ("when", "holds"),
    [
        ({"days": "Mon-Fri"}, True),
        ({"days": "sat,sun"}, False),
        ({"days": ["Saturday", "MONDAY"]}, True),
        ({"days": "fri – mon"}, True),
        ({"days": "weekend"}, False),
        ({"months": "nov-mar"}, True),
        ({"months": [11, 12, 1]}, True),
        ({"months": "April to October"}, False),
        ({"days": "mon", "months": 2}, False),
    ],
)
def test_days_and_months_as_people_write_them(ordinary, when, holds):
    values = {"tariff.periods": [], "tariff.price_per_kwh": 1, "tariff.fees": [when | {"price_per_kwh": 2}]}
    assert set(prices(ordinary(), values)) == {3 if holds else 1}  # on a Monday in January


def test_past_midnight_each_hour_goes_by_its_own_date_and_a_holiday_is_a_sunday(ordinary):
    week = [
        period("06:00", "22:00", 3) | {"days": "mon-fri"},
        period("22:00", "06:00", 2) | {"days": "mon-fri"},
        {"days": "sat,sun", "price_per_kwh": 1},
    ]
    values = {"tariff.periods": week, "tariff.price_per_kwh": "", "day.start": "21:00", "day.hours": 10}
    sunday = ordinary(date="2023-01-22")
    values["day.step_minutes"] = 60
    assert prices(sunday, values).tolist() == [1] * 3 + [2] * 6 + [3]
    assert prices(sunday, values | {"tariff.holidays": "[2023-01-23]"}).tolist() == [1] * 10


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"tariff.vat": 25}, "for 25 %, write 0.25"),
        ({"tariff.vat": 1.25}, "for 25 %, write 0.25"),
        ({"tariff.periods.0.days": "[1, 2]"}, "days by name"),
        ({"tariff.periods.0.months": 13}, "'13' is not known"),
        ({"tariff.export_price_per_kwh": "spot"}, "needs file"),
        ({"tariff.fees.1.price_per_kwh": 1}, "the next is 0"),
        ({"tariff.so_far_kw": 80}, "there is no demand charge"),
        (
            {"tariff.price_per_kwh": "", "tariff.periods": [{"days": "mon-fri", "price_per_kwh": 1}]},
            "no price (all day, sat-sun)",
        ),
        (
            {"tariff.periods.1.months": "jun", "tariff.periods.1.price_per_kwh": 1},
            "12:00 to 18:00 and 00:00 to 24:00 jun overlap",
        ),
    ],
)
def test_a_slip_in_the_tariff_is_named(ordinary, values, expected):
    with pytest.raises(InputError) as error:
        prices(ordinary(), values)
    assert expected in str(error.value)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"tariff.export_price_per_kwh": 0.05}, "nothing is exported: site.export_limit_kw is not set"),
        ({"site.export_limit_kw": 5}, "earns nothing"),
        ({"site.export_limit_kw": 5, "tariff.export_price_per_kwh": 5}, "earns more than energy costs"),
        ({"tariff.exchange_rate": 11.5}, "tariff.exchange_rate is not used"),
    ],
)
def test_a_key_that_cannot_do_what_was_meant_is_noted(ordinary, values, expected):
    assert any(expected in note for note in build_day(load_case(ordinary(), values)).notes)
