"""Progress on stderr: one live line on a terminal, and an occasional plain one elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from scenarios.words import counted

_QUIET_S = 2.0  # between plain lines; quick work prints none


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yield the function that the API tells what it is doing."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("reading") as status:
            yield lambda doing: status.update(Text(doing))
        return
    last_s = time.monotonic()

    def say(doing: str) -> None:
        nonlocal last_s
        if time.monotonic() - last_s >= _QUIET_S or "compil" in doing.lower():
            last_s = time.monotonic()
            sys.stderr.write(f"{doing}\n")

    yield say


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Yield the function that a study tells how many of its runs are done."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("runs", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    with status_line() as say:
        yield lambda done, total: say(f"[{'#' * (20 * done // total):<20}] {done} of {counted(total, 'run')}")
