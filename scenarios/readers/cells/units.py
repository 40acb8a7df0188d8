"""Units as people write them. A dimension turns a squashed spelling into a `Unit`, or into None."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from scenarios.world import Floats

_SYMBOLS = str.maketrans(
    {"%": "percent", "€": "eur", "$": "dollar", "£": "gbp", "¥": "yen", "¢": "cent", "ø": "o", "Ø": "o"}
    | {"Â": None, "º": None}  # a degree sign that was decoded wrongly, or typed as an ordinal
)
_FILLERS = re.compile(r"^in(?=.)|per(?!cent|ial)|pro?(?=.wh)|deg(rees?)?|grad(en)?")
_WATT_HOURS = re.compile(
    r"(?i)(?:(kilo[- ]?)|(mega[- ]?))?watt?[- _]?(?:hours?|stunden?|tim(?:er?|me|mar)|uur|heures?|ituntia?)"
)


def abbreviated(text: str) -> str:
    """Return a text with `kilowatt-hours` written as `kWh`, and likewise for Wh and MWh."""
    return _WATT_HOURS.sub(lambda match: "kWh" if match[1] else "MWh" if match[2] else "Wh", text)


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """Keep what tells one name from another: `Air Temp. [°C]` and `air_temp_c` both give `airtempc`."""
    letters = unicodedata.normalize("NFKD", abbreviated(text).translate(_SYMBOLS))
    return "".join(filter(str.isalnum, letters)).casefold()


@dataclass(frozen=True)
class Unit:
    label: str
    per_ours: float = 1.0  # how many make one of the unit that we use
    zero: float = 0.0
    summed: bool = False  # an energy over the row's interval, where we want a power
    currency: str | None = None
    vague: bool = False  # money that does not say for how much energy

    def to_ours(self, values: Floats) -> Floats:
        return (values - self.zero) / self.per_ours


@dataclass(frozen=True)
class Dimension:
    lookup: Callable[[str], Unit | None]
    examples: str

    def parse(self, text: str) -> Unit | None:
        return self.lookup(_FILLERS.sub("", squash(text)))


def _dimension(*units: tuple[Unit, str]) -> Dimension:
    spellings = {name: unit for unit, others in units for name in (squash(unit.label), *others.split())}
    return Dimension(spellings.get, ", ".join(repr(unit.label) for unit, _ in units))


def _energies(per_ours: dict[str, float]) -> list[tuple[Unit, str]]:
    return [(Unit(label, size, summed=True), "") for label, size in per_ours.items()]


CELSIUS, TENTHS = Unit("°C"), Unit("0.1 °C", 10)
FAHRENHEIT, KELVIN = Unit("°F", 1.8, 32), Unit("K", 1, 273.15)
KILOWATT, KILOWATT_HOUR = Unit("kW"), Unit("kWh")
EACH_INTERVAL = Unit("kWh per interval", summed=True)  # and so no running total
FRACTION, PERCENT = Unit("fraction"), Unit("%", 100)
_MEGAWATT = (Unit("MW", 1e-3), "megawatt megawatts")
_POWERS = ((KILOWATT, "kilowatt kilowatts"), (Unit("W", 1e3), "watt watts"), _MEGAWATT)
_ENERGIES = _energies({"kWh": 1, "Wh": 1e3, "MWh": 1e-3})

TEMPERATURE = _dimension(
    (CELSIUS, "celsius oc"),
    (FAHRENHEIT, "fahrenheit of imperial"),
    (KELVIN, "kelvin"),
    (TENTHS, "01celsius 110c tenthsofc"),
)
SPEED = _dimension(
    (Unit("m/s"), "ms1 mps msec"),
    (Unit("km/h", 3.6), "kph kmph"),
    (Unit("mph", 1 / 0.44704), "mih"),
    (Unit("kn", 3600 / 1852), "kt kts knot knots"),
)
IRRADIANCE = _dimension(
    (Unit("W/m²"), "wm wsqm wattm2 wattsm2 wattsquaremeter wattsquaremetre wattkvadratmeter"),
    (Unit("kW/m²", 1e-3), ""),
    (Unit("Wh/m²", summed=True), "whm"),
    (Unit("kWh/m²", 1e-3, summed=True), "kwhrm2"),
    *_energies({"J/m²": 3600, "J/cm²": 0.36, "kJ/m²": 3.6, "MJ/m²": 0.0036}),
    (Unit("MJ/m²/h", 0.0036), "mjhr mjm2hr mjm2hour"),
)
POWER = _dimension(*_POWERS)
OUTPUT = _dimension(*_POWERS, *_ENERGIES)
LOAD = _dimension(*_POWERS, (Unit("kWh/h"), ""), (EACH_INTERVAL, "kwhinterval"), *_ENERGIES)
ENERGY = _dimension((KILOWATT_HOUR, ""), (Unit("Wh", 1e3), ""), (Unit("MWh", 1e-3), ""))
SHARE = _dimension((FRACTION, "01 pu"), (PERCENT, "pct 0100"))
DURATION = _dimension(
    (Unit("h"), "hr hrs hour hours hhmm hhmmss"),
    (Unit("min", 60), "mins minute minutes"),
    (Unit("s", 3600), "sec secs seconds"),
)
PLAIN = Dimension(lambda _: None, "none: give it in the unit of its name")

CURRENCY_CODES = "EUR USD CAD GBP CHF NOK SEK DKK ISK PLN CZK HUF RON BGN UAH RUB JPY CNY KRW AUD NZD INR MXN"
_CURRENCIES = {"euro": "EUR", "euros": "EUR", "dollar": "$", "dollars": "$", "yen": "JPY", "kr": "kr"}
_CURRENCIES |= {"usdollars": "USD", "pounds": "GBP", "kroner": "kr", "kronor": "kr"}
_CURRENCIES |= {code.lower(): code for code in CURRENCY_CODES.split()}
_PRICE = re.compile(
    rf"({'|'.join(_CURRENCIES)}|currency)?(cents?|ct|c|p|pence|ore|snt|rp)?(?:(kwh|mwh)[re]?)?"
)


def _price_unit(spelling: str) -> Unit | None:
    match = _PRICE.fullmatch(spelling)
    if not match or not (match[1] or match[3] or len(match[2] or "") > 1):
        return None
    currency, hundredths, energy = _CURRENCIES.get(match[1]), match[2], match[3]
    money = " ".join(filter(None, [currency, hundredths and "cents"]))
    label = f"{money or 'money'} per {'MWh' if energy == 'mwh' else 'kWh'}"
    per_ours = (100 if hundredths else 1) * (1000 if energy == "mwh" else 1)
    return Unit(label, per_ours, currency=currency, vague=not (energy or hundredths))


PRICE = Dimension(_price_unit, "'per kWh', 'per MWh', 'EUR/MWh', 'cents/kWh'")
