"""The SimPy station: vehicles, chargers, PV and the grid connection."""
