"""The day's page on the bill: its parts, and what made each peak."""

import pandas as pd

from plots.metrics import METRICS, bill_parts, metrics_of, shares_the_bill
from plots.report.catalogue import Summary
from plots.report.parts import Table

_KW, _MONEY = METRICS["peak_grid_kw"], METRICS["cost"]


def bill_table(summary: Summary) -> Table | None:
    """Return None where the vehicles' energy is the whole bill."""
    audit = summary["audit"]
    columns = {
        "Realized": summary["realized"],
        "Planned": summary["expected"],
        "Hindsight": audit["hindsight"],
    }
    if audit.get("on_arrival"):
        columns["On arrival"] = audit["on_arrival"]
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
    rows = [
        ["Set", *(one["when"] for one in charges)],
        *(
            [f"{name.capitalize()} (kW)", *(_KW.text(one["parts_kw"][name]) for one in charges)]
            for name in parts
        ),
        ["Peak of this run (kW)", *(_KW.text(one["peak_kw"]) for one in charges)],
        ["Billed demand (kW)", *(_KW.text(one["billed_kw"]) for one in charges)],
        ["Planned, at most (kW)", *(_KW.text(one["planned_kw"]) for one in charges)],
        [metrics_of(summary)["cost"].label, *(_MONEY.text(one["cost"]) for one in charges)],
    ]
    return Table(["Demand charge", *(one["name"] for one in charges)], rows)
