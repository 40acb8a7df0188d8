"""What a day's page says of the measured power."""

from typing import Any

from plots.metrics import SCOPES
from plots.report.catalogue import Summary
from plots.report.parts import Table
from plots.words import first_few

_MOST_ROWS, _MOST_SPANS = 60, 20
_COLUMNS = {
    "measured_kwh": ("Measured (kWh)", "{:z,.1f}"),
    "twin_kwh": ("Twin (kWh)", "{:z,.1f}"),
    "error_kwh": ("Error (kWh)", "{:+z,.1f}"),
    "error_fraction": ("Error (%)", "{:+z.1%}"),
    "measured_peak_kw": ("Measured peak (kW)", "{:z,.1f}"),
    "twin_peak_kw": ("Twin's peak (kW)", "{:z,.1f}"),
    "peak_error_kw": ("Error (kW)", "{:+z,.1f}"),
    "gap_h": ("No reading (h)", "{:.3g}"),
}


def measured_content(summary: Summary) -> dict[str, Any] | None:
    if not (measured := summary.get("measured")):
        return None
    vehicles = sorted(measured["vehicles"], key=lambda row: -round(abs(row["error_kwh"]), 1))
    rows = [
        [
            SCOPES.get(row["scope"]) or row["vehicle"],
            *(
                "–" if row[key] is None else form.format(row[key]).replace("-", "−").rstrip("%")
                for key, (_, form) in _COLUMNS.items()
            ),
        ]
        for row in filter(None, [measured["site"], measured["chargers"], *vehicles[:_MOST_ROWS]])
    ]
    spans = [span["message"] for span in measured["spans"]]
    return {
        "file": measured["file"],
        "minutes": f"{measured['minutes']:g}",
        "errors": Table(["", *(head for head, _ in _COLUMNS.values())], rows),
        "unlisted": max(len(vehicles) - _MOST_ROWS, 0),
        "spans": first_few(spans[1:], _MOST_SPANS, "measured_spans.csv"),  # the largest opens the page
        "agrees": not spans,
    }
