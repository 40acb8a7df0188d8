"""The exact solution of a pack's balance over a stretch in which every power is a straight line.

The state is how far the pack has warmed, and how much it has charged, since the stretch began. Charging
follows one of the two, or neither. So any straight line in the state turns at most once in a stretch.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

Line = tuple[float, float, float]  # the value now, and its change for each kelvin and each metered kWh

_PAST = 1e-8  # a stretch ends so far past its bound, in kW, K or kWh, that the next starts on the other side
_MOST_GROWTH = 30.0  # e-foldings: a runaway meets a limit long before, and exp() stays finite


@dataclass(slots=True)
class Flow:
    """Powers and warming rate at the start of a stretch, and how they follow the state."""

    charge_kw: float
    thermal_kw: float  # the heater's draw, or the cooler's
    cabin_kw: float
    rate_k_per_h: float
    decay_per_h: float  # d(rate)/dT, negated
    lasts_h: float
    cools: bool = False
    charge_kw_per_k: float = 0.0
    thermal_kw_per_k: float = 0.0
    taper_per_h: float = 0.0  # d(charge)/d(charged), negated
    thermal_kw_per_kwh: float = 0.0  # a thermostat makes up for the heat that a taper takes away
    tapering_k_per_h: float = 0.0  # the part of the rate that fades with the taper

    @property
    def steady(self) -> bool:
        """Whether every power is constant."""
        return not (self.charge_kw_per_k or self.thermal_kw_per_k or self.taper_per_h)

    @property
    def charge(self) -> Line:
        return self.charge_kw, self.charge_kw_per_k, -self.taper_per_h

    @property
    def first_calls(self) -> Line:
        """The cabin, and the heater or the cooler."""
        return self.cabin_kw + self.thermal_kw, self.thermal_kw_per_k, self.thermal_kw_per_kwh

    @property
    def draw(self) -> Line:
        return added(self.charge, self.first_calls)

    def rise_k(self, span_h: float) -> float:
        """Return the change of temperature after `span_h`."""
        decay, tapering = self.decay_per_h, self.tapering_k_per_h
        rise_k = (self.rate_k_per_h - tapering) * relaxed_h(decay, span_h)
        if tapering:
            slower, apart = min(decay, self.taper_per_h), abs(decay - self.taper_per_h)
            rise_k += tapering * math.exp(-slower * span_h) * relaxed_h(apart, span_h)
        return rise_k

    def energies_kwh(self, span_h: float) -> tuple[float, float]:
        """Return the energy that charging, and the heater or the cooler, draw in `span_h`."""
        charge_kwh, thermal_kwh = self.charge_kw * span_h, self.thermal_kw * span_h
        if self.taper_per_h:
            lost_kwh = charge_kwh - self.charge_kw * relaxed_h(self.taper_per_h, span_h)
            charge_kwh -= lost_kwh
            thermal_kwh += self.thermal_kw_per_kwh * lost_kwh / self.taper_per_h
        if self.charge_kw_per_k or self.thermal_kw_per_k:
            rise_k_h = self._rise_k_h(span_h)
            charge_kwh = max(charge_kwh + self.charge_kw_per_k * rise_k_h, 0.0)
            thermal_kwh += self.thermal_kw_per_k * rise_k_h
        return charge_kwh, thermal_kwh if thermal_kwh > 0 else 0.0

    def value(self, line: Line, span_h: float) -> float:
        """Return a line's value after `span_h`."""
        value, per_k, per_kwh = line
        if per_k:
            value += per_k * self.rise_k(span_h)
        return value + per_kwh * self.energies_kwh(span_h)[0] if per_kwh else value

    def most(self, line: Line, span_h: float) -> float:
        """Return a line's highest value within `span_h`, or until the flow ends."""
        span_h = min(span_h, self.lasts_h)
        turns = line[1] and (line[2] or self.tapering_k_per_h)
        highest_h = self._lowest_h(scaled(line, -1.0), span_h) if turns else span_h
        return max(line[0], self.value(line, highest_h))

    def within(self, bounds: Iterable[Line]) -> "Flow":
        """End the flow when the first of some lines falls under zero."""
        growth_per_h = -min(self.decay_per_h, self.taper_per_h)
        lasts_h = min(self.lasts_h, _MOST_GROWTH / growth_per_h) if growth_per_h > 0 else self.lasts_h
        for value, per_k, per_kwh in bounds:
            if (per_k or per_kwh) and value < math.inf:
                lasts_h = self.zero_h((value + _PAST if value > 0.0 else _PAST, per_k, per_kwh), lasts_h)
        self.lasts_h = lasts_h
        return self

    def zero_h(self, line: Line, span_h: float) -> float:
        """Return when a line that is now above zero first meets it, or `span_h` if that is sooner."""
        value, per_k, per_kwh = line
        if not per_kwh and not self.tapering_k_per_h:
            zero_h = _reached_h(self.rate_k_per_h, self.decay_per_h, -value / per_k)
        elif not per_k and not self.charge_kw_per_k:
            zero_h = _reached_h(self.charge_kw, self.taper_per_h, -value / per_kwh)
        else:
            lowest_h = self._lowest_h(line, span_h)
            zero_h = (
                _root_h(partial(self.value, line), lowest_h) if self.value(line, lowest_h) < 0 else span_h
            )
        return zero_h if zero_h < span_h else span_h

    def _lowest_h(self, line: Line, span_h: float) -> float:
        """Return when a line turns from falling to rising, or `span_h` if it does not by then."""

        def slope(time_h: float) -> float:
            rise_k, faded = self.rise_k(time_h), math.expm1(-self.taper_per_h * time_h)
            rate = self.rate_k_per_h - self.decay_per_h * rise_k + self.tapering_k_per_h * faded
            return line[1] * rate + line[2] * (self.charge_kw * (1 + faded) + self.charge_kw_per_k * rise_k)

        return _root_h(slope, span_h) if slope(0.0) < 0 < slope(span_h) else span_h

    def _rise_k_h(self, span_h: float) -> float:
        """Return the integral of `rise_k`."""
        decay, tapering = self.decay_per_h, self.tapering_k_per_h
        if not tapering and abs(decay * span_h) < 1e-5:
            return self.rate_k_per_h * span_h * span_h * (0.5 - decay * span_h / 6)
        gained_k = (self.rate_k_per_h - tapering) * span_h + tapering * relaxed_h(self.taper_per_h, span_h)
        return (gained_k - self.rise_k(span_h)) / decay


def added(first: Line, second: Line, times: float = 1.0) -> Line:
    """Return `first + times * second`."""
    return first[0] + times * second[0], first[1] + times * second[1], first[2] + times * second[2]


def scaled(line: Line, times: float) -> Line:
    return line[0] * times, line[1] * times, line[2] * times


def relaxed_h(decay_per_h: float, span_h: float) -> float:
    """Return the integral of exp(-decay t) over a span."""
    return -math.expm1(-decay_per_h * span_h) / decay_per_h if decay_per_h else span_h


def _reached_h(rate_per_h: float, decay_per_h: float, amount: float) -> float:
    """Return when a rate that decays has added up to an amount."""
    if rate_per_h * amount <= 0:
        return math.inf
    straight_h = amount / rate_per_h
    if not decay_per_h or straight_h == math.inf:
        return straight_h
    if decay_per_h * straight_h >= 1:  # it settles short of it
        return math.inf
    return -math.log1p(-decay_per_h * straight_h) / decay_per_h


def _root_h(function: Callable[[float], float], span_h: float) -> float:
    from scipy.optimize import brentq  # slow to import, and the paper's pack seldom needs it

    return float(brentq(function, 0.0, span_h, xtol=1e-13, maxiter=500))
