"""The fit's error on readings that it did not see."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scenarios.pack import Pack
from twin.fitting.course import Course
from twin.fitting.estimate import Balance
from twin.fitting.spans import POWERS, lengths_h, steps_h, whole
from twin.fitting.thermal import Thermal, bounded

_MOST_FOLDS = 15
_MOST_FITTED_ROWS = 500_000  # over all folds

Fold = tuple[pd.DataFrame, pd.DataFrame]  # to fit, and to predict


def held_out(thermal: Thermal, start: Pack) -> tuple[pd.DataFrame, str]:
    """Return the readings beside their predictions, and how they were held out.

    `held_out_c` is blank for a reading that was only fitted, and for the first that a prediction is given.
    """
    spans, lengths = thermal.spans, lengths_h(thermal.spans)
    if lengths.max() > 2 / 3 * lengths.sum():
        folds, how = _half(spans)
    else:
        count = min(len(lengths), _MOST_FOLDS, max(_MOST_FITTED_ROWS // len(spans), 2))
        folds = [(spans[spans["span"] % count != n], spans[spans["span"] % count == n]) for n in range(count)]
        how = f"each of {len(lengths)} spans in turn"
        how = how if count == len(lengths) else f"{len(lengths)} spans, in {count} turns"
    table = spans[["span", "name", "time_h", "air_c", *POWERS, "pack_c"]].assign(
        fitted_c=Course(spans).predicted_c(bounded(thermal.estimate.pack), thermal.estimate.early)
    )
    predicted = [frame for fold in folds for frame in _predicted(fold, thermal, start)]
    columns = ["held_out_c", "no_change_c", "start_c"]
    table = table.join(pd.concat(predicted) if predicted else pd.DataFrame(columns=columns, dtype=float))
    table["time_h"] -= table.groupby("span")["time_h"].transform("min")
    return table.assign(span=table["span"] + 1), how


def rms_k(table: pd.DataFrame, column: str) -> float | None:
    errors_k = (table[column] - table["pack_c"]).dropna()
    return round(float(np.sqrt((errors_k**2).mean())), 3) if len(errors_k) else None


def _half(spans: pd.DataFrame) -> tuple[list[Fold], str]:
    """Hold out the latest half that leaves the fit a third of the heater's energy and of the charging."""
    step_h = steps_h(spans)
    share = (np.cumsum(step_h) - step_h) / step_h.sum()
    kwh = spans[POWERS].to_numpy() * step_h[:, None]
    halves = [(share >= low) & (share <= low + 0.5 + 1e-9) for low in np.linspace(0.5, 0, 11)]
    used = kwh.sum(axis=0) > 0
    left = [
        min((kwh[~half].sum(axis=0)[used] / kwh.sum(axis=0)[used]).min(initial=1), 1 / 3) for half in halves
    ]
    half = halves[best := int(np.argmax(left))]
    parts = spans.assign(span=spans["span"] * 3 + np.cumsum(np.diff(half, prepend=half[0])))
    first_h = share[half].min(initial=1) * step_h.sum()
    how = f"half of the time, from hour {first_h:.1f}" if best else "the second half"
    return [(parts[~half], parts[half])], how


def _predicted(fold: Fold, thermal: Thermal, start: Pack) -> Iterator[pd.DataFrame]:
    fitted, unseen = (whole(part.assign(row=part.index)) for part in fold)
    if not (fitted.empty or unseen.empty):
        pack, early = Balance(fitted, thermal.start, thermal.free).solve() if thermal.free else (start, 0.0)
        course = Course(unseen)
        predictions = {
            "held_out_c": course.predicted_c(bounded(pack), early),
            "no_change_c": course.start_c,
            "start_c": course.predicted_c(start, early),
        }
        yield pd.DataFrame(predictions, unseen["row"])[~course.first]
