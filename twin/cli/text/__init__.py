"""Results in plain sentences, for the terminal."""

from twin.cli.text.check import check_text
from twin.cli.text.day import day_text
from twin.cli.text.figures import priced
from twin.cli.text.layout import Summary, aligned, notes_text, show, written_text
from twin.cli.text.plan import plan_text
from twin.cli.text.study import study_text

__all__ = [
    "Summary",
    "aligned",
    "check_text",
    "day_text",
    "notes_text",
    "plan_text",
    "priced",
    "show",
    "study_text",
    "written_text",
]
