"""Sizes past which a case is refused, before the memory is spent. All are far above real use."""

MOST_VEHICLES = 5_000
MOST_SCENARIOS = 5_000
MOST_VEHICLE_STEPS = 1_000_000
MOST_VEHICLE_SCENARIO_STEPS = 200_000_000
MOST_CASE_BYTES = 2_000_000
