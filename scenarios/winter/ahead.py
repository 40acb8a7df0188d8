"""What the scheduler knows as a day of a continuous season starts: a forecast, and the published prices."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scenarios.building import with_building
from scenarios.errors import InputError
from scenarios.tariff.rates import export_prices, published_steps, step_prices
from scenarios.timing.window import Window
from scenarios.weather.forecast import forecast
from scenarios.weather.record import Record
from scenarios.world import Ensemble, Outlook, Stay, hours_within

LONGEST_H = 96.0  # that a plan looks ahead: from a Friday morning to a Tuesday's
_WITH_HEAT = 1.2  # assumption: what a later stay draws, over what its charging does


def known(record: Record, today: Outlook, steps: int, notes: list[str]) -> Outlook:
    """Return the outlook over so many steps, with no price that is published after it starts."""
    tariff, window = record.case.tariff, Window(today.start, today.step_h, steps)
    published = published_steps(tariff, window)
    try:
        price_per_kwh = step_prices(tariff, window, [], published)
    except InputError:  # the file ends, or has a gap, after this day
        published = min(published, today.steps)
        price_per_kwh = step_prices(tariff, window, [], published)
    if published < today.steps:
        notes.append(
            f"A day is planned at {today.start:%H:%M}, before the next day's prices are out "
            "(tariff.published). They are guessed to repeat the 24 hours before. To plan on the real ones, "
            "set day.start later."
        )
    sold = None if today.export_price_per_kwh is None else export_prices(tariff, window, published)
    weather = today.forecast if steps == today.steps else further(record, today, window, notes)
    return replace(today, price_per_kwh=price_per_kwh, export_price_per_kwh=sold, forecast=weather)


def with_room_for(outlook: Outlook, later: Iterable[Stay]) -> Outlook:
    """Set power aside for the stays of later days: each one's energy, spread evenly over its hours."""
    kwh = np.zeros(outlook.steps)
    for stay in (stay for stay in later if stay.departure_h > stay.arrival_h):
        mean_kw = stay.wanted_kwh / stay.pack.charge_efficiency / (stay.departure_h - stay.arrival_h)
        span_h = hours_within(outlook.steps, outlook.step_h, stay.arrival_h, stay.departure_h)
        kwh += min(_WITH_HEAT * mean_kw, stay.pack.max_power_kw) * span_h
    if not kwh.any():
        return outlook
    weather = outlook.forecast
    building_kw = np.zeros_like(weather.pv_kw) if weather.base_load_kw is None else weather.base_load_kw
    room_kw = outlook.grid_limit_kw + (weather.pv_kw - building_kw).min(axis=0) - 1e-3
    later_kw = np.minimum(kwh / outlook.step_h, room_kw.clip(0))
    return replace(outlook, forecast=replace(weather, base_load_kw=building_kw + later_kw))


def first_steps(weather: Ensemble, steps: int) -> Ensemble:
    return _taken(weather, np.arange(steps))


def further(record: Record, today: Outlook, window: Window, notes: list[str]) -> Ensemble:
    """Return the forecast over a longer window. Where the files end too soon, the day's is repeated."""
    with suppress(InputError):
        return with_building(forecast(record, window, [])[0], record, window, "scenarios")
    notes.append(
        "The files give no forecast for the later hours that this plan looks at: this day's is repeated."
    )
    steps = np.arange(window.steps)
    return _taken(
        today.forecast,
        np.where(steps < today.steps, steps, steps % min(round(24 / window.step_h), today.steps)),
    )


def _taken(weather: Ensemble, steps: NDArray[np.int_]) -> Ensemble:
    building_kw = None if weather.base_load_kw is None else weather.base_load_kw[:, steps]
    return Ensemble(weather.probability, weather.air_c[:, steps], weather.pv_kw[:, steps], building_kw)
