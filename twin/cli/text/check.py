"""How a case's files were read."""

from collections.abc import Iterator

from scenarios.words import agreeing, counted, ranging
from twin.cli.text.figures import SLIGHT_KWH
from twin.cli.text.layout import Summary, notes_text


def check_text(account: Summary) -> Iterator[str]:
    for file in account["files"]:
        yield f"{file['section']}: {file['file']}"
        yield from (f"  {line}" for line in file["lines"])
    if day := account["day"]:
        booked, came = day["booked"], day["came"]
        yield (
            f"The day: {day['window']}, {day['timezone']}, in {counted(day['steps'], 'step')} of "
            f"{day['step_minutes']:g} min"
        )
        air = ranging(day["air_low_c"], day["air_high_c"], ".1f")
        prices = ranging(day["price_low_per_kwh"], day["price_high_per_kwh"], ".5g")
        prices += f" {account['currency']}" if account["currency"] else ""
        yield f"  Air {air} °C, and {day['pv_kwh']:.1f} kWh of PV."
        yield f"  Prices {prices} a kWh, and a grid limit of {day['grid_limit_kw']:g} kW."
        yield (
            f"  {counted(booked, 'stay')} {agreeing(booked, 'is', 'are')} booked, to store "
            f"{day['wanted_kwh']:.1f} kWh; {came} {agreeing(came, 'comes', 'come')}."
        )
        if day["trip_cold_kwh"] >= SLIGHT_KWH:
            yield (
                f"  On top of that, the cold adds about {day['trip_cold_kwh']:.1f} kWh to their trips "
                "(fleet.trip_cold_per_k)."
            )
        yield f"  The forecast ({day['forecast_method']}) has {counted(day['scenarios'], 'scenario')}."
    if account["bill"]:
        yield from account["bill"]["lines"]
    yield from notes_text(account["notes"])
