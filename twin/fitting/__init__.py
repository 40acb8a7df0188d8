"""The fit command's work."""
