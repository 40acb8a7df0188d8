"""The command that writes a plan as charging profiles, and what it prints."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import twin
from scenarios.words import counted
from twin.cli import options as o
from twin.cli import text

_FIGURES = {
    "cost": ("Cost", "{:z.2f}"),
    "stored_kwh": ("Stored energy, kWh", "{:.1f}"),
    "unmet_kwh": ("Unmet energy, kWh", "{:.1f}"),
    "coldest_unmet_kwh": ("  in the coldest air", "{:.1f}"),
    "peak_grid_kw": ("Peak grid draw, kW", "{:.1f}"),
}


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that plan, run or replay wrote.")],
    ocpp: Annotated[str, typer.Option(metavar="VERSION", help="1.6, 2.0.1 or 2.1.")] = "1.6",
    out: o.Out = Path("results/export"),
    unit: Annotated[
        str, typer.Option(metavar="W|A", help="Limits in watts, or in amperes on each phase.")
    ] = "W",
    phases: Annotated[int | None, typer.Option(metavar="N", help="Where the sessions state none.")] = None,
    voltage: Annotated[
        float | None,
        typer.Option(metavar="V", help="Of one phase, where the sessions state none.  [default: 230]"),
    ] = None,
    max_periods: Annotated[
        int | None, typer.Option(metavar="N", help="That a charger takes, where the sessions state none.")
    ] = None,
    stack_level: Annotated[
        int | None, typer.Option(metavar="N", help="One level for every day.  [default: 0 and 1 by turns]")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Write a saved plan as OCPP charging profiles. It opens no connection."""
    made = twin.export(
        folder,
        ocpp,
        unit=unit,
        phases=phases,
        voltage_v=voltage,
        max_periods=max_periods,
        stack_level=stack_level,
    )
    text.show(made.summary, as_json, _export_text(made.summary), made.save(out))


def _export_text(summary: text.Summary) -> Iterator[str]:
    start = datetime.fromisoformat(summary["start"])
    count, most = summary["profiles"], summary["most_periods"]
    yield (
        f"{start:%Y-%m-%d} from {start:%H:%M}, {summary['hours']:g} h: {counted(count, 'profile')} "
        f"for OCPP {summary['ocpp']}, in {'amperes' if summary['unit'] == 'A' else 'watts'}, with up to "
        f"{counted(most, 'period')}. Together the limits reach {summary['peak_limits_kw']:.1f} kW."
    )
    planned, exported = summary["planned"], summary["exported"]
    yield from ("", f"  {'In the mean forecast':<20} {'planned':>10} {'exported':>10}")
    for key, (label, form) in _FIGURES.items():
        label += f", {summary['currency']}" if summary["currency"] and key == "cost" else ""
        yield f"  {label:<20} {form.format(planned[key]):>10} {form.format(exported[key]):>10}"
    yield ""
    yield from (f"Warning: {warning}" for warning in summary["warnings"])
    yield (
        "Outside a stay its connector's limit is 0, and after the day there is none. A profile does not "
        "stop at a target, nor make up for a colder day."
    )
    yield from text.notes_text(summary["notes"])
