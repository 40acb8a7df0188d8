"""What the twin calls: the report of a day or a study, and any figure by its name.

Importing this loads neither matplotlib nor pandas.
"""

from collections.abc import Sequence
from functools import partial
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

import plots
from plots.report.catalogue import FIGURES, NIGHT_FIGURES, PAGE, Night, Summary, Tables, available, kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def file_names(kind: str, formats: Sequence[str] = ("png",)) -> tuple[str, ...]:
    """Return every file that `write_report` may write for a kind of result."""
    names = [name for name, figure in FIGURES[kind].items() if figure.caption is not None]
    return (*[PAGE] * (kind != "plan"), *(f"{name}.{suffix}" for name in names for suffix in formats))


def draw(name: str, summary: Summary, tables: Tables, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """Draw one figure of a result, and return its Axes."""
    figures = available(summary, tables)
    if name not in figures:
        why = {
            "risk": "This run replayed no other days: give it samples.",
            "measured": "This run has no measured power: give replay some.",
        }.get(name, f"No figure is named {name!r}.")
        raise ValueError(f"{why} The figures are {', '.join(figures)}.")
    entry, plot = figures[name], getattr(plots, f"plot_{name}")
    priced = {"currency": summary.get("currency")} if "currency" in signature(plot).parameters else {}
    return plot(*(tables[table] for table in entry.tables), ax, **{**entry.options, **priced, **options})


def write_report(
    folder: Path,
    summary: Summary,
    tables: Tables,
    formats: Sequence[str] = ("png",),
    nights: Sequence[Night | str] = (),
) -> None:
    """Write report.html into a folder, and its figures beside it in each format. A plan has no page.

    `nights` are the first of a continuous season's worst days, or for each why it cannot be shown.
    """
    from plots.report.images import render
    from plots.report.page import page

    captions = {
        name: figure.caption
        for name, figure in available(summary, tables).items()
        if figure.caption is not None
    }
    images = {}
    for name, caption in captions.items():
        files = render(partial(draw, name, summary, tables), {"png", *formats})
        for suffix in formats:
            (folder / f"{name}.{suffix}").write_bytes(files[suffix])
        images[name] = files["png"], caption
    if kind_of(summary) == "plan":
        return
    night_images = [
        {
            name: (render(partial(draw, name, *night), ["png"])["png"], FIGURES["day"][name].caption or "")
            for name in NIGHT_FIGURES
        }
        if not isinstance(night, str)
        else {}
        for night in nights
    ]
    html = page(kind_of(summary), summary, tables, images, nights, night_images)
    (folder / PAGE).write_bytes(html.encode(errors="replace"))
