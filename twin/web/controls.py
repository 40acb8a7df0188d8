"""The page's controls, and the case's keys that they set. No value from a browser is taken as a path."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import ui

from twin import Case, InputError

Values = Mapping[str, Any]  # by a control's id

_AS_IS = {"": "As in the case"}
CHOICES = {
    "sun": _AS_IS | {"1": "Clear sky", "0.5": "Half of a clear sky's", "0.15": "Overcast", "0": "None"},
    "pack": _AS_IS
    | {
        "small-car": "Small cars",
        "nmc-car": "Cars with NMC packs",
        "lfp-car": "Cars with LFP packs",
        "van": "Vans",
        "school-bus": "School buses",
        "transit-bus": "Transit buses",
        "paper": "The paper's cars",
        "insulated": "The paper's, insulated",
    },
    "heater": _AS_IS
    | {
        "own": "The vehicle's own",
        "setpoint": "We send a temperature",
        "power": "We send a power",
        "none": "No heater",
    },
    "scheme": {
        "tcsc": "tcsc: heat and charge planned",
        "smart-heat": "smart-heat: cheapest hours",
        "instant-heat": "instant-heat: on arrival",
        "no-heat": "no-heat: no heating ordered",
        "tcsc-central": "tcsc-central: the paper's, slow",
        "tcsc-decent": "tcsc-decent: the paper's, slow",
    },
    "dispatch": {
        "open-loop": "open-loop: as planned",
        "track": "track: with feedback",
        "replan": "replan: plan again, slow",
    },
}
_KEYS = {
    "date": "day.date",
    "start": "day.start",
    "hours": "day.hours",
    "timezone": "site.timezone",
    "sessions_date": "fleet.date",
    "prices_date": "tariff.date",
    "currency": "tariff.currency",
    "surprise": "weather.surprise_c",
    "shift": "weather.shift_c",
    "sun": "weather.clear_sky_fraction",
    "snow": "disruptions.snow_cover",
    "grid": "site.grid_limit_kw",
    "pv": "site.pv_peak_kw",
    "scale": "fleet.scale",
    "pack": "fleet.pack",
    "heater": "fleet.heater",
    "scheme": "run.scheme",
    "dispatch": "run.dispatch",
}
IDS = (*_KEYS, "battery_kwh", "battery_kw", "broken", "broken_at", "cut", "cut_from", "cut_to", "cut_kw")
_PERCENTAGES = ("snow", "scale")
# A column of the sessions would win over the control.
_COLUMNS = {
    "pack": ("pack", "heater", "capacity_kwh", "departure_c", "cabin_kw", "cabin_minutes"),
    "heater": ("heater",),
}
NO_VEHICLE = {"": "No vehicle"}
# The keys that messages ask for, which a user may never have touched.
_PLACES = {
    "day.date": "“Date”, under Weather",
    "day.start": "“Day starts at”, under Clock",
    "day.hours": "“Hours”, under Clock",
    "site.timezone": "“Time zone”, under Clock",
    "fleet.date": "“Take the sessions of”, under Clock",
    "tariff.date": "“Take the prices of”, under Clock",
    "tariff.currency": "“Currency”, under Site",
    "site.battery.power_kw": "“Its power”, under Site",
}


def panels(case: Case, day: Mapping[str, Any]) -> dict[str, list[TagChild]]:
    """Return the controls by heading, set to the case's values. `day` is as `twin.check` gives it."""
    site, weather, battery = case.site, case.weather, case.site.battery
    scale = 100 * (case.fleet.scale or 1)
    return {
        "Weather": [
            _date("date", "Date", day["date"]),
            _kelvins("surprise", "Colder or warmer than forecast", weather.surprise_c),
            _kelvins("shift", "A colder or warmer day, forecast too", weather.shift_c),
            _select("sun", "Sun"),
            ui.input_slider("snow", "PV under snow", 0, 100, 100 * case.disruptions.snow_cover, post=" %"),
        ],
        "Site": [
            _number("grid", "Connection, kW", site.grid_limit_kw),
            _number("pv", "PV, kW peak", site.pv_peak_kw),
            _pair(
                _number("battery_kwh", "Battery, kWh", battery and battery.capacity_kwh),
                _number("battery_kw", "Its power, kW", battery and battery.power_kw),
            ),
            _text("currency", "Currency (it converts nothing)", case.tariff.currency or ""),
        ],
        "Fleet": [
            ui.input_slider("scale", "Size of the fleet", 10, max(300, scale), scale, step=5, post=" %"),
            _select("pack", "Vehicles"),
            _select("heater", "Heater control"),
        ],
        "Planning": [
            _select("scheme", "Scheme", case.run.scheme),
            _select("dispatch", "Dispatch", case.run.dispatch),
        ],
        "Faults": [
            _pair(
                ui.input_select("broken", "Heater fails in", NO_VEHICLE),
                _text("broken_at", "At", case.day.start),
            ),
            ui.input_checkbox("cut", "The grid is cut"),
            _pair(_text("cut_from", "From", "12:00"), _text("cut_to", "To", "16:00")),
            _number("cut_kw", "Left of the connection, kW", 0),
        ],
        "Clock": [
            _pair(_text("start", "Day starts at", case.day.start), _number("hours", "Hours", case.day.hours)),
            _text("timezone", "Time zone", site.timezone or ""),
            _date("sessions_date", "Take the sessions of", case.fleet.date),
            _date("prices_date", "Take the prices of", case.tariff.date),
        ],
    }


def whereabouts(message: str) -> str:
    """Say which controls set the keys that a message asks for."""
    asked = message.split(" set: ", 1)[-1]  # before that come all the keys that were changed
    places = [f"{key} is {place}" for key, place in _PLACES.items() if key in asked]
    return f"On this page, {'; '.join(places)}." if places else ""


def _date(name: str, label: str, value: date | str | None) -> Tag:
    """The browser's own, which page.js reports."""
    return ui.div(
        tags.label(label, for_=name, class_="control-label"),
        tags.input(id=name, type="date", value=str(value or ""), class_="form-control"),
        class_="shiny-input-container",
    )


def _kelvins(name: str, label: str, value_k: float) -> Tag:
    most_k = max(20, abs(value_k))
    return ui.input_slider(name, label, -most_k, most_k, value_k, step=0.5, post=" K")


def _select(name: str, label: str, selected: str | None = None) -> Tag:
    return ui.input_select(name, label, CHOICES[name], selected=selected)


def _number(name: str, label: str, value: Any) -> Tag:
    return ui.input_numeric(name, label, value and (value if value % 1 else int(value)), min=0)


def _text(name: str, label: str, value: str) -> Tag:
    return ui.input_text(name, label, value, update_on="blur")  # half a time is no mistake


def _pair(*controls: Tag) -> Tag:
    return ui.div(*controls, class_="pair")


def changed_keys(case: Case, first: Values, now: Values) -> dict[str, Any]:
    """Return the keys of the controls that have moved. The rest keep the case's values, unrounded."""
    moved = {name for name in IDS if now[name] != first[name]}
    keys: dict[str, Any] = {}
    for name, key in _KEYS.items():
        if name in moved:
            if name in CHOICES and now[name] not in CHOICES[name]:
                raise InputError(f"{key}: {now[name]!r} is not among the page's choices.")
            keys[key] = now[name] / 100 if name in _PERCENTAGES else now[name]
            keys |= {f"fleet.columns.{column}": "" for column in _COLUMNS.get(name, ())}
    if "sun" in moved and case.weather.sun:
        keys["weather.sun"] = None
    if moved & {"battery_kwh", "battery_kw"}:
        keys |= {"site.battery.capacity_kwh": now["battery_kwh"], "site.battery.power_kw": now["battery_kw"]}
        if not now["battery_kwh"]:
            keys["site.battery"] = None
    if now["broken"]:
        keys["disruptions.heater_fails"] = case.disruptions.heater_fails | {now["broken"]: now["broken_at"]}
    if now["cut"]:
        cut = {"from": now["cut_from"], "to": now["cut_to"], "limit_kw": now["cut_kw"] or 0}
        keys |= {f"disruptions.grid_cuts.{len(case.disruptions.grid_cuts)}.{key}": cut[key] for key in cut}
    return keys
