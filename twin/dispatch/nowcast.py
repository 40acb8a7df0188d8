"""The forecast for the rest of the day, corrected by what is measured now."""

import numpy as np

from scenarios.world import Ensemble

_DAYLIGHT = 0.05  # of the day's peak: dimmer light says little about the clouds


def corrected(
    forecast: Ensemble, step: int, air_c: float, pv_kw: float, keep: float, base_load_kw: float | None = None
) -> Ensemble:
    """Return the scenarios from `step` on, each moved to pass through the measurement.

    Each scenario's present error fades by the factor `keep` a step. For errors that are autoregressive
    of order one, that is the exact conditional law, and earlier measurements add nothing to it.
    """
    air, pv = forecast.air_c[:, step:], forecast.pv_kw[:, step:]
    fade = keep ** np.arange(air.shape[1])
    air = air + (air_c - air[:, :1]) * fade
    mean_kw = forecast.probability @ pv
    if mean_kw[0] > _DAYLIGHT * forecast.pv_kw.max():  # an error of the sun scales with the sun
        pv = np.clip(
            pv + (pv_kw - pv[:, :1]) / mean_kw[0] * mean_kw * fade, 0.0, np.maximum(pv.max(axis=0), pv_kw)
        )
    pv = np.hstack([np.full((len(pv), 1), pv_kw), pv[:, 1:]])
    building = None if forecast.base_load_kw is None else forecast.base_load_kw[:, step:]
    if building is not None and base_load_kw is not None:
        building = np.maximum(building + (base_load_kw - building[:, :1]) * fade, 0.0)
    return Ensemble(forecast.probability, air, pv, building)
