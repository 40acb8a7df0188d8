"""A figure as the bytes of its files, the same whatever the date and the user's matplotlib settings."""

from collections.abc import Callable, Iterable
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.axes import Axes

from plots.figures.canvas import Sheet

_DPI = 150
_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},  # twice as fast
    "svg": {"metadata": {"Date": None, "Creator": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}


def render(draw: Callable[[Axes], object], formats: Iterable[str]) -> dict[str, bytes]:
    files = {}
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams["svg.hashsalt"] = "tcsc"
        sheet = Sheet(dpi=_DPI)
        draw(sheet.add_subplot())
        for suffix in sorted(formats):
            sheet.savefig(file := BytesIO(), format=suffix, **_OPTIONS[suffix])
            files[suffix] = file.getvalue()
    return files
