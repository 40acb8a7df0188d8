"""The twin's one door to `plots`, which is imported only when something is drawn."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from twin.neighbours import in_the_way
from twin.parallel import may_start_processes, processes

FORMATS = ("png", "svg", "pdf")
Tables = Mapping[str, pd.DataFrame]
Night = tuple[dict[str, Any], Tables]  # a day of a continuous season: its summary and tables


def report_files(kind: str) -> tuple[str, ...]:
    _check_plots()
    from plots.report import file_names

    return file_names(kind)


def draw_report(
    folder: Path,
    summary: dict[str, Any],
    tables: Tables,
    formats: Sequence[str] = ("png",),
    nights: Sequence[Night | str] = (),
) -> None:
    """Draw on one core, in matplotlib's default style.

    A style holds for a whole process. So where the user has set one, this waits for a process without it.
    """
    _check_plots()
    from plots.report import write_report
    from plots.report.images import has_default_style

    if has_default_style() or not may_start_processes():
        write_report(folder, summary, tables, formats, nights)
        return
    with processes(1) as executor:
        executor.submit(_draw_unstyled, folder.resolve(), summary, tables, formats, nights).result()


def _draw_unstyled(*arguments: Any) -> None:
    import matplotlib

    from plots.report import write_report

    matplotlib.rcdefaults()  # a worker reads the user's matplotlibrc too
    write_report(*arguments)


def draw_figure(name: str, summary: dict[str, Any], tables: Tables, ax: Any, **options: Any) -> Any:
    _check_plots()
    from plots.report import draw

    try:
        return draw(name, summary, tables, ax, **options)
    except ValueError as error:
        raise InputError(str(error)) from error


def _check_plots() -> None:
    if message := in_the_way("plots"):
        raise InputError(message)
