"""Users' text in a figure: never mathematics, never too long, never a missing glyph."""

from functools import cache
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from plots.metrics import Metric

_FALLBACKS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "PingFang SC"),
    *("Hiragino Sans", "Arial Unicode MS", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
)


@cache
def _families() -> tuple[str, ...]:
    # matplotlib logs a warning for a font that lacks the weight asked for.
    installed = {font.name for font in fontManager.ttflist if font.weight == 400}
    return ("DejaVu Sans", *[family for family in _FALLBACKS if family in installed][:2])


@cache
def _drawable(sign: str) -> bool:
    fonts = (get_font(findfont(FontProperties(family=[family]))) for family in _families())
    return sign.isascii() or any(font.get_char_index(ord(sign)) for font in fonts)


def literal() -> dict[str, Any]:
    """Return the properties of a Text that holds a `plain` string."""
    return {"parse_math": False, "usetex": False, "fontfamily": list(_families())}


def title_style(text: str) -> dict[str, Any]:
    """Return `literal`, and bold where no fallback font is needed: few of those have a bold face."""
    return literal() | ({"fontfamily": _families()[0], "fontweight": "bold"} if text.isascii() else {})


def plain(value: object, most: int = 18) -> str:
    """Return text about `most` letters wide at most. A sign that no font has becomes its code point."""
    signs = (sign if sign.isprintable() else " " for sign in str(value))
    text = "".join(sign if _drawable(sign) else f"‹{ord(sign):X}›" for sign in signs)
    keep = most if _letters(text) > most else 0
    short = text
    while keep and _letters(short) > most:
        keep -= 1
        short = text[: (keep + 1) // 2] + "…" + text[len(text) - keep // 2 :]  # names differ at either end
    return short


def axis_label(metric: Metric, currency: str | None) -> str:
    return metric.in_currency(currency and plain(currency)).label


def width_in(texts: list[str]) -> float:
    """Estimate the widest text at the figures' size, since measuring needs a rendering."""
    return 0.085 * max(map(_letters, texts), default=0)


def _letters(text: str) -> float:
    return sum(1.7 if sign in "mwMW@%…" or sign > "\u2e7f" else 1.2 if sign.isupper() else 1 for sign in text)
