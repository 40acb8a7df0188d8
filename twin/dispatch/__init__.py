"""The scheduler's side: from bookings to a plan, and from a plan to setpoints."""
