"""Signs that a weather file was read in the wrong zone or unit."""

from collections.abc import Iterator

import numpy as np

from scenarios.errors import InputError
from scenarios.timing.window import Window
from scenarios.weather.pv import sun_position
from scenarios.weather.record import Record
from scenarios.world import DAY_S, HOUR_S, Floats

_DAYS_AROUND = 15
_NIGHT_SHARE = 0.02
_NIGHT_DEG = -6.0
_SUN_S_PER_DEG = 240  # of longitude
_ABOVE_THE_AIR_W_PER_M2, _TWILIGHT_W_PER_M2 = 1410.0, 50.0
# The brightest light, as a share of that above the air. Assumptions: thick cloud passes a tenth, and some
# hour in five days a third. A clear hour's J/cm², taken for W/m², make 0.28.
_DIMMEST_DAY, _DIMMEST_DAYS, _DAYS = 0.1, 0.32, 5


def doubts(record: Record, window: Window, pv_kw: Floats) -> Iterator[str]:
    """Yield a warning for each. They are judged on the month around the day, as one day's clouds mislead."""
    file, site = record.sun_file, record.case.site
    names = [name for name in ("pv_kw", "poa_w_per_m2", "ghi_w_per_m2") if file and name in file.series]
    if not file or not names or site.pv_peak_kw == 0 or record.case.weather.clear_sky_fraction is not None:
        return
    name, section = names[0], "weather.sun" if record.place.sun else record.place.section
    if name == "pv_kw" and site.pv_peak_kw and pv_kw.max() > 1.25 * site.pv_peak_kw:
        yield (
            f"Warning: {file.account.file} reaches {pv_kw.max():.4g} kW, over site.pv_peak_kw = "
            f'{site.pv_peak_kw:g}. It is used as it stands; if in watts, set {section}.units.pv_kw = "W".'
        )
    series = record.near(file, 0, name, window, _DAYS_AROUND)
    every = slice(None, None, len(series.values) // 3000 + 1)
    times_s, values = ((series.start_s + series.end_s) / 2)[every], series.values[every]
    if not values.any():
        return
    horizontal, position = name == "ghi_w_per_m2", record.place.position
    assumed = name in file.account.assumed
    if (
        name != "pv_kw"
        and position
        and (found := _wrong_size(position, times_s, values, horizontal, assumed))
    ):
        sign, refused = found
        fix = f'Set {section}.units.{name}, such as "J/cm2", "kJ/m2" or "W/m2", and check site.latitude.'
        message = f"{file.account.file}: {file.account.columns[name]!r} {sign} at this place and date. {fix}"
        if refused:
            raise InputError(message)
        yield f"Warning: {message}"
    if wrong := _wrong_clock(record, window, times_s, values, horizontal):
        yield (
            f"Warning: in {file.account.file}, {wrong}. Its zone may be wrong: check {section}.timezone, "
            f"{section}.stamp, site.timezone and the sign of site.longitude."
        )


def _wrong_size(
    position: tuple[float, float], times_s: Floats, values: Floats, horizontal: bool, assumed: bool
) -> tuple[str, bool] | None:
    """Return what is implausible, and whether to refuse it. In a stated unit, dim light may be snow."""
    # Solar noons, whatever the file's clock.
    noons_s = np.unique(times_s // DAY_S) * DAY_S + DAY_S / 2 - position[1] * _SUN_S_PER_DEG
    at_noon, in_rows = (
        _ABOVE_THE_AIR_W_PER_M2 * np.sin(np.radians(max(sun_position(*position, at_s)["elevation"].max(), 0)))
        for at_s in (noons_s, times_s)
    )
    most, bright = at_noon + _TWILIGHT_W_PER_M2, np.quantile(values[values > 0], 0.95, method="lower")
    if horizontal and bright > most:
        return f"reaches {bright:.0f} W/m², and no sky gives over {most:.0f}", assumed or bright > 2 * most
    least = in_rows * (_DIMMEST_DAYS if assumed and len(noons_s) > _DAYS else _DIMMEST_DAY)
    if values.max() < least and in_rows > 2 * _TWILIGHT_W_PER_M2 and (assumed or len(noons_s) > _DAYS):
        return f"never passes {values.max():.3g} W/m², far less than is usual", assumed
    return None


def _wrong_clock(
    record: Record, window: Window, times_s: Floats, values: Floats, horizontal: bool
) -> str | None:
    if record.place.position is None:
        hour = (times_s + window.start.utcoffset().total_seconds()) % DAY_S / HOUR_S  # type: ignore[union-attr]
        share = values[(hour < 4) | (hour > 22.5)].sum() / values.sum()
        return f"{share:.0%} of the sun's energy comes at night" if share > 2 * _NIGHT_SHARE else None
    sun = sun_position(*record.place.position, times_s)
    if (share := values[sun["elevation"].to_numpy() < _NIGHT_DEG].sum() / values.sum()) > _NIGHT_SHARE:
        return f"{share:.0%} of the sun's energy comes at night"
    solar_s = (
        times_s
        + record.place.position[1] * _SUN_S_PER_DEG
        + sun["equation_of_time"].to_numpy() * 60
        - DAY_S / 2
    )
    late_min = float(np.angle(values @ np.exp(2j * np.pi * solar_s / DAY_S))) * 720 / np.pi
    many_days = times_s[-1] - times_s[0] > 10 * DAY_S
    side = "after" if late_min > 0 else "before"
    if abs(late_min) > (40 if many_days and horizontal else 120):  # tilted panels may face east or west
        return f"the sun is centred {abs(late_min):.0f} minutes {side} solar noon"
    return None
