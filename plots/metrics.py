"""How each metric is named, rounded and coloured."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from plots import palette


class Metric(NamedTuple):
    name: str
    unit: str
    decimals: int
    colour: str
    priced: bool = False  # its unit lacks the currency, which `in_currency` adds

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def in_currency(self, currency: str | None) -> "Metric":
        if not (self.priced and currency):
            return self
        return self._replace(unit=currency + self.unit.replace("per ", "/"), priced=False)

    @property
    def scale(self) -> int:
        return 100 if self.unit == "%" else 1

    def text(self, value: float | None) -> str:
        if value is None or pd.isna(value):
            return "–"
        rounded = round(value * self.scale, self.decimals) + 0.0  # adding zero turns -0.0 into 0.0
        return f"{rounded:,.{self.decimals}f}".replace("-", "−")

    def signed(self, value: float) -> str:
        return ("+" if round(value * self.scale, self.decimals) > 0 else "") + self.text(value)

    def with_unit(self, value: float | None) -> str:
        return f"{self.text(value)} {self.unit}".rstrip()


METRICS = {
    "unmet_kwh": Metric("Unmet energy", "kWh", 1, palette.SHORT),
    "cost": Metric("Cost", "", 2, palette.MONEY, priced=True),
    "energy_cost": Metric("Energy cost", "", 2, palette.MONEY, priced=True),
    "demand_cost": Metric("Demand cost", "", 2, palette.MONEY, priced=True),
    "export_revenue": Metric("Export revenue", "", 2, palette.MONEY, priced=True),
    "vehicle_cost": Metric("Cost added by vehicles", "", 2, palette.MONEY, priced=True),
    "cost_per_kwh": Metric("Unit cost", "per kWh", 4, palette.MONEY, priced=True),
    "stored_kwh": Metric("Stored energy", "kWh", 1, palette.CHARGE),
    "surplus_kwh": Metric("Stored past the targets", "kWh", 1, palette.CHARGE),
    "cut_kwh": Metric("Cut by the window", "kWh", 1, palette.SHORT),
    "trip_lacking_kwh": Metric("Lacking on trips", "kWh", 1, palette.SHORT),
    "cool_kwh": Metric("Cooling", "kWh", 1, palette.COOL),
    "cabin_kwh": Metric("Cabin preheating", "kWh", 1, palette.CABIN),
    "base_load_kwh": Metric("Building", "kWh", 1, palette.BUILDING),
    "battery_in_kwh": Metric("Into the battery", "kWh", 1, palette.BATTERY),
    "battery_out_kwh": Metric("From the battery", "kWh", 1, palette.BATTERY),
    "battery_end_kwh": Metric("Battery at the end", "kWh", 1, palette.BATTERY),
    "export_kwh": Metric("Exported", "kWh", 1, palette.EXPORT),
    "overhead_rate": Metric("Heating overhead", "%", 1, palette.HEAT),
    "solar_usage_rate": Metric("Solar usage", "%", 1, palette.PV),
    "peak_grid_kw": Metric("Peak grid draw", "kW", 1, palette.GRID),
    "unmet_soc": Metric("Unmet SoC", "fleet sum", 2, palette.SHORT),
    "mean_air_c": Metric("Mean air", "°C", 1, palette.AIR),
}
PRICE = Metric("Price", "per kWh", 4, palette.MONEY, priced=True)
CENT, SLIGHT_KWH = 0.005, 0.05  # less prints as zero
BILL_PARTS = ("energy_cost", "demand_cost", "export_revenue")
VARIANTS = {"planned": "As planned", "on-arrival": "On arrival", "mild": "In mild weather"}  # of a sizing
SCOPES = {"site": "The site's meter", "chargers": "The chargers together"}  # of measured power
FOUR_METRICS = ("unmet_kwh", "cost_per_kwh", "overhead_rate", "solar_usage_rate")


def metrics_of(summary: Mapping[str, Any]) -> dict[str, Metric]:
    """Return `METRICS`, with money in a result's currency."""
    return {key: metric.in_currency(summary.get("currency")) for key, metric in METRICS.items()}


def bill_parts(rows: pd.DataFrame) -> list[str]:
    """Return the parts that any row's bill has, or none where energy is all of it."""
    others = [key for key in BILL_PARTS[1:] if key in rows and (rows[key].abs() >= CENT).any()]
    return [BILL_PARTS[0], *others] if others else []


def shares_the_bill(rows: pd.DataFrame) -> bool:
    """Whether any row's site would have a bill without its vehicles."""
    return "vehicle_cost" in rows and bool(((rows["cost"] - rows["vehicle_cost"]).abs() >= CENT).any())


def run_name(row: Any) -> str:
    return f"{row['scheme']}, {row['dispatch']}"
