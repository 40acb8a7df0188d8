"""A figure as the bytes of its files, the same whatever the date."""

import re
from collections.abc import Callable, Iterable
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.axes import Axes

from plots.figures.canvas import DRAWING, Sheet

_DPI = 150
_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},  # twice as fast
    "svg": {"metadata": {"Date": None, "Creator": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}
_NO_STYLE = (
    *("backend", "interactive", "toolbar", "keymap.", "webagg.", "savefig.directory"),
    *("figure.max_open_warning", "figure.raise_window"),
)


def has_default_style() -> bool:
    """Tell whether matplotlib's settings leave a figure as it is meant to look."""
    settings, defaults = matplotlib.rcParams, matplotlib.rcParamsDefault
    return all(settings[key] == defaults[key] for key in defaults if not key.startswith(_NO_STYLE))


def render(draw: Callable[[Axes], object], formats: Iterable[str]) -> dict[str, bytes]:
    files = {}
    with DRAWING:
        sheet = Sheet(dpi=_DPI)
        draw(sheet.add_subplot())
        for suffix in sorted(formats):
            sheet.savefig(file := BytesIO(), format=suffix, **_OPTIONS[suffix])
            files[suffix] = _numbered(file.getvalue()) if suffix == "svg" else file.getvalue()
    return files


def _numbered(svg: bytes) -> bytes:
    """Number the ids in order. matplotlib ends them at random, unless a global setting says otherwise."""
    ids = {end: b"%010d" % index for index, end in enumerate(re.findall(rb' id="\w+([0-9a-f]{10})"', svg))}
    return re.sub(rb'[0-9a-f]{10}(?=[")])', lambda found: ids.get(found[0], found[0]), svg)
