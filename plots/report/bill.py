"""A day's tables: the bill's parts, what made each peak, and the other metrics."""

import pandas as pd

from plots.metrics import BILL_PARTS, METRICS, Metric, bill_parts, metrics_of, shares_the_bill
from plots.report.catalogue import Summary
from plots.report.parts import Table

_KW, _MONEY = METRICS["peak_grid_kw"], METRICS["cost"]


def _columns(summary: Summary) -> dict[str, Summary]:
    return {
        "Realized": summary["realized"],
        "Expected": summary["expected"],
        "Hindsight": summary["audit"]["hindsight"],
    }


def metrics_table(summary: Summary) -> Table:
    """Return the metrics that are not nil throughout, but for those that the bill's table has."""
    columns = _columns(summary)
    billed = (*BILL_PARTS, "vehicle_cost", *["cost"] * bool(bill_table(summary)))
    rows = [
        [metric.label, *cells]
        for key, metric in metrics_of(summary).items()
        if key in summary["realized"] and key not in billed
        for cells in [[metric.text(column[key]) for column in columns.values()]]
        if set(cells) - {metric.text(None), metric.text(0)}
    ]
    return Table(["", *columns], rows)


def bill_table(summary: Summary) -> Table | None:
    """Return None where the vehicles' energy is the whole bill."""
    columns = _columns(summary)
    if (on_arrival := summary["audit"].get("on_arrival")) and on_arrival["stored_kwh"]:
        columns["On arrival"] = on_arrival
    bills = pd.DataFrame(columns.values())
    parts = bill_parts(bills)
    added = ["vehicle_cost"] if shares_the_bill(bills) and bills["stored_kwh"].any() else []
    if not parts and not added:
        return None
    rows = [
        [METRICS[key].name, *map(_MONEY.text, -bills[key] if key == "export_revenue" else bills[key])]
        for key in (*parts, "cost", *added)
    ]
    return Table([summary.get("currency") or "", *columns], rows)


def peak_table(summary: Summary) -> Table | None:
    """Return a column for each demand charge that metered anything."""
    charges = [charge for charge in summary["audit"].get("demand", ()) if charge["time"]]
    if not charges:
        return None
    parts = [
        name for name in charges[0]["parts_kw"] if any(abs(one["parts_kw"][name]) >= 0.05 for one in charges)
    ]

    def row(name: str, key: str, metric: Metric = _KW) -> list[str]:
        return [name, *(metric.text(one[key]) for one in charges)]

    peak, billed = row("Peak of this run (kW)", "peak_kw"), row("Billed demand (kW)", "billed_kw")
    rows = [
        ["Set", *(one["when"] for one in charges)],
        *(
            [f"{name.capitalize()} (kW)", *(_KW.text(one["parts_kw"][name]) for one in charges)]
            for name in parts
        ),
        peak,
        *[billed] * (billed[1:] != peak[1:]),
        row("Planned, at most (kW)", "planned_kw"),
        *[row(metrics_of(summary)["cost"].label, "cost", _MONEY)] * (len(charges) > 1),  # else the bill's
    ]
    return Table(["Demand charge", *(one["name"] for one in charges)], rows)
