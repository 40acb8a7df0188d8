"""docs/reference/results.md against the package."""

import inspect
import re
from pathlib import Path

import plots

PAGE = (Path(__file__).parents[2] / "docs" / "reference" / "results.md").read_text(encoding="utf-8")


def test_the_page_lists_every_public_function_with_its_arguments():
    listed = {
        name: re.findall(r"(\w+)(?:=None)?", given)
        for name, given in re.findall(r"\| `(plot_\w+)\((.*?)\)`", PAGE)
    }
    real = {
        name: [
            one for one in inspect.signature(getattr(plots, name)).parameters if one not in ("ax", "currency")
        ]
        for name in plots.__all__
    }
    assert listed == real
