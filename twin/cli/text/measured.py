"""The twin against what was measured."""

from collections.abc import Iterator

from scenarios.words import counted
from twin.cli.text.layout import MOST_ROWS, Summary, aligned

_OF_A_METER = (
    ("kWh", "measured_kwh", "{:z.1f}"),
    ("twin", "twin_kwh", "{:z.1f}"),
    ("error", "error_kwh", "{:+z.1f}"),
    ("", "error_fraction", "{:+z.1%}"),
    ("  peak kW", "measured_peak_kw", "{:z.1f}"),
    ("twin", "twin_peak_kw", "{:z.1f}"),
    ("error", "peak_error_kw", "{:+z.1f}"),
    ("  gaps, h", "gap_h", "{:.3g}"),
)
_SCOPES = {"site": "site's meter", "chargers": "all chargers"}
_MOST_SPANS = 8


def measured_text(measured: Summary) -> Iterator[str]:
    vehicles, spans = measured["vehicles"], measured["spans"]
    worst = sorted(vehicles, key=lambda row: -round(abs(row["error_kwh"]), 1))[:MOST_ROWS]
    rows = [*filter(None, [measured["site"], measured["chargers"]]), *worst]
    yield f"Measured in {measured['file']}. An error is the twin's figure less the measured one."
    yield from aligned(
        [["", *(row["vehicle"] or _SCOPES[row["scope"]] for row in rows)]],
        [
            [head, *("-" if row[key] is None else form.format(row[key]) for row in rows)]
            for head, key, form in _OF_A_METER
        ],
    )
    if len(worst) < len(vehicles):
        yield f"  and {len(vehicles) - len(worst):,} more in measured_errors.csv"
    yield (
        "Where they part (the verdict above is the twin's)"
        if spans
        else "  They part nowhere by more than measured.tolerance_kw (a tenth of the peak, unless set)."
    )
    yield from (f"  {span['message']}" for span in spans[:_MOST_SPANS])
    if len(spans) > _MOST_SPANS:
        yield f"  and {counted(len(spans) - _MOST_SPANS, 'smaller span')} in measured_spans.csv"
