"""Result tables in, figures out. docs/reference/results.md describes each function.

Each takes tables and an optional Axes, and returns the Axes. matplotlib loads at the first use of one.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plots.figures import (
        plot_compare,
        plot_cost,
        plot_energy,
        plot_fleet,
        plot_limits,
        plot_measured,
        plot_plan,
        plot_risk,
        plot_schemes,
        plot_season,
        plot_size,
        plot_slopes,
        plot_station,
        plot_sweep,
        plot_vehicle,
        plot_weather,
        plot_winter,
    )

__all__ = [
    "plot_compare",
    "plot_cost",
    "plot_energy",
    "plot_fleet",
    "plot_limits",
    "plot_measured",
    "plot_plan",
    "plot_risk",
    "plot_schemes",
    "plot_season",
    "plot_size",
    "plot_slopes",
    "plot_station",
    "plot_sweep",
    "plot_vehicle",
    "plot_weather",
    "plot_winter",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("plots.figures"), name)


def __dir__() -> list[str]:
    return __all__
