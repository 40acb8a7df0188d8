"""The weather that is on record, as air temperature and PV output on any window's steps."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time

import numpy as np

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.readers.results import Series, Weather
from scenarios.readers.table.columns import listing
from scenarios.timing.series import cut, gaps, joined, means, typical_cut
from scenarios.timing.window import Window, span_text
from scenarios.weather.place import Place
from scenarios.weather.pv import Panels, output_per_peak, sun_position
from scenarios.words import agreeing
from scenarios.world import DAY_S, HOUR_S, Ensemble, Floats

LONGEST_FILLED_H = 2.0
_SUN_CHOICES = (  # the first that a file has in full is used
    ("pv_kw",),
    ("poa_w_per_m2",),
    ("ghi_w_per_m2", "dhi_w_per_m2"),
    ("ghi_w_per_m2", "dni_w_per_m2"),
    ("ghi_w_per_m2",),
    ("dni_w_per_m2", "dhi_w_per_m2"),
)
_CLOUD = "cloud_fraction"
_PERCENTILES = ("air_p10_c", "air_p90_c")
_COLDEST_HOUR, _WARMEST_HOUR = 7.0, 14.0  # of a made-up day: assumptions for winter


class GapError(InputError):
    """The record does not cover a window."""


@dataclass(frozen=True, eq=False)
class Record:
    """Nothing after `known_until_s` is read."""

    case: Case
    place: Place
    pv_peak_kw: float
    known_until_s: float = math.inf

    @property
    def sun_file(self) -> Weather | None:
        return self.place.sun or self.place.air

    @property
    def metered(self) -> bool:
        """Whether the PV's output is a file's, and not worked out from light."""
        made_up = self.case.weather.clear_sky_fraction is not None
        return not made_up and self.sun_file is not None and "pv_kw" in self.sun_file.series

    def scenarios(self, window: Window, notes: list[str]) -> Ensemble:
        """Return each course of the weather: one, unless the file has a `scenario` column."""
        probability, air_c, pv_kw = map(np.array, zip(*self.whole_courses(window, notes), strict=True))
        whole = self.place.air is None or len(probability) == len(self.place.air.scenarios)
        return Ensemble(probability if whole else probability / probability.sum(), air_c, pv_kw)

    def whole_courses(self, window: Window, notes: list[str]) -> Iterator[tuple[float, Floats, Floats]]:
        """Yield the probability, `air_c` and `pv_kw` of each scenario that covers the window."""
        if (file := self.place.air) is None:
            yield 1.0, *self.course(window, notes)
            return
        short: dict[str, InputError] = {}
        for index, one in enumerate(file.scenarios):
            filled: list[str] = []
            try:
                course = self.course(window, filled, index)
            except InputError as error:
                if not index and not self.place.is_forecast:
                    raise  # it is the realized day
                short[one.name] = error
                continue
            notes += filled
            yield one.probability, *course
        if len(short) == len(file.scenarios):
            raise next(iter(short.values()))
        if short:
            notes.append(
                f"{file.account.file}: {len(short)} of its {len(file.scenarios)} scenarios "
                f"{agreeing(len(short), 'is', 'are')} left out, for lack of air or sun in a part of the day: "
                f"{listing(list(short), 5)}."
            )

    def course(self, window: Window, notes: list[str], scenario: int = 0) -> tuple[Floats, Floats]:
        """Return `air_c` and `pv_kw` by step. `weather.shift_c` moves the air alone."""
        air = self.air_series(window, notes, scenario)
        return means(air, window.edges_s) + self.case.weather.shift_c, self._pv_kw(
            window, air, notes, scenario
        )

    def air_series(self, window: Window, notes: list[str], scenario: int = 0) -> Series:
        file = self.place.air
        if file is None:
            return _made_up_air(self.case, window)
        if "air_c" not in file.scenarios[scenario].series:
            other = ", or give this file as weather.sun.file and one with temperatures as weather.file"
            raise InputError(
                f"{file.account.file} has no air temperature. Name its column in "
                f"{self.place.section}.columns.air_c{other * (not self.place.is_forecast)}."
            )
        return self._whole(file, scenario, "air_c", window, notes)

    def percentiles_c(self, window: Window, notes: list[str]) -> tuple[Floats, Floats] | None:
        """Return the air's 10th and 90th percentile by step, where a forecast has them all day."""
        file = self.place.air
        if file is None or not all(name in file.series for name in _PERCENTILES):
            return None
        try:
            both = [means(self._whole(file, 0, name, window, notes), window.edges_s) for name in _PERCENTILES]
        except GapError:
            notes.append(f"The percentiles in {file.account.file} do not cover the day, and are not used.")
            return None
        low_c, high_c = np.sort(both, axis=0) + self.case.weather.shift_c
        return low_c, high_c

    def near(self, file: Weather, scenario: int, name: str, window: Window, days: float = 1.0) -> Series:
        """Return what a file has within some days of the window, on the window's own dates."""
        series, edges_s = file.scenarios[scenario].series[name], window.edges_s
        span_s = edges_s[0] - days * DAY_S, edges_s[-1] + days * DAY_S
        if file.typical_year is None:
            series = cut(series, *span_s)
        else:
            series = typical_cut(series, file.typical_year, window.start.date(), *span_s)
        known = series.end_s <= self.known_until_s
        return Series(series.start_s[known], series.end_s[known], series.values[known])

    def _whole(self, file: Weather, scenario: int, name: str, window: Window, notes: list[str]) -> Series:
        """Return a quantity whose holes are short enough to bridge, or are at night."""
        series, edges_s, zone = self.near(file, scenario, name, window), window.edges_s, window.start.tzinfo
        if name.endswith(("_kw", "_w_per_m2")) and len(series.values):
            series = self._with_dark_hours(series, edges_s)
        for from_s, to_s, missing_s in gaps(series, edges_s[0], edges_s[-1]):
            where = f"{file.account.file} has no {name} from {span_text(from_s, to_s, zone)}"
            if missing_s > LONGEST_FILLED_H * HOUR_S + 60 or not len(series.values):
                raise self._gap_error(file, scenario, name, window, where)
            notes.append(f"{where}: the gap was filled from the values beside it.")
        return series

    def _gap_error(self, file: Weather, scenario: int, name: str, window: Window, where: str) -> GapError:
        course, edges_s = file.scenarios[scenario], window.edges_s
        first_s, last_s = course.series[name].start_s[0], course.series[name].end_s[-1]
        runs = f"runs from {span_text(first_s, last_s, window.start.tzinfo)}"
        whose = f"its scenario {course.name!r}" if scenario else "the file"
        if self.place.is_forecast and file is self.place.air and file.typical_year is None:
            early, late = last_s < edges_s[-1] - HOUR_S, first_s > edges_s[0] + HOUR_S
            if early or late:
                fix = "Fetch a newer or longer one" if early else "Use one that starts earlier"
                return GapError(
                    f"The forecast in {file.account.file} does not cover the day, {window}: {name} in "
                    f"{whose} {runs}. {fix}, or change day.date, day.start or day.hours."
                )
        message = (
            f"{where}, and only gaps of up to {LONGEST_FILLED_H:g} hours are filled. The day is {window}, "
            f"and {whose} {runs}. Fill the gap, or set day.date to a day that it covers."
        )
        return GapError(file.account.of_a_gap(message))

    def _with_dark_hours(self, series: Series, edges_s: Floats) -> Series:
        """A meter may log nothing while the sun is down: there, no value means no light."""
        holes = list(gaps(series, edges_s[0], edges_s[-1]))
        if not holes or self.place.position is None:
            return series
        parts = [series]
        for from_s, to_s, _ in holes:
            knots_s = np.linspace(from_s, to_s, math.ceil((to_s - from_s) / 900) + 1)
            middles_s = (knots_s[1:] + knots_s[:-1]) / 2
            dark = sun_position(*self.place.position, middles_s)["elevation"].to_numpy() < 0
            bounds_s = (middles_s, middles_s) if series.instant else (knots_s[:-1], knots_s[1:])
            parts.append(Series(bounds_s[0][dark], bounds_s[1][dark], np.zeros(dark.sum())))
        return joined(parts)

    def _pv_kw(self, window: Window, air: Series, notes: list[str], scenario: int) -> Floats:
        site, file, clear_sky = self.case.site, self.sun_file, self.case.weather.clear_sky_fraction
        if site.pv_peak_kw == 0:
            return np.zeros(window.steps)
        series = {} if clear_sky is not None else self._light(window, notes, scenario)
        if "pv_kw" in series:
            return means(series["pv_kw"], window.edges_s)
        if self.place.position is None and "poa_w_per_m2" not in series:
            raise InputError(
                "PV output needs the sun's position: set site.latitude and site.longitude"
                + (f", which {file.account.file} does not give." if file else ".")
            )
        latitude, longitude = self.place.position or (0.0, 0.0)
        facing_deg = site.azimuth_deg if site.azimuth_deg is not None else 180.0 * (latitude >= 0)
        panels = Panels(latitude, longitude, site.tilt_deg, facing_deg, site.pv_loss_fraction, site.albedo)
        if (windy := self.place.air) and "wind_m_per_s" in windy.scenarios[scenario].series:
            wind = self.near(windy, scenario, "wind_m_per_s", window)
            series |= {"wind_m_per_s": wind} if len(wind.values) else {}
        return self.pv_peak_kw * output_per_peak(panels, series | {"air_c": air}, window.edges_s, clear_sky)

    def _light(self, window: Window, notes: list[str], scenario: int) -> dict[str, Series]:
        file, gap = self.sun_file, None
        scenario = scenario if file and len(file.scenarios) > scenario else 0
        has: Mapping[str, Series] = file.scenarios[scenario].series if file else {}
        for names in _SUN_CHOICES:
            if file and all(name in has for name in names):
                try:
                    found: list[str] = []
                    light = {name: self._whole(file, scenario, name, window, found) for name in names}
                except GapError as error:
                    if names == ("pv_kw",):
                        raise  # the meter's scale is not the nameplate's, so light cannot stand in
                    gap = error
                    continue
                notes += found
                return light
        if file and _CLOUD in has and not gap:
            notes.append(
                f"{file.account.file} has no radiation, so the sun is worked out from its cloud cover: "
                "Kasten and Czeplak's share of a clear sky. That is rough for any one day."
            )
            return {_CLOUD: self._whole(file, scenario, _CLOUD, window, notes)}
        section = "weather.sun" if self.place.sun else self.place.section
        add = (
            "Fetch a forecast with radiation or cloud cover (at Open-Meteo, shortwave_radiation)"
            if section == "forecast"
            else "Add a file of irradiance or PV output as weather.sun.file"
        )
        raise gap or InputError(
            f"{file.account.file if file else 'weather.air_c'} has no sun, and the site has PV. {add}; or "
            "make up the sun with weather.clear_sky_fraction (1 is cloudless); or set site.pv_peak_kw = 0. "
            f"If the file does have it, name the column in {section}.columns.ghi_w_per_m2."
        )

    def of_forecast(self, forecast: Weather) -> "Record":
        """Return the record that a forecast file would be, at the same site."""
        return replace(self, place=replace(self.place, air=forecast, sun=None, section="forecast"))


def _made_up_air(case: Case, window: Window) -> Series:
    """Return half cosines from the lowest temperature, at dawn, to the highest, and back."""
    assert case.weather.air_c is not None
    (low_c, high_c), edges_s = case.weather.air_c, window.edges_s
    times_s = np.arange(edges_s[0] - HOUR_S, edges_s[-1] + HOUR_S, 300.0)
    midnight_s = datetime.combine(window.start.date(), time(), window.start.tzinfo).timestamp()
    hour = ((times_s - midnight_s) / HOUR_S - _COLDEST_HOUR) % 24
    phase = np.interp(hour, [0.0, _WARMEST_HOUR - _COLDEST_HOUR, 24.0], [0.0, np.pi, 2 * np.pi])
    return Series(times_s, times_s, low_c + (high_c - low_c) * (1 - np.cos(phase)) / 2)
