"""The steps of a day, and series laid on them."""
