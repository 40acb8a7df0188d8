"""A continuous season: one simulation, whose scheduler wakes each day."""
