"""A saved summary, and one clear message for results that are damaged."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.readers.source import parse_zone
from scenarios.readers.text import read_text
from twin.results.schedule import VERSION


def read_summary(folder: Path, *, or_plan: bool = False) -> tuple[dict[str, Any], tzinfo]:
    """Return the summary of a replayed day or a study, or else of a plan, and the zone of its times."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(
            f"{folder} holds no summary.json. Give the folder that a command wrote its results to."
        )
    with as_written(folder):
        summary = dict(json.loads(read_text(path)))
        summary.setdefault("currency", None)  # an older result names none
        if summary["version"] > VERSION:
            raise InputError(
                f"{path} has version {summary['version']}, and this release reads {VERSION}. Upgrade "
                "tcsc-twin."
            )
        if "study" not in summary and "audit" not in summary and not or_plan:
            if not (folder / "plan.csv").is_file():
                raise InputError(
                    f"{folder} holds no day and no study. A fit or an export is not opened again."
                )
            raise InputError(
                f"{folder} holds a plan that was not replayed. Replay it: tcsc replay CASE --plan "
                f"{folder / 'plan.csv'}"
            )
        name = summary["timezone"]
        zone = parse_zone(name) if name else datetime.fromisoformat(summary["start"]).tzinfo
        assert zone is not None
        return summary, zone


@contextmanager
def as_written(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: the results are not as tcsc wrote them ({type(error).__name__}: {error}). Restore "
            "the file that is missing or was changed, or run the case again."
        ) from error
