"""How each of a case's files was read, what the day takes from it, and what its bill is made of."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from scenarios.building import error_fraction
from scenarios.case import Case, files
from scenarios.case.case import case_name, case_notes
from scenarios.day import Setting, day_of, set_up
from scenarios.errors import InputError
from scenarios.fleet.placing import of_its_date
from scenarios.fleet.repeats import weekly_overlaps
from scenarios.fleet.trips import driven_kwh
from scenarios.readers.load import read_load
from scenarios.readers.prices import read_prices
from scenarios.readers.results import Account, Load, Prices, Sessions, Weather
from scenarios.readers.sessions import read_sessions
from scenarios.readers.weather import read_weather
from scenarios.tariff.demand import demand_rules
from scenarios.tariff.rates import unbilled, urdb_rate
from scenarios.tariff.words import Facts, demand_facts, in_currency, price_lines, price_spans
from scenarios.timing.series import gaps, means
from scenarios.timing.window import Window, span_text
from scenarios.words import agreeing, counted, ranging
from scenarios.world import HOUR_S, Day

_Content = Weather | Sessions | Prices | Load


def account(case: Case) -> Facts:
    """Return plain data. Where the files are readable but make no day, `error` says why."""
    return account_and_day(case)[0]


def account_and_day(case: Case) -> tuple[Facts, Day | None]:
    notes = list(case_notes(case))
    setting = set_up(case, notes)
    place, zone = setting.record.place, setting.record.place.zone
    read: dict[str, _Content | None] = {
        place.section: place.air,
        "weather.sun": place.sun,
        "fleet": setting.sessions,
    }
    others: Any = (
        ("forecast", case.forecast, read_weather),
        ("tariff", case.tariff, read_prices),
        ("site.load", case.site.load, read_load),
        ("disruptions.sessions", case.disruptions.sessions, read_sessions),
    )
    for section, keys, reader in others:
        if keys and keys.file and section not in read:
            read[section] = files.read(reader, keys, zone, section)
    described = [
        file_facts(section, content.account, _contents(case, setting, content))
        for section, content in read.items()
        if content
    ]
    facts: Facts = {"case": case_name(case), "currency": case.tariff.currency, "files": described}
    of_the_week = weekly_overlaps(setting.sessions) if setting.sessions else []
    facts |= {"day": None, "bill": None, "notes": notes + of_the_week, "error": None}
    try:
        day = day_of(case, setting, notes)
    except InputError as error:
        return facts | {"error": str(error)}, None
    return facts | {
        "day": _day(setting, day),
        "bill": _bill(case, setting.window, day),
        "notes": [*day.notes, *of_the_week],
    }, day


def file_facts(section: str, read: Account, contents: list[str]) -> Facts:
    facts = {key: value for key, value in asdict(read).items() if key not in ("details", "notes")}
    return {"section": section, **facts, "assumed": sorted(read.assumed), "lines": read.lines() + contents}


def _contents(case: Case, setting: Setting, content: _Content) -> list[str]:
    window, zone = setting.window, setting.window.start.tzinfo
    if isinstance(content, Sessions):
        rows = of_its_date(content, case.fleet, window)
        energy = f", with {rows['energy_kwh'].sum():.3f} kWh" if "energy_kwh" in rows else ""
        return [
            f"{len(rows)} of its {counted(len(content.table), 'stay')} "
            f"{agreeing(len(rows), 'arrives', 'arrive')} on {case.fleet.date or window.start.date()}{energy}"
        ]
    if isinstance(content, Weather):
        series = content.series
    elif not content.dated:
        return [f"one day's {'prices' if isinstance(content, Prices) else 'load'}, on the wall clock"]
    else:
        name = "price_per_kwh" if isinstance(content, Prices) else "load_kw"
        series = {name: getattr(content, name)}
    lines = []
    for name, one in series.items():
        holes = list(gaps(one, one.start_s[0], one.end_s[-1]))
        longest = max(holes, key=lambda hole: hole[2], default=None)
        line = (
            f"{name}: {one.values.min():.4g} to {one.values.max():.4g}, "
            f"{span_text(one.start_s[0], one.end_s[-1], zone)}"
        )
        line += (
            f"; gaps: {len(holes):,}, the longest {span_text(*longest[:2], zone)}" if longest else "; no gap"
        )
        if name == "ghi_w_per_m2" and isinstance(content, Weather):
            near = setting.record.near(content, 0, name, window)
            if len(near.values):
                span_s = window.edges_s[[0, -1]]
                line += (
                    f"; {means(near, span_s)[0] * (span_s[1] - span_s[0]) / HOUR_S:,.0f} Wh/m² in the day's "
                    "window"
                )
        lines.append(line)
    return lines


def _day(setting: Setting, day: Day) -> Facts:
    outlook, reality = day.outlook, day.reality
    return {
        "date": outlook.start.date().isoformat(),
        "window": str(setting.window),
        "timezone": str(outlook.start.tzinfo),
        "steps": outlook.steps,
        "step_minutes": outlook.step_h * 60,
        "air_low_c": float(reality.air_c.min()),
        "air_high_c": float(reality.air_c.max()),
        "pv_kwh": float(reality.pv_kw.sum()) * outlook.step_h,
        "price_low_per_kwh": float(outlook.price_per_kwh.min()),
        "price_high_per_kwh": float(outlook.price_per_kwh.max()),
        "grid_limit_kw": outlook.grid_limit_kw,
        "booked": len(outlook.booked),
        "came": len(reality.stays),
        "wanted_kwh": float(sum(stay.wanted_kwh for stay in outlook.booked)),
        "trip_cold_kwh": float(sum(kwh - trip.kwh for _, trip, kwh in driven_kwh(outlook.booked, day))),
        "forecast_method": outlook.forecast_method,
        "scenarios": len(outlook.forecast.probability),
    }


def _bill(case: Case, window: Window, day: Day) -> Facts:
    outlook, rate = day.outlook, urdb_rate(case.tariff)
    sold, load_kw, battery = outlook.export_price_per_kwh, day.reality.base_load_kw, outlook.battery
    facts: Facts = {
        "prices": price_spans(outlook.price_per_kwh, window),
        "vat": case.tariff.vat or 0.0,
        "demand": [demand_facts(rule, window, case.tariff.currency) for rule in demand_rules(case.tariff)],
        "urdb": rate and {"file": rate.file, "title": rate.title, "unbilled": unbilled(rate, case.tariff)},
        "export_limit_kw": outlook.export_limit_kw,
        "export_prices": [] if sold is None else price_spans(sold, window),
        "battery": battery and battery.model_dump(exclude_none=True),
        "building": None,
    }
    if case.site.load and load_kw is not None:
        facts["building"] = {
            "low_kw": float(load_kw.min()),
            "high_kw": float(load_kw.max()),
            "energy_kwh": float(load_kw.sum()) * outlook.step_h,
            "error_fraction": error_fraction(case.site.load),
        }
    parts = _bill_parts(facts, in_currency(case.tariff.currency))
    lines = [line for head, body in parts for line in (head, *(f"  {one}" for one in body))]
    return facts | {"lines": lines}


def _bill_parts(bill: Facts, priced: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each part's heading, and the lines under it."""
    if urdb := bill["urdb"]:
        yield f"The rate in {urdb['file']}: {urdb['title']}", [f"Not billed: {p}" for p in urdb["unbilled"]]
    vat = f", with {bill['vat'] * 100:g} % VAT" if bill["vat"] else ""
    yield f"A kWh bought{priced}{vat}, fees included:", price_lines(bill["prices"])
    for charge in bill["demand"]:
        yield f"Demand charge {charge['name']!r}{vat}:", charge["lines"]
    if limit_kw := bill["export_limit_kw"]:
        yield (
            f"A kWh exported{priced}, at up to {limit_kw:g} kW:",
            price_lines(bill["export_prices"]) or ["unpaid"],
        )
    if building := bill["building"]:
        power = ranging(building["low_kw"], building["high_kw"], ",.1f")
        figures = f"{power} kW, and {building['energy_kwh']:,.1f} kWh."
        percent = building["error_fraction"] * 100
        error = f"Its forecast has an error of {percent:g} %." if percent else "The planner knows it exactly."
        yield "The building:", [f"{figures} {error}"]
    if battery := bill["battery"]:
        size = f"{battery['capacity_kwh']:g} kWh and {battery['power_kw']:g} kW"
        efficiency, soc = (f"{battery[key] * 100:g} %" for key in ("efficiency", "soc"))
        yield (
            "The battery:",
            [f"{size}, {efficiency} efficient each way. It starts at {soc}, and ends no lower."],
        )
