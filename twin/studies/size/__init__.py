"""`tcsc size`: the smallest value of a key at which a day, or a continuous winter, passes the audit."""
