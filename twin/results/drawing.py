"""The twin's one door to `plots`, which is imported only when something is drawn."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.errors import InputError

FORMATS = ("png", "svg", "pdf")
Tables = Mapping[str, pd.DataFrame]


def report_files(kind: str) -> tuple[str, ...]:
    from plots.report import file_names

    return file_names(kind)


def draw_report(
    folder: Path, summary: dict[str, Any], tables: Tables, formats: Sequence[str] = ("png",)
) -> None:
    from plots.report import write_report

    write_report(folder, summary, tables, formats)


def draw_figure(name: str, summary: dict[str, Any], tables: Tables, ax: Any, **options: Any) -> Any:
    from plots.report import draw

    try:
        return draw(name, summary, tables, ax, **options)
    except ValueError as error:
        raise InputError(str(error)) from error
