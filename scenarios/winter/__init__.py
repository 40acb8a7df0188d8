"""A run of days with no seams: whole stays, and what the scheduler can know of the days ahead."""
