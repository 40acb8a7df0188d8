"""The twin's one door to `plots`, which is imported only when something is drawn."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from scenarios.errors import InputError
from twin.neighbours import in_the_way
from twin.parallel import may_start_processes, processes

FORMATS = ("png", "svg", "pdf")
Tables = Mapping[str, pd.DataFrame]
Night = tuple[dict[str, Any], Tables]  # a day of a continuous season: its summary and tables
_Drawn = TypeVar("_Drawn")


def report_files(kind: str) -> tuple[str, ...]:
    check_plots()
    from plots.report import file_names

    return file_names(kind)


def draw_report(
    folder: Path,
    summary: dict[str, Any],
    tables: Tables,
    formats: Sequence[str] = ("png",),
    nights: Sequence[Night | str] = (),
) -> None:
    """Draw on one core."""
    check_plots()
    from plots.report import write_report

    unstyled(partial(write_report, folder.resolve(), summary, tables, formats, nights))


def unstyled(draw: Callable[[], _Drawn]) -> _Drawn:
    """Draw in matplotlib's default style.

    A style holds for a whole process. So where the user has set one, this waits for a process without it.
    """
    from plots.report.images import has_default_style

    if has_default_style() or not may_start_processes():
        return draw()
    with processes(1) as executor:
        return executor.submit(_by_default, draw).result()


def _by_default(draw: Callable[[], _Drawn]) -> _Drawn:
    import matplotlib

    matplotlib.rcdefaults()  # a worker reads the user's matplotlibrc too
    return draw()


def draw_figure(name: str, summary: dict[str, Any], tables: Tables, ax: Any, **options: Any) -> Any:
    check_plots()
    from plots.report import draw

    try:
        return draw(name, summary, tables, ax, **options)
    except ValueError as error:
        raise InputError(str(error)) from error


def check_plots() -> None:
    if message := in_the_way("plots"):
        raise InputError(message)
