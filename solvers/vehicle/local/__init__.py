"""Locally controlled vehicles: they take what they can of a limit, and a thermostat runs their heater."""
