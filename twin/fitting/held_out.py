"""The fit's error on readings that it did not see."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scenarios.pack import Pack
from twin.fitting.course import Course
from twin.fitting.estimate import Balance
from twin.fitting.spans import IDLE_KW, POWERS, lengths_h, steps_h, whole
from twin.fitting.thermal import Thermal, bounded

_MOST_FOLDS = 15
_MOST_FITTED_ROWS = 500_000  # over all folds
_LEAST_LEFT = 1 / 3

Fold = tuple[pd.DataFrame, pd.DataFrame]  # to fit, and to predict


def held_out(thermal: Thermal, start: Pack) -> tuple[pd.DataFrame, str]:
    """Return the readings beside their predictions, and how they were held out.

    `held_out_c` is blank for a reading that was only fitted, and for the first that a prediction is given.
    """
    spans, lengths = thermal.spans, lengths_h(thermal.spans)
    count = min(len(lengths), _MOST_FOLDS, max(_MOST_FITTED_ROWS // len(spans), 2))
    turns = [(spans["span"] % count == turn).to_numpy() for turn in range(count)]
    if min(_left(spans, turn) for turn in turns) < _LEAST_LEFT:
        folds, how = _window(spans)
    else:
        folds = [(spans[~turn], spans[turn]) for turn in turns]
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


def _left(spans: pd.DataFrame, unseen: np.ndarray) -> float:
    """Return the least share that is left to the fit: of the time, the heater's energy and the charging."""
    amounts = np.column_stack([np.ones(len(spans)), spans[POWERS].where(spans[POWERS] > IDLE_KW, 0.0)])
    total, left = steps_h(spans) @ amounts, (steps_h(spans) * ~unseen) @ amounts
    return float((left[total > 0] / total[total > 0]).min())


def _window(spans: pd.DataFrame) -> tuple[list[Fold], str]:
    """Hold out the latest half of the time that leaves the fit enough, or else the latest quarter."""
    step_h = steps_h(spans)
    share = (np.cumsum(step_h) - step_h) / step_h.sum()
    windows = [
        (name, low, (share >= low) & (share <= low + width + 1e-9))
        for name, width in (("half", 0.5), ("a quarter", 0.25))
        for low in np.linspace(1 - width, 0, 11)
    ]
    name, low, unseen = max(windows, key=lambda window: min(_left(spans, window[2]), _LEAST_LEFT))
    parts = spans.assign(span=spans["span"] * 3 + np.cumsum(np.diff(unseen, prepend=unseen[0])))
    how = f"{name} of the time, from hour {low * step_h.sum():.1f}"
    return [(parts[~unseen], parts[unseen])], "the second half" if (name, low) == ("half", 0.5) else how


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
