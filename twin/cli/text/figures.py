"""How the terminal names and rounds each figure, and which are worth a row or a column."""

from twin.cli.text.layout import Summary

SLIGHT_KWH = 0.05  # less prints as 0.0
CENT = 0.005  # less prints as 0.00
FIGURES = (
    ("Cost", "cost", "{:.2f}"),
    ("  energy", "energy_cost", "{:z.2f}"),
    ("  demand charges", "demand_cost", "{:z.2f}"),
    ("  less export", "export_revenue", "{:z.2f}"),
    ("Added by vehicles", "vehicle_cost", "{:z.2f}"),
    ("Stored energy, kWh", "stored_kwh", "{:.1f}"),
    ("  past the targets", "surplus_kwh", "{:.1f}"),
    ("Unmet energy, kWh", "unmet_kwh", "{:.1f}"),
    ("Unmet SoC, fleet sum", "unmet_soc", "{:.2f}"),
    ("Cost per needed kWh", "cost_per_kwh", "{:.4f}"),
    ("Heating overhead", "overhead_rate", "{:.1%}"),
    ("Cooling, kWh", "cool_kwh", "{:.1f}"),
    ("Cabins, kWh", "cabin_kwh", "{:.1f}"),
    ("Building, kWh", "base_load_kwh", "{:.1f}"),
    ("Battery gave, kWh", "battery_out_kwh", "{:.1f}"),
    ("  held at the end", "battery_end_kwh", "{:z.1f}"),
    ("Exported, kWh", "export_kwh", "{:.1f}"),
    ("Solar usage", "solar_usage_rate", "{:.1%}"),
    ("Peak grid draw, kW", "peak_grid_kw", "{:.1f}"),
)
_WHERE_ANY = ("surplus_kwh", "cool_kwh", "cabin_kwh", "base_load_kwh", "export_kwh", "cut_kwh")


def worth_showing(key: str, rows: list[Summary], prefix: str = "") -> bool:
    """Whether a figure says anything: a part of the bill does so only where there are several."""

    def most(name: str) -> float:
        return max(abs(row.get(prefix + name) or 0.0) for row in rows)

    match key:
        case "energy_cost":
            return max(most("demand_cost"), most("export_revenue")) >= CENT
        case "demand_cost" | "export_revenue":
            return most(key) >= CENT
        case "solar_usage_rate":
            return any(row[prefix + key] is not None for row in rows)
        case "vehicle_cost":
            return any(abs(row["cost"] - row[key]) >= CENT for row in rows)
        case "battery_out_kwh" | "battery_end_kwh":
            return max(most("battery_out_kwh"), most("battery_end_kwh")) >= SLIGHT_KWH
    return key not in _WHERE_ANY or most(key) >= SLIGHT_KWH


def priced(head: str, key: str, summary: Summary) -> str:
    """Name the currency in a column's head, but not again in those of a bill's parts."""
    if not (currency := summary.get("currency")):
        return head
    if key == "cost_per_kwh":
        return f"{currency}/kWh"
    return f"{head} {currency}" if key == "cost" or head.endswith("cost") else head
