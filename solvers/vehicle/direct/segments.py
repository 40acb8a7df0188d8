"""Piecewise-linear functions with jumps, as arrays of pieces: intercept + slope x, from low to high."""

import numpy as np

from solvers.vehicle.jit import Records, helper, record

# A piece of a cost to go also holds its move: the powers as lines in T, and the layer that they lead to.
PIECE = record(
    *("low", "high", "intercept", "slope", "charge_kw", "charge_per_k", "heat_kw", "heat_per_k"),
    layer=np.int32,
    cools=np.int32,
)
_SLIVER = 1e-9  # the least width of a piece


@helper
def lower_envelope(segments: Records, noise: float, pieces: Records, at: int) -> int:
    """Write the segments' minimum, to within `noise`, from piece `at` on. Return the next free piece.

    Return -1 where the pieces do not fit.
    """
    x = -1e30
    while at < len(pieces):
        probe, least, chosen, until = x + _SLIVER, 1e300, -1, 1e30
        for number in range(len(segments)):
            each = segments[number]
            if each.low > probe:
                until = min(until, each.low)
            elif each.high > probe and each.intercept + each.slope * probe < least:
                least, chosen = each.intercept + each.slope * probe, number
        if chosen < 0:
            if until == 1e30:
                return at
            x = until
            continue
        base, slope, until = segments[chosen].intercept, segments[chosen].slope, segments[chosen].high
        for number in range(len(segments)):
            each = segments[number]
            low, high = max(each.low, probe), min(each.high, until)
            if low < high:
                over, rate = each.intercept - base, each.slope - slope
                if over + rate * low < -noise:
                    until = low
                elif over + rate * high < -noise:
                    until = max(-over / rate, low)
        pieces[at] = segments[chosen]
        pieces[at].low, pieces[at].high = x, until
        x, at = until, at + 1
    return -1


@helper
def thin(pieces: Records, tolerance: float, fewer: Records) -> int:
    """Write a function under the pieces: by `tolerance` at most, if that fits. Return its count of pieces."""
    count, first, gap = 0, 0, 0.0
    while first < len(pieces):
        if count == len(fewer):
            count, first, gap, tolerance = 0, 0, 4 * gap + _SLIVER, 4 * tolerance
        low, base, slope, last = pieces[first].low, pieces[first].intercept, pieces[first].slope, first
        start = base + slope * low
        while last + 1 < len(pieces) and pieces[last + 1].low - pieces[last].high <= gap:
            high = pieces[last + 1].high
            chord = (pieces[last + 1].intercept + pieces[last + 1].slope * high - start) / (high - low)
            under = over = 0.0
            for number in range(first, last + 2):
                each = pieces[number]
                at_low = each.intercept + each.slope * each.low - start - chord * (each.low - low)
                at_high = each.intercept + each.slope * each.high - start - chord * (each.high - low)
                under, over = min(under, at_low, at_high), max(over, at_low, at_high)
            if over - under > tolerance:
                break
            base, slope, last = start - chord * low + under, chord, last + 1
        piece = fewer[count]
        piece.low, piece.high, piece.intercept, piece.slope = low, pieces[last].high, base, slope
        count, first = count + 1, last + 1
    return count


@helper
def add_hinge(pieces: Records, count: int, corner: float, rate: float) -> int:
    """Add rate * max(corner - x, 0) in place. Return the new count of pieces."""
    for each in range(count):
        if pieces[each].low < corner < pieces[each].high:
            for moved in range(count, each, -1):
                pieces[moved] = pieces[moved - 1]
            pieces[each].high = pieces[each + 1].low = corner
            count += 1
            break
    for each in range(count):
        if pieces[each].high <= corner:
            pieces[each].intercept += rate * corner
            pieces[each].slope -= rate
    return count
