"""What a fit returns, and how it is saved."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from twin.csv_file import write_table
from twin.results.drawing import check_plots, unstyled
from twin.results.folder import publish
from twin.results.schedule import write_summary

FILES = _PACK, _TABLE, _FIGURE, _ = ("pack.toml", "fit.csv", "fit.png", "summary.json")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fit's summary, its readings beside their predictions, and the text of pack.toml."""

    summary: dict[str, Any]
    table: pd.DataFrame
    pack_toml: str

    def __repr__(self) -> str:
        return f"<Fit of {', '.join(self.summary['pack'])}>"

    def save(self, out: str | Path, *, report: bool = True) -> list[Path]:
        """Write pack.toml, the summary and the table, and the figure, into `out`. Return the paths."""

        def write(folder: Path) -> None:
            (folder / _PACK).write_text(self.pack_toml, encoding="utf-8")
            write_summary(folder, self.summary)
            write_table(folder / _TABLE, self.table.round(4))
            if report:
                (folder / _FIGURE).write_bytes(_png(self.table))

        return publish(Path(out), write)

    def plot(self, ax: Any = None) -> Any:
        """Draw measured against predicted temperature, and return the matplotlib Axes."""
        return _figure()(self.table, ax)


def _png(table: pd.DataFrame) -> bytes:
    draw = partial(_figure(), table)
    from plots.report.images import render

    return unstyled(partial(render, draw, ["png"]))["png"]


def _figure() -> Any:
    check_plots()
    from plots.figures.fit import plot_fit

    return plot_fit
