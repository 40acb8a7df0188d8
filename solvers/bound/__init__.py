"""A proven lower bound on any plan's objective, for fleets that are directly controlled."""
