"""What the world is: specs, case files, readers, PV, forecasts and bundled examples."""
