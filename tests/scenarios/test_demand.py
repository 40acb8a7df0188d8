"""Demand charges as a case states them, by hand. 23 January 2023 is a Monday."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from scenarios.case import load_case
from scenarios.case.tariff import Tariff
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.tariff.demand import demand_charges
from scenarios.tariff.months import monthly_charges
from scenarios.timing.wall import wall_clock
from scenarios.timing.window import Window

ELVIA = {"steps": [[0, 120], [2, 200], [5, 336], [10, 468]], "window_minutes": 60, "peaks": 3}
SEOM = {"price_per_kw": 111.5, "window_minutes": 60, "peaks": 3}
SEOM |= {"from": "07:00", "to": "19:00", "days": "mon-fri", "months": "nov-mar"}
PLAIN = {"price_per_kw": 15, "window_minutes": 60}


def charges(demand, start="2023-01-23 00:00", hours=24, notes=None, step_h=0.25, **keys):
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo("Europe/Oslo"))
    tariff = Tariff.model_validate({"demand": demand if isinstance(demand, list) else [demand], **keys})
    window = Window(first, step_h, round(hours / step_h))
    return demand_charges(tariff, window, [] if notes is None else notes)


def spans(charge):
    return [(window.from_h, window.to_h) for window in charge.windows]


def test_a_day_bears_its_share_of_the_month_on_its_own_peak():
    (charge,) = charges(ELVIA, hours=15)
    assert (charge.peaks, charge.reached_kw, charge.paid) == (1, {}, 0)
    assert charge.share == pytest.approx(1 / 31)
    assert charges(ELVIA, "2023-02-06 00:00", hours=36)[0].share == pytest.approx(1.5 / 28)


@pytest.mark.parametrize(
    ("so_far_kw", "reached_kw", "paid"),
    [
        (5, {-1: 5, -2: 5, -3: 5}, 336),
        (0, {}, 120),
        ([1, 6, 4, 2], {-1: 6, -2: 4, -3: 2}, 200),
        ([11, 7], {-1: 11, -2: 7, -3: 7}, 336),
    ],
)
def test_with_the_peak_so_far_it_bears_the_whole_rise_and_vat_is_on_all(so_far_kw, reached_kw, paid):
    (charge,) = charges(ELVIA | {"so_far_kw": so_far_kw}, vat=0.25)
    assert (charge.share, charge.peaks, charge.reached_kw, charge.paid) == (1, 3, reached_kw, paid * 1.25)
    assert [(tier.from_kw, tier.cost) for tier in charge.tiers] == [(0, 150), (2, 250), (5, 420), (10, 585)]


def test_seoms_own_example_and_its_hours():
    (charge,) = charges(SEOM | {"so_far_kw": 5.7}, "2023-01-23 16:30", hours=16)
    assert charge.paid == pytest.approx(635.55)
    assert spans(charge) == [(0, 0.5), (0.5, 1.5), (1.5, 2.5), (14.5, 15.5), (15.5, 16)]
    assert [window.day for window in charge.windows] == [0, 0, 0, 1, 1]


def test_no_hour_counts_on_a_weekend_or_a_holiday_and_there_is_no_charge_out_of_season():
    assert charges(SEOM, "2023-01-21 00:00")[0].windows == ()
    assert charges(SEOM, holidays=["2023-01-23"])[0].windows == ()
    assert charges(SEOM, "2023-04-03 00:00") == ()


@pytest.mark.parametrize(("start", "hours"), [("2023-03-26 00:00", 23), ("2023-10-29 00:00", 25)])
def test_a_day_on_which_the_clocks_change_has_whole_hours_and_is_one_day(start, hours):
    (charge,) = charges(PLAIN, start, hours)
    assert spans(charge) == [(hour, hour + 1) for hour in range(hours)]
    assert charge.share == pytest.approx(1 / 31)


def test_a_run_into_the_next_month_has_a_charge_for_each():
    january, february = charges(PLAIN, "2023-01-31 18:00", hours=16)
    assert (january.name, february.name) == ("demand, 2023-01", "demand, 2023-02")
    assert (january.share, february.share) == pytest.approx((6 / 16 / 31, 10 / 16 / 28))
    assert (spans(january)[-1], spans(february)[0]) == ((5, 6), (6, 7))
    notes = []
    january, february = charges(PLAIN | {"so_far_kw": 8}, "2023-01-31 18:00", 16, notes)
    assert (january.share, january.paid, february.paid, february.reached_kw) == (1, 120, 0, {})
    assert "so_far_kw is January's alone" in notes[0]
    assert len(charges(PLAIN, "2023-01-31 00:00")) == 1


def test_a_season_has_each_months_own_charge_and_its_last_night_counts_with_the_last():
    tariff = Tariff.model_validate({"price_per_kwh": 0.1, "demand": [SEOM | {"months": "nov-dec"}]})
    first = datetime(2022, 11, 15, 12, tzinfo=ZoneInfo("Europe/Stockholm"))
    span, dates = Window(first, 1.0, 24 * 49), [first.date() + timedelta(days) for days in range(47)]
    months = [one.within(wall_clock(span), dates[0], 0.0) for one in monthly_charges(tariff, span, dates, [])]
    # Working days × hours: November's first has only its afternoon, and December gains 17 hours of January.
    assert [len(month.windows) for month in months] == [11 * 12 + 7, 22 * 12 + 12 + 5]
    assert [month.share for month in months] == pytest.approx([15.5 / 30, 1])
    assert [(month.peaks, month.reached_kw) for month in months] == [(3, {-2: 0, -1: 0})] * 2


def test_a_window_shorter_than_a_step_is_noted():
    notes = []
    charges({"price_per_kw": 15}, notes=notes, step_h=1)
    assert "the peak is a step's mean" in notes[0]


def test_the_tariffs_own_peak_so_far_serves_charges_that_have_none():
    two = [PLAIN | {"name": "night"}, PLAIN | {"so_far_kw": 2}]
    assert [charge.paid for charge in charges(two, so_far_kw=10)] == [150, 30]
    assert [charge.paid for charge in charges(two, so_far_kw={"night": 4})] == [60, 30]
    assert [charge.paid for charge in charges(two, so_far_kw={"Night": 4})] == [60, 30]
    with pytest.raises(InputError, match="They are 'night', 'demand 2'"):
        charges(two, so_far_kw={"day": 4})


def test_a_charge_is_added_and_changed_by_dotted_key(ordinary):
    case = load_case(ordinary(), {"tariff.demand.0.price_per_kw": "15", "tariff.demand.0.months": "12,1"})
    assert build_day(case.with_values({"tariff.demand.0.so_far_kw": "80"})).outlook.demand[0].paid == 1200
    day = build_day(case.with_values({"tariff.demand.0.steps": "[[0, 5], [2, 9]]"}))
    assert [tier.cost for tier in day.outlook.demand[0].tiers] == [5, 9]
    assert (
        "tariff.demand.0.steps was set, so the case's tariff.demand.0.price_per_kw is not used." in day.notes
    )


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ([{"steps": [[0, 1], [5, 2], [2, 3]]}], "rising order"),
        ([{"steps": [[0, 120], [2, 80]]}], "costs less than the one before"),
        ([{"steps": [[2, 120], [5, 200]]}], "must start at 0 kW"),
        ([{"steps": [0, 120]}], "write pairs"),
        ([ELVIA | PLAIN], "remove one"),
        ([{"peaks": 3}], "needs price_per_kw or steps"),
        ([PLAIN | {"window_minutes": 50}], "window_minutes = 50: it must divide the day"),
        ([PLAIN | {"so_far_kw": "80 kW"}], "a plain number"),
        ([{"price_per_kwh": 15}], "Did you mean tariff.demand.price_per_kw?"),
        ([PLAIN | {"name": "a"}] * 2, "Two demand charges are called 'a'"),
        (PLAIN, "[[double brackets]]"),
    ],
)
def test_a_slip_in_a_charge_is_named(ordinary, demand, expected):
    with pytest.raises(InputError) as error:
        build_day(load_case(ordinary(), {"tariff.demand": demand}))
    assert expected in str(error.value)
