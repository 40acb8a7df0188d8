"""A run in words and tables. Tags escape their text, so users' text stays text."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from htmltools import Tag, TagChild, tags

from plots.metrics import Metric, bill_parts, metrics_of
from plots.report import day as report
from plots.words import is_warning
from twin import Preview
from twin.web.controls import whereabouts
from twin.web.runs import Answer

_BESIDE_THE_BILL = ("cost_per_kwh", "stored_kwh", "unmet_kwh", "peak_grid_kw")
_SECTIONS = {"fleet": "Sessions", "tariff": "Prices", "site.load": "Building"}


def status(answer: Answer | None, doing: str) -> TagChild:
    """This line stays in sight, so it has the verdict and the cost too."""
    gist, first_look = None, ""
    if answer:
        summary = answer.day.summary
        verdict, cost = summary["audit"]["verdict"], metrics_of(summary)["cost"]
        gist = tags.b(f"{verdict.upper()}, {cost.with_unit(summary['realized']['cost'])}", class_=verdict)
        first_look = "A first look. " if isinstance(answer.day, Preview) and answer.day.rough else ""
    if not doing:
        return gist, tags.p(first_look or "Done.", class_="quiet")
    return gist, tags.progress(), tags.p(f"{first_look}Working: {doing}", class_="quiet")


def problem(message: str, has_answer: bool) -> TagChild:
    kept = tags.p("The last good result is still shown.", class_="quiet") if has_answer else None
    return tags.div(*_with_whereabouts(f"Error: {message}"), kept, class_="problem") if message else None


def _with_whereabouts(message: str) -> list[Tag]:
    return [tags.p(text) for text in (message, whereabouts(message)) if text]


def _top(answer: Answer) -> dict[str, Any]:
    return report.headline(answer.day.summary, answer.day.tables)


def headline(answer: Answer, pinned: Answer | None) -> TagChild:
    top = _top(answer)
    before = {tile.name: tile for tile in _top(pinned)["tiles"]} if pinned else {}
    tiles = (
        tags.div(
            tags.p(tile.name),
            tags.p(tags.b(tile.value), f" {tile.unit}"),
            tags.p(tile.remark, class_="quiet"),
            tags.p(f"Pinned: {old.value} {old.unit}", class_="pinned")
            if (old := before.get(tile.name))
            else None,
        )
        for tile in top["tiles"]
    )
    return (
        tags.h2(top["title"]),
        tags.p(top["subtitle"], class_="quiet"),
        *(
            tags.div(*_with_whereabouts(note), class_="warning")
            for note in filter(is_warning, answer.day.summary["notes"])
        ),
        tags.div(
            tags.strong(top["verdict"].upper()), tags.p(top["reason"]), class_=f"verdict {top['verdict']}"
        ),
        tags.div(*tiles, class_="tiles"),
    )


def runs(answer: Answer, pinned: Answer | None) -> TagChild:
    """Say what each run changes in the case."""

    def line(name: str, one: Answer) -> Tag:
        changes = ", ".join(f"{key} = {_spelled(value)}" for key, value in _telling(one.keys))
        return tags.p(f"{name}: {changes or 'the case as it is'}.", class_="quiet")

    if not pinned:
        return line("This run", answer)
    return line("This run", answer), line(
        f"Pinned ({pinned.day.summary['audit']['verdict'].upper()})", pinned
    )


def _telling(keys: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Leave out the keys that only serve another."""
    return (
        (key, value)
        for key, value in keys.items()
        if not key.startswith(("fleet.columns", "fleet.pack_files"))
    )


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return " and ".join(f"{name} at {time}" for name, time in value.items())
    return value.name if isinstance(value, Path) else "default" if value in (None, "") else str(value)


def vehicle_list(outcomes: Mapping[str, str]) -> dict[str, str]:
    """`outcomes` start with the worst. The choice "" follows that one from run to run."""
    worst = next(iter(outcomes.values()), None)
    return {"": f"Worst served, {worst}" if worst else "None came", **outcomes}


def bill(answer: Answer, pinned: Answer | None) -> TagChild:
    summary = answer.day.summary
    now, metrics = summary["realized"], metrics_of(summary)
    if pinned:
        others = {"Pinned": pinned.day.summary["realized"]}
    else:
        others = {
            "On arrival": summary["audit"].get("on_arrival"),
            "Hindsight": summary["audit"].get("hindsight"),
        }
    columns = {"This run": now} | {name: figures for name, figures in others.items() if figures}

    def row(key: str) -> Tag:
        values = [figures[key] for figures in columns.values()]
        cells = [*map(metrics[key].text, values), *([_change(metrics[key], *values)] if pinned else [])]
        return tags.tr(tags.th(metrics[key].label, scope="row"), *map(tags.td, cells))

    keys = (*bill_parts(pd.DataFrame(columns.values())), "cost", *_BESIDE_THE_BILL)
    heads = ["", *columns, *["Change"] * bool(pinned)]
    return tags.table(tags.thead(tags.tr(*map(tags.th, heads))), tags.tbody(*map(row, keys)))


def _change(metric: Metric, now: float | None, before: float | None) -> str:
    return metric.text(None) if now is None or before is None else metric.signed(now - before)


def findings(answer: Answer) -> TagChild:
    if isinstance(answer.day, Preview):
        return tags.p("The audit is under way.", class_="quiet")
    notes = [note for note in answer.day.summary["notes"] if not is_warning(note)]
    return listed(_top(answer)["largest"]), *([tags.h3("Notes"), listed(notes)] if notes else [])


def files(account: Mapping[str, Any], dropped: Collection[str]) -> TagChild:
    """`account` is as `twin.check` gives it. The `dropped` files' parts are open."""
    return [
        tags.details(
            tags.summary(f"{_SECTIONS.get(one['section'], one['section'].capitalize())}: {one['file']}"),
            listed(one["lines"]),
            open=one["file"] in dropped,
        )
        for one in account["files"]
    ] or tags.p("The case names no file.", class_="quiet")


def listed(lines: Iterable[str]) -> Tag:
    return tags.ul(*map(tags.li, lines))
