"""Fill the page's templates. Every value is escaped, so users' text stays text."""

import base64
import json
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from plots import palette
from plots.report.catalogue import Night, Summary, Tables
from plots.report.day import day_content
from plots.report.size import size_content
from plots.report.study import study_content
from plots.report.winter import winter_content
from plots.words import is_warning

_Drawn = Mapping[str, tuple[bytes, str]]
_EMPTY: tuple[Any, ...] = ({}, [], None)


class _Image(NamedTuple):
    source: str
    width: int
    height: int
    caption: str


def page(
    kind: str,
    summary: Summary,
    tables: Tables,
    images: _Drawn,
    nights: Sequence[Night | str] = (),
    night_images: Sequence[_Drawn] = (),
) -> str:
    """Return the whole HTML, given each figure's PNG and caption."""
    templates = Environment(
        loader=PackageLoader(__package__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    if kind == "day":
        template, content = kind, day_content(summary, tables)
    elif kind == "winter":
        template, content = kind, winter_content(summary, tables, nights)
    elif kind == "size":
        template, content = kind, size_content(summary, tables)
    else:
        template, content = "study", study_content(summary, tables)
    notes = [*summary["notes"], *summary.get("day_notes", ())]
    return templates.get_template(f"{template}.html.j2").render(
        content,
        palette=palette,
        images=_images({name: one for name, one in images.items() if name not in content["needless"]}),
        night_images=list(map(_images, night_images)),
        warnings=[note for note in notes if is_warning(note)],
        notes=[note for note in notes if not is_warning(note)],
        case=_sections(summary["case"]),
        kind=kind,
        currency=summary.get("currency"),
        release=summary["release"],
    )


def _images(drawn: _Drawn) -> dict[str, _Image]:
    return {name: _image(*image) for name, image in drawn.items()}


def _image(png: bytes, caption: str) -> _Image:
    width, height = struct.unpack(">II", png[16:24])
    return _Image("data:image/png;base64," + base64.b64encode(png).decode(), width, height, caption)


def _sections(case: Summary) -> dict[str, list[tuple[str, str]]]:
    """Return the case's values by section, under the keys that `--set` takes."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for key, value in _flat(case, ""):
        section, _, rest = key.partition(".")
        sections.setdefault(section if rest else "general", []).append((rest or key, value))
    return sections


def _flat(values: Summary, prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value not in _EMPTY:
            yield prefix + key, _spelled(value)


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return ("; " if isinstance(value[0], dict) else ", ").join(map(_spelled, value))
    if isinstance(value, dict):
        return ", ".join(f"{key} {text}" for key, text in _flat(value, ""))
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
