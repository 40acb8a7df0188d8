"""A pack fitted to a vehicle's logs. docs/fit.md gives the method."""
