"""The export command's work."""
