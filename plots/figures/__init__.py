"""The matplotlib figures."""

from plots.figures.audit import plot_cost, plot_risk
from plots.figures.compare import plot_compare, plot_schemes
from plots.figures.energy import plot_energy
from plots.figures.fleet import plot_fleet
from plots.figures.measured import plot_measured
from plots.figures.plan import plot_plan
from plots.figures.size import plot_size
from plots.figures.station import plot_station, plot_weather
from plots.figures.trends import plot_season, plot_slopes, plot_sweep, plot_winter
from plots.figures.vehicle import plot_limits, plot_vehicle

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
