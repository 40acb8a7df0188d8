"""How each metric is named, rounded and coloured."""

from typing import Any, NamedTuple

import pandas as pd

from plots import palette


class Metric(NamedTuple):
    name: str
    unit: str
    decimals: int
    colour: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})"

    @property
    def scale(self) -> int:
        return 100 if self.unit == "%" else 1

    def text(self, value: float | None) -> str:
        if value is None or pd.isna(value):
            return "–"
        rounded = round(value * self.scale, self.decimals) + 0.0  # adding zero turns -0.0 into 0.0
        return f"{rounded:,.{self.decimals}f}".replace("-", "−")


METRICS = {
    "unmet_kwh": Metric("Unmet energy", "kWh", 1, palette.SHORT),
    "cost": Metric("Cost", "currency", 2, palette.MONEY),
    "cost_per_kwh": Metric("Unit cost", "per kWh", 4, palette.MONEY),
    "stored_kwh": Metric("Stored energy", "kWh", 1, palette.CHARGE),
    "surplus_kwh": Metric("Stored past the targets", "kWh", 1, palette.CHARGE),
    "cool_kwh": Metric("Cooling", "kWh", 1, palette.COOL),
    "cabin_kwh": Metric("Cabin preheating", "kWh", 1, palette.CABIN),
    "overhead_rate": Metric("Heating overhead", "%", 1, palette.HEAT),
    "solar_usage_rate": Metric("Solar usage", "%", 1, palette.PV),
    "peak_grid_kw": Metric("Peak grid draw", "kW", 1, palette.GRID),
    "unmet_soc": Metric("Unmet SoC", "fleet sum", 2, palette.SHORT),
    "mean_air_c": Metric("Mean air", "°C", 1, palette.AIR),
}
WHERE_ANY = ("surplus_kwh", "cool_kwh", "cabin_kwh")  # left out of a page where they are nil
FOUR_METRICS = ("unmet_kwh", "cost_per_kwh", "overhead_rate", "solar_usage_rate")


def run_name(row: Any) -> str:
    return f"{row['scheme']}, {row['dispatch']}"
