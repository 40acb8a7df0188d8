"""From weather files to air and PV on the day's steps, and to forecasts of them."""
