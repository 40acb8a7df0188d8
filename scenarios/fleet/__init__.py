"""The stays of one day: drawn, read from a log, and disrupted."""
