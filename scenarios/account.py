"""How each of a case's files was read, and what the day takes from it."""

from dataclasses import asdict
from typing import Any

from scenarios.case import Case, files
from scenarios.case.case import case_name
from scenarios.day import Setting, build_day, set_up
from scenarios.errors import InputError
from scenarios.fleet.logged import placed
from scenarios.readers.prices import read_prices
from scenarios.readers.results import Account, Prices, Sessions, Weather
from scenarios.readers.sessions import read_sessions
from scenarios.readers.weather import read_weather
from scenarios.timing.series import HOUR_S, gaps, means
from scenarios.timing.window import span_text
from scenarios.world import Day

Facts = dict[str, Any]


def account(case: Case) -> Facts:
    """Return plain data. Where the files are readable but make no day, `error` says why."""
    notes: list[str] = []
    setting = set_up(case, notes)
    place, zone = setting.record.place, setting.record.place.zone
    read: dict[str, Weather | Sessions | Prices | None] = {
        "weather": place.air,
        "weather.sun": place.sun,
        "fleet": setting.sessions,
    }
    others: Any = (
        ("forecast", case.forecast, read_weather),
        ("tariff", case.tariff, read_prices),
        ("disruptions.sessions", case.disruptions.sessions, read_sessions),
    )
    for section, keys, reader in others:
        read[section] = files.read(reader, keys, zone, section) if keys and keys.file else None
    described = [
        _file(section, content.account, _contents(case, setting, content))
        for section, content in read.items()
        if content
    ]
    facts: Facts = {"case": case_name(case), "files": described, "day": None, "notes": notes, "error": None}
    try:
        day = build_day(case)
    except InputError as error:
        return facts | {"error": str(error)}
    return facts | {"day": _day(setting, day), "notes": list(day.notes)}


def _file(section: str, read: Account, contents: list[str]) -> Facts:
    facts = {key: value for key, value in asdict(read).items() if key not in ("details", "notes")}
    return {"section": section, **facts, "lines": read.lines() + contents}


def _contents(case: Case, setting: Setting, content: Weather | Sessions | Prices) -> list[str]:
    window, zone = setting.window, setting.window.start.tzinfo
    if isinstance(content, Sessions):
        rows = placed(content, case.fleet, window)
        rows = rows[rows["that_day"]]
        energy = f", with {rows['energy_kwh'].sum():.3f} kWh" if "energy_kwh" in rows else ""
        return [
            f"{len(rows)} of its {len(content.table):,} stays arrive on "
            f"{case.fleet.date or window.start.date()}{energy}"
        ]
    if isinstance(content, Prices) and not content.dated:
        return ["one day's prices, on the wall clock"]
    series = {"price_per_kwh": content.price_per_kwh} if isinstance(content, Prices) else content.series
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
        "forecast_method": outlook.forecast_method,
        "scenarios": len(outlook.forecast.probability),
    }
