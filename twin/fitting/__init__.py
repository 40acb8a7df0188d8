"""A pack fitted to a vehicle's logs. docs/reference/vehicles.md gives the method."""
