"""Sunlight to PV output, through pvlib. It is imported where it is used, as it loads slowly."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from scenarios.readers.results import Series
from scenarios.timing.series import means, step_means
from scenarios.world import Floats

_FINEST_S = 300.0
_TWILIGHT = 0.003  # the weight of a piece with the sun down, so that its interval's energy still has a home
_POWER_PER_K = -0.0037  # crystalline silicon, as in PVWatts
_INVERTER_EFFICIENCY = 0.96  # PVWatts
_STILL_WIND_M_PER_S = 1.0
_USUAL_TRANSMISSION = 0.97  # an assumption, for light measured on the panels: its angle is not known


@dataclass(frozen=True)
class Panels:
    latitude: float
    longitude: float
    tilt_deg: float
    azimuth_deg: float
    loss_fraction: float
    albedo: float


def sun_position(latitude: float, longitude: float, times_s: Floats) -> pd.DataFrame:
    from pvlib.solarposition import get_solarposition

    return get_solarposition(pd.to_datetime(times_s, unit="s", utc=True), latitude, longitude)


class _Sky:
    """The sun's path over a day's pieces, which all the members of an ensemble share."""

    def __init__(self, latitude: float, longitude: float, knots_s: tuple[float, ...]) -> None:
        self._position, edges_s = (latitude, longitude), np.array(knots_s)
        self.sun = sun_position(latitude, longitude, (edges_s[1:] + edges_s[:-1]) / 2)

    @cached_property
    def cloudless(self) -> tuple[Floats, Floats]:
        """Global and diffuse light on the ground."""
        from pvlib.location import Location

        light = Location(*self._position).get_clearsky(self.sun.index, solar_position=self.sun)
        return light["ghi"].to_numpy(), light["dhi"].to_numpy()


_sky = lru_cache(maxsize=2)(_Sky)


def output_per_peak(
    panels: Panels, series: Mapping[str, Series], edges_s: Floats, clear_sky: float | None
) -> Floats:
    """Return each step's mean AC output as a fraction of the nameplate.

    The day is cut into pieces of five minutes or less. Hay and Davies' model carries each piece's light onto
    the panels, Fresnel's law takes off what the glass reflects, Faiman's gives the cells' temperature,
    and PVWatts' the power. With `clear_sky`, the light is that fraction of a cloudless day's.
    """
    from pvlib.pvsystem import pvwatts_dc
    from pvlib.temperature import faiman

    light = [one for name, one in series.items() if name.endswith("w_per_m2")]
    knots_s = _pieces(edges_s, light)
    if "poa_w_per_m2" in series:
        plane = means(series["poa_w_per_m2"], knots_s)
        effective = _USUAL_TRANSMISSION * plane
    else:
        sky = _sky(panels.latitude, panels.longitude, tuple(knots_s.tolist()))
        if clear_sky is None:
            plane, effective = _on_panels(panels, sky.sun, *_on_ground(series, sky, knots_s))
        else:
            plane, effective = clear_sky * _on_panels(panels, sky.sun, *sky.cloudless)
    wind = means(series["wind_m_per_s"], knots_s) if "wind_m_per_s" in series else _STILL_WIND_M_PER_S
    direct = pvwatts_dc(effective, faiman(plane, means(series["air_c"], knots_s), wind), 1.0, _POWER_PER_K)
    output = np.clip(direct * (1 - panels.loss_fraction) * _INVERTER_EFFICIENCY, 0.0, 1.0)
    return step_means(output, knots_s, edges_s)


def _pieces(edges_s: Floats, light: list[Series]) -> Floats:
    """Return knots over the steps, and over the whole of each interval that reaches into them."""
    bounds_s = [edges_s]
    for one in light:
        reaches = (one.end_s > edges_s[0]) & (one.start_s < edges_s[-1])
        bounds_s += [one.start_s[reaches], one.end_s[reaches]]
    knots_s = np.unique(np.concatenate(bounds_s))
    regular_s = np.arange(np.ceil(knots_s[0] / _FINEST_S) * _FINEST_S, knots_s[-1], _FINEST_S)
    return np.union1d(knots_s, regular_s)


def spread_by_sun(series: Series, knots_s: Floats, cos_zenith: Floats) -> Floats:
    """Share each interval's energy among its pieces by the sun's height. The energy is kept."""
    flat, middles_s = means(series, knots_s), (knots_s[1:] + knots_s[:-1]) / 2
    interval = np.maximum(np.searchsorted(series.start_s, middles_s) - 1, 0)
    within = (series.start_s[interval] < middles_s) & (middles_s < series.end_s[interval])
    weight, span_s = np.maximum(cos_zenith, _TWILIGHT), np.diff(knots_s) * within
    total_s, weighted_s = (np.bincount(interval, sums)[interval] for sums in (span_s, span_s * weight))
    return flat * np.divide(weight * total_s, weighted_s, out=np.ones_like(flat), where=within)


def through_cloud(cloud_fraction: Floats) -> Floats:
    """Return the share of a clear sky's global light that reaches the ground: 1 - 0.75 N^3.4.

    Kasten and Czeplak (1980), Solar Energy 24, 177-189, from ten years of hourly readings at Hamburg.
    """
    return 1 - 0.75 * cloud_fraction**3.4


def _on_ground(series: Mapping[str, Series], sky: _Sky, knots_s: Floats) -> tuple[Floats, Floats]:
    """Return global and diffuse light on the ground. Erbs' model splits a global value that stands alone."""
    from pvlib.irradiance import erbs

    zenith = sky.sun["apparent_zenith"].to_numpy()
    cos_zenith = np.maximum(np.cos(np.radians(zenith)), 0.0)
    ghi, dhi = (
        spread_by_sun(series[name], knots_s, cos_zenith) if name in series else None
        for name in ("ghi_w_per_m2", "dhi_w_per_m2")
    )
    beam = means(series["dni_w_per_m2"], knots_s) * cos_zenith if "dni_w_per_m2" in series else None
    if "cloud_fraction" in series:
        ghi = sky.cloudless[0] * through_cloud(means(series["cloud_fraction"], knots_s))
    elif ghi is None:
        assert beam is not None and dhi is not None
        ghi = beam + dhi
    if dhi is None:
        dhi = erbs(ghi, zenith, sky.sun.index.day_of_year.to_numpy())["dhi"] if beam is None else ghi - beam
    return ghi, np.clip(dhi, 0.0, ghi)


def _on_panels(panels: Panels, sun: pd.DataFrame, ghi: Floats, dhi: Floats) -> Floats:
    """Return two rows: the light on the panels, and the part of it that passes their glass.

    A beam stronger than the atmosphere lets through, as at sunrise, counts as diffuse light.
    """
    from pvlib.iam import physical
    from pvlib.irradiance import aoi, get_extra_radiation, get_total_irradiance

    zenith = sun["apparent_zenith"].to_numpy()
    cos_zenith = np.maximum(np.cos(np.radians(zenith)), 0.0)
    above_air = get_extra_radiation(sun.index.day_of_year.to_numpy())
    dni = np.where(zenith < 88, np.minimum((ghi - dhi) / np.maximum(cos_zenith, 1e-3), 0.8 * above_air), 0.0)
    angles_deg = panels.tilt_deg, panels.azimuth_deg, zenith, sun["azimuth"].to_numpy()
    light = get_total_irradiance(
        *angles_deg, dni, ghi, ghi - dni * cos_zenith, above_air, albedo=panels.albedo, model="haydavies"
    )
    from_sky, from_ground = _diffuse_transmission(panels.tilt_deg)
    effective = (
        physical(aoi(*angles_deg)) * light["poa_direct"]
        + from_sky * light["poa_sky_diffuse"]
        + from_ground * light["poa_ground_diffuse"]
    )
    return np.array([light["poa_global"], effective])


@lru_cache(maxsize=16)
def _diffuse_transmission(tilt_deg: float) -> list[float]:
    """Return the shares of the sky's light and of the ground's that pass the glass, after Marion (2017)."""
    from pvlib.iam import marion_integrate, physical

    return [float(marion_integrate(physical, tilt_deg, region)) for region in ("sky", "ground")]
