"""The page as it opens."""

from collections.abc import Mapping
from typing import Any

from htmltools import HTMLDependency, Tag, tags
from shiny import ui

from twin import Case
from twin.web import controls, drops
from twin.web.downloads import DOWNLOADS, OCPP_VERSIONS

_GONE = "The page has lost its server. Start tcsc serve again if it has ended, and reload."


def layout(case: Case, account: Mapping[str, Any]) -> Tag:
    """`account` is as `twin.check` gives it."""
    panels = controls.panels(case, account["day"])
    sidebar = ui.sidebar(
        ui.div(
            tags.p("Your files: drop one on its box, or click it.", class_="quiet"),
            ui.div(*map(_drop, drops.KINDS), class_="pair"),
            class_="drops",
        ),
        ui.accordion(*(ui.accordion_panel(name, *inside) for name, inside in panels.items()), open="Weather"),
        width=320,
        open={"desktop": "always", "mobile": "always-above"},
    )
    return ui.page_sidebar(
        sidebar,
        HTMLDependency("bootstrap-datepicker", "9999"),  # stands in for one that fills the console
        ui.head_content(
            tags.link(rel="icon", href="data:,"),
            tags.link(rel="stylesheet", href="static/page.css"),
            tags.script(src="plotly.js"),
            tags.script(src="static/page.js"),
        ),
        ui.div(
            ui.output_ui("status"),
            ui.output_ui("problem"),
            tags.p(_GONE, id="gone", class_="problem", hidden=True),
            class_="news",
            role="status",
        ),
        ui.output_ui("headline"),
        ui.div(
            _button("pin", "Pin this run"), _button("unpin", "Unpin"), ui.output_ui("runs"), class_="row-of"
        ),
        ui.div(
            tags.section(
                ui.div(
                    tags.h2("The station"),
                    tags.button("Whole day", id="whole_day", class_="btn btn-sm btn-default"),
                    tags.span("Drag to zoom.", class_="quiet"),
                    class_="row-of",
                ),
                ui.div(id="station", class_="chart"),
            ),
            tags.section(
                ui.div(tags.h2("A vehicle"), ui.input_select("vehicle", "Vehicle", []), class_="row-of"),
                ui.div(id="stay", class_="chart"),
            ),
            class_="halves",
        ),
        ui.div(
            tags.section(tags.h2("The bill"), ui.output_ui("bill")),
            tags.section(tags.h2("What matters most"), ui.output_ui("findings")),
            class_="halves",
        ),
        tags.section(
            tags.h2("Download"),
            ui.div(
                *(_button(f"get_{name}", one.label) for name, one in DOWNLOADS.items()),
                ui.input_select("ocpp", "OCPP version", {one: f"OCPP {one}" for one in OCPP_VERSIONS}),
                class_="row-of",
            ),
            ui.output_ui("remarks"),
        ),
        tags.section(tags.h2("How the files were read"), ui.output_ui("files")),
        title=f"What if: {account['case']}",
        lang="en",
    )


def _button(name: str, label: str) -> Tag:
    return ui.input_action_button(name, label, disabled=True, class_="btn-sm")


def _drop(kind: str) -> Tag:
    """page.js sends what the input is given."""
    return ui.div(
        tags.label(
            drops.KINDS[kind].label,
            tags.input(
                type="file",
                data_most_bytes=drops.MOST_BYTES,
                data_too_large=drops.TOO_LARGE,
                multiple=kind == "sessions",
                data_drop=kind,
                data_shiny_no_bind_input=True,
            ),
        ),
        ui.output_ui(f"dropped_{kind}"),
        class_="drop",
    )
