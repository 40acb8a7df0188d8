"""Many days or variants of one: compare, sweep and season, on local processes or a Dask cluster."""
