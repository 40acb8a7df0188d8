"""Results as tables, and on disk."""
