"""What the scheduler knows of the weather: four ways to make its scenarios."""

import calendar
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial
from statistics import NormalDist

import numpy as np

from scenarios.case import files, limits
from scenarios.draws import stream
from scenarios.errors import InputError
from scenarios.readers.weather import read_weather
from scenarios.timing.series import means
from scenarios.timing.window import Window
from scenarios.weather.record import GapError, Record
from scenarios.words import counted
from scenarios.world import HOUR_S, Ensemble, Floats, planning_time

Draw = Callable[[int, str], Ensemble]  # so many scenarios of one law, from the stream of a purpose

_Method = Callable[[Record, Window, list[str]], Ensemble | Draw]

_KNOT_H = 0.25
_KNOTS = 300  # from midnight, past the end of a case's day: so start, hours and step leave the draws alone
_FEWEST_PAST_DAYS = 3
_P90_SIGMAS = NormalDist().inv_cdf(0.9)
_ANOMALY_FADES_H = 36.0  # assumption: half of a cold spell's depth is left after a day


def forecast(record: Record, window: Window, notes: list[str]) -> tuple[Ensemble, Draw]:
    """Return the planner's scenarios, and the means to draw fresh ones like them."""
    keys = record.case.forecast
    if keys.file and keys.chosen_method != "file" and not record.place.is_forecast:
        notes.append(f'forecast.file is not used, as forecast.method is "{keys.method}".')
    make: dict[str, _Method] = {
        "synthetic": _synthetic,
        "history": _history,
        "file": _from_file,
        "paper": _paper,
    }
    made = make[keys.chosen_method](record, window, notes)
    if isinstance(made, Ensemble):
        return made, partial(_like_ensemble, record, window, made)
    return made(keys.scenarios, "scenarios"), made


def _equally_likely(air_c: Floats, pv_kw: Floats) -> Ensemble:
    return Ensemble(np.full(len(air_c), 1 / len(air_c)), air_c, pv_kw)


def _stream(record: Record, window: Window, purpose: str) -> np.random.Generator:
    return stream(record.case.forecast.seed, window.start.date(), purpose)


def unit_errors(record: Record, window: Window, count: int, purpose: str) -> Floats:
    """Return `[count, step]` of unit variance, autoregressive with the forecast's correlation time."""
    keep, random = math.exp(-_KNOT_H / record.case.forecast.correlation_h), _stream(record, window, purpose)
    starts_h = window.start.hour + window.start.minute / 60 + np.arange(window.steps) * window.step_h
    knots = np.floor(starts_h / _KNOT_H + 1e-9).astype(int)
    chunks = []
    for first in range(0, count, 1000):
        error = random.standard_normal((min(1000, count - first), _KNOTS))
        for more in range(1, knots[-1] // _KNOTS + 1):  # a continuous season looks further ahead
            later = _stream(record, window, f"{purpose} {first} {more}")
            error = np.hstack([error, later.standard_normal((len(error), _KNOTS))])
        for knot in range(1, knots[-1] + 1):
            error[:, knot] = keep * error[:, knot - 1] + math.sqrt(1 - keep**2) * error[:, knot]
        chunks.append(error[:, knots])
    return np.vstack(chunks)


def _with_errors(
    record: Record,
    window: Window,
    air_c: Floats,
    pv_kw: Floats,
    count: int,
    purpose: str,
    errors_c: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """`errors_c` is the air's standard deviation by step, downwards and upwards, in place of the case's."""
    keys, errors = record.case.forecast, unit_errors(record, window, count, f"{purpose} air")
    air_c = air_c + errors * (np.where(errors < 0, *errors_c) if errors_c else keys.error_c)
    return air_c, pv_kw * np.exp(keys.sun_error * unit_errors(record, window, count, f"{purpose} sun"))


def _around(
    record: Record,
    window: Window,
    air_c: Floats,
    pv_kw: Floats,
    count: int,
    purpose: str,
    errors_c: tuple[Floats, Floats] | None = None,
) -> Ensemble:
    air_c, pv_kw = _with_errors(record, window, air_c, pv_kw, count, purpose, errors_c)
    return _equally_likely(air_c, pv_kw if record.metered else np.minimum(pv_kw, record.pv_peak_kw))


def _synthetic(record: Record, window: Window, notes: list[str]) -> Draw:
    """The forecast errs from reality as each scenario does from it, so reality is one more draw."""
    centre = _with_errors(record, window, *next(record.whole_courses(window, []))[1:], 1, "forecast")
    return partial(_around, record, window, *centre)


def _from_file(record: Record, window: Window, notes: list[str]) -> Ensemble | Draw:
    keys = record.case.forecast
    file = record.place.air if record.place.is_forecast else None
    file = file or files.read(read_weather, keys, window.start.tzinfo, "forecast")
    notes += file.account.notes
    if len(file.scenarios) > limits.MOST_SCENARIOS:
        raise InputError(
            f"{file.account.file} has {len(file.scenarios):,} scenarios, over the limit of "
            f"{limits.MOST_SCENARIOS:,}. Keep a sample of them."
        )
    record = record.of_forecast(file)
    given = record.scenarios(window, notes)
    if (count := len(given.probability)) == 1:
        return _around_one(record, window, given, file.account.file, notes)
    if "scenarios" in keys.model_fields_set and keys.scenarios != count:
        notes.append(f"forecast.scenarios is not used: {file.account.file} has its own {count}.")
    return given


def _around_one(record: Record, window: Window, given: Ensemble, file: str, notes: list[str]) -> Draw:
    """Where a forecast has percentiles, each side of it is half a normal law that reaches its own."""
    if (percentiles_c := record.percentiles_c(window, notes)) is None:
        return partial(_around, record, window, given.air_c, given.pv_kw)
    low_c, high_c = percentiles_c
    air_c = given.air_c.clip(low_c, high_c)
    notes.append(
        f"The air's spread is that of the 10th and 90th percentile in {file}, which lie "
        f"{(high_c - low_c).mean():.1f} K apart on average. forecast.error_c is not used."
    )
    errors_c = (air_c - low_c) / _P90_SIGMAS, (high_c - air_c) / _P90_SIGMAS
    return partial(_around, record, window, air_c, given.pv_kw, errors_c=errors_c)


def _history(record: Record, window: Window, notes: list[str]) -> Ensemble:
    """Each recent day is a scenario, moved by a fading share of how its eve differed from this one's."""
    wanted = record.case.forecast.scenarios
    record = replace(record, known_until_s=planning_time(window.start).timestamp())

    def eve_c(day: Window) -> float:
        last_hours = Window(planning_time(day.start) - timedelta(hours=3), 3.0, 1)
        return float(means(record.air_series(last_hours, []), last_hours.edges_s)[0])

    fade = np.exp(-(window.edges_s[1:] - record.known_until_s) / HOUR_S / _ANOMALY_FADES_H)
    courses: list[tuple[Floats, Floats]] = []
    filled: list[str] = []
    try:
        now_c = eve_c(window)
    except GapError:
        raise InputError(
            f'forecast.method = "history" needs the weather on the eve of {window.start.date()}, '
            "and the file has none then. Start on a later date, or use another method."
        ) from None
    for days in range(1, min(2 * wanted + 4, 360)):
        past = window.days_earlier(days)
        if len(courses) < wanted and past.edges_s[-1] <= record.known_until_s:
            try:
                air_c, pv_kw = record.course(past, filled)
                courses.append((air_c + (now_c - eve_c(past)) * fade, pv_kw))
            except GapError:
                continue
    if len(courses) < min(wanted, _FEWEST_PAST_DAYS):
        raise InputError(
            f'forecast.method = "history" needs {_FEWEST_PAST_DAYS} whole days before the eve of '
            f"{window.start.date()}, and the weather has {len(courses)}. Start on a later date, or another "
            "method."
        )
    if len(courses) < wanted:
        notes.append(
            f"The weather has only {len(courses)} recent whole days, so there are as many scenarios."
        )
    if filled:
        notes.append(f"The forecast fills {counted(len(set(filled)), 'short gap')} in the days before.")
    return _equally_likely(*(np.array(part) for part in zip(*courses, strict=True)))


def _paper(record: Record, window: Window, notes: list[str]) -> Draw:
    """The paper's recipe. Air: ±15 % a step and a shift of ±1 K. Sun: two of the month's days, ±10 %."""
    start, month_kw = window.start, []
    for day in range(1, calendar.monthrange(start.year, start.month)[1] + 1):
        try:
            month_kw.append(record.course(window.days_earlier(start.day - day), [])[1])
        except GapError:
            continue
    if len(month_kw) < 2:
        notes.append("The weather holds no other day of this month, so every scenario's sun is this day's.")
    shift_c, sun_kw = record.case.weather.shift_c, np.array(month_kw)
    air_c = record.course(window, [])[0] - shift_c

    def draw(count: int, purpose: str) -> Ensemble:
        def uniform(part: str, size: int) -> Floats:
            return _stream(record, window, f"{purpose} {part}").uniform(-1, 1, (count, size))

        days = uniform("days", len(sun_kw)).argsort(axis=1)[:, :2]
        air = air_c * (1 + 0.15 * uniform("air", window.steps)) + uniform("shift", 1) + shift_c
        return _equally_likely(air, sun_kw[days].mean(axis=1) * (1 + 0.1 * uniform("sun", window.steps)))

    return draw


def _like_ensemble(record: Record, window: Window, given: Ensemble, count: int, purpose: str) -> Ensemble:
    """Draw from the normal law with an ensemble's mean and covariance, across steps and quantities."""
    weight = given.probability
    mix = _stream(record, window, purpose).standard_normal((count, len(weight))) * np.sqrt(weight)
    air_c, pv_kw = (weight @ part + mix @ (part - weight @ part) for part in (given.air_c, given.pv_kw))
    return _equally_likely(air_c, np.clip(pv_kw, 0.0, given.pv_kw.max(axis=0)))
