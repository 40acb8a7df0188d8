"""A day's key figures. One that the day has no use for is left out."""

from collections.abc import Iterator

import pandas as pd

from plots.metrics import CENT, METRICS, metrics_of
from plots.report.cards import unserved
from plots.report.catalogue import Summary
from plots.report.parts import Tile
from plots.traces import marked
from plots.words import stay_noun


def tiles(summary: Summary, station: pd.DataFrame, stays: pd.DataFrame) -> Iterator[Tile]:
    realized, metrics = summary["realized"], metrics_of(summary)

    def tile(key: str, remark: str) -> Tile:
        return Tile(metrics[key].name, metrics[key].text(realized[key]), metrics[key].unit, remark)

    if len(stays):
        yield _served(summary, stays)
        yield tile("unmet_kwh", f"of {stays['wanted_kwh'].sum():,.1f} kWh wanted")
    yield tile("cost", _beside_the_cost(summary))
    peak = station.loc[station["grid_kw"].round(6).idxmax()]
    when = f"at {peak['time']:%H:%M}; " * bool(peak["grid_kw"] > 0)
    yield tile("peak_grid_kw", f"{when}limit {peak['grid_limit_kw']:,g} kW")
    if realized["overhead_rate"] is not None:
        yield tile("overhead_rate", f"{realized['heat_kwh']:,.1f} kWh of heating")
    if realized["solar_usage_rate"] is not None:
        yield tile("solar_usage_rate", f"{realized['pv_used_kwh']:,.1f} kWh of PV used")


def _served(summary: Summary, stays: pd.DataFrame) -> Tile:
    short = unserved(summary, stays)
    staying = (marked(stays, "still_here_at") & ~short).sum()  # they are judged on the day they leave
    came = stays["arrival"].count() - staying
    return Tile(
        f"{stay_noun(stays['vehicle']).capitalize()}s served",
        f"{came - short.sum():,}" if came or not staying else "–",
        f"of {came:,}",
        f"{summary['realized']['stored_kwh']:,.1f} kWh stored"
        + f", and {staying:,} staying on" * bool(staying),
    )


def _beside_the_cost(summary: Summary) -> str:
    if summary.get("continuous") and (added := summary["realized"]["demand_cost"]) >= CENT:
        return f"{METRICS['cost'].text(added)} of it the month's demand"
    return f"{METRICS['cost'].text(summary['planned']['expected_cost'])} planned"
