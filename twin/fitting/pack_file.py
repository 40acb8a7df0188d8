"""pack.toml: every figure of a fitted pack with where it comes from, and the intervals."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from scenarios.pack import CHARGE_KEYS, CURVE_KEYS, Pack
from scenarios.vehicles.intervals import CONFIDENCE
from twin.fitting.estimate import Estimate
from twin.fitting.figure import Figure

_WIDTH = 110


def pack_toml(pack: Pack, figures: Mapping[str, Figure], estimate: Estimate, heading: Sequence[str]) -> str:
    """Every key is written, so the file keeps its meaning if the library changes."""
    lines = [line for sentence in heading for line in _comment(sentence)] + [""]
    for key, value in pack:
        if value is not None and not (key in CHARGE_KEYS and pack.charge_curve_c):
            figure = figures.get(key, Figure(key, value, "kept"))
            lines.append(f"{f'{key} = {json.dumps(value)}':<36}  # {figure.standing}")
    ends = {key: one.interval for key, one in figures.items() if one.interval and key in Pack.model_fields}
    if ends:
        lines += ["", f"[intervals]  # of {CONFIDENCE:.0%}. --samples draws the packs from them"]
        lines += [
            f"{key} = {json.dumps(interval)}" + "  # factors" * (key in CURVE_KEYS)
            for key, interval in ends.items()
        ]
    if pairs := list(combinations((key for key in estimate.keys if key in ends), 2)):
        lines += [
            "correlations = [",
            *(f"  {json.dumps([*pair, _tied(estimate, *pair)])}," for pair in pairs),
            "]",
        ]
    return "\n".join(lines) + "\n"


def _tied(estimate: Estimate, first: str, second: str) -> float:
    places = [estimate.keys.index(first), estimate.keys.index(second)]
    (own, shared), (_, other) = estimate.covariance[np.ix_(places, places)]
    return round(float(shared / np.sqrt(own * other)), 4)


def _comment(sentence: str) -> list[str]:
    """A file's name may hold a line break, which must not start a line of TOML."""
    plain = "".join(sign if sign.isprintable() else " " for sign in sentence)
    return textwrap.wrap(plain, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
