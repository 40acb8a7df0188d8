"""Feedback for the site: the planned peak, and the battery."""
