"""Signs that a weather file was read in the wrong zone or unit."""

from collections.abc import Iterator

import numpy as np

from scenarios.timing.series import HOUR_S
from scenarios.timing.window import DAY_S, Window
from scenarios.weather.pv import sun_position
from scenarios.weather.record import Record
from scenarios.world import Floats

_DAYS_AROUND = 15
_NIGHT_SHARE = 0.02
_NIGHT_DEG = -6.0
_DIM_W_PER_M2 = 3.0


def doubts(record: Record, window: Window, pv_kw: Floats) -> Iterator[str]:
    """Yield a warning for each. They are judged on the month around the day, as one day's clouds mislead."""
    file, site = record.sun_file, record.case.site
    names = [name for name in ("pv_kw", "poa_w_per_m2", "ghi_w_per_m2") if file and name in file.series]
    if not file or not names or site.pv_peak_kw == 0 or record.case.weather.clear_sky_fraction is not None:
        return
    name, section = names[0], "weather.sun" if record.place.sun else "weather"
    if name == "pv_kw" and site.pv_peak_kw and pv_kw.max() > 1.25 * site.pv_peak_kw:
        yield (
            f"Warning: {file.account.file} reaches {pv_kw.max():.4g} kW, over site.pv_peak_kw = "
            f"{site.pv_peak_kw:g}. "
            f'It is used as it stands; if it is in watts, set {section}.units.pv_kw = "W".'
        )
    series = record.near(file, 0, name, window, _DAYS_AROUND)
    every = slice(None, None, len(series.values) // 3000 + 1)
    times_s, values = ((series.start_s + series.end_s) / 2)[every], series.values[every]
    if not values.any():
        return
    if name != "pv_kw" and values.max() < _DIM_W_PER_M2 and len(values) > 100:
        yield (
            f"Warning: the sun in {file.account.file} never passes {values.max():.2g} W/m² around this date. "
            f"If its unit is another, set {section}.units.{name}."
        )
    if sign := _wrong_clock(record, window, times_s, values, name == "ghi_w_per_m2"):
        yield (
            f"Warning: in {file.account.file}, {sign}. Its zone may be wrong: check {section}.timezone, "
            f"{section}.stamp, site.timezone and the sign of site.longitude."
        )


def _wrong_clock(record: Record, window: Window, times_s: Floats, values: Floats, level: bool) -> str | None:
    if record.place.position is None:
        hour = (times_s + window.start.utcoffset().total_seconds()) % DAY_S / HOUR_S  # type: ignore[union-attr]
        share = values[(hour < 4) | (hour > 22.5)].sum() / values.sum()
        return f"{share:.0%} of the sun's energy comes at night" if share > 2 * _NIGHT_SHARE else None
    sun = sun_position(*record.place.position, times_s)
    share = values[sun["elevation"].to_numpy() < _NIGHT_DEG].sum() / values.sum()
    if share > _NIGHT_SHARE:
        return f"{share:.0%} of the sun's energy comes at night"
    solar_s = times_s + record.place.position[1] * 240 + sun["equation_of_time"].to_numpy() * 60 - DAY_S / 2
    late_min = float(np.angle(values @ np.exp(2j * np.pi * solar_s / DAY_S))) * 720 / np.pi
    many_days = times_s[-1] - times_s[0] > 10 * DAY_S
    if abs(late_min) > (40 if many_days and level else 120):  # tilted panels may face east or west
        return (
            f"the sun is centred {abs(late_min):.0f} minutes {'after' if late_min > 0 else 'before'} solar "
            "noon"
        )
    return None
