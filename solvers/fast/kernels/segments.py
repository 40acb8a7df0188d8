"""Piecewise-linear functions with jumps. Each column of a table is a segment: BASE + SLOPE x, LOW to HIGH."""

from scenarios.world import Floats
from solvers.fast.kernels.jit import helper

LOW, HIGH, BASE, SLOPE = range(4)
_SLIVER = 1e-9  # the least width of a piece


@helper
def lower_envelope(segments: Floats, count: int, noise: float, pieces: Floats, at: int) -> int:
    """Write the segments' minimum, to within `noise`, from column `at` on. Return the next free column.

    Return `at` itself where the pieces do not fit.
    """
    begin, x = at, -1e30
    while at < pieces.shape[1]:
        probe, least, chosen, until = x + _SLIVER, 1e300, -1, 1e30
        for each in range(count):
            if segments[LOW, each] > probe:
                until = min(until, segments[LOW, each])
            elif segments[HIGH, each] > probe:
                value = segments[BASE, each] + segments[SLOPE, each] * probe
                if value < least:
                    least, chosen = value, each
        if chosen < 0:
            if until == 1e30:
                return at
            x = until
            continue
        base, slope, until = segments[BASE, chosen], segments[SLOPE, chosen], segments[HIGH, chosen]
        for each in range(count):
            low, high = max(segments[LOW, each], probe), min(segments[HIGH, each], until)
            if low < high:
                over, rate = segments[BASE, each] - base, segments[SLOPE, each] - slope
                if over + rate * low < -noise:
                    until = low
                elif over + rate * high < -noise:
                    until = max(-over / rate, low)
        for row in range(len(pieces)):
            pieces[row, at] = segments[row, chosen]
        pieces[LOW, at], pieces[HIGH, at] = x, until
        x, at = until, at + 1
    return begin


@helper
def thin(pieces: Floats, begin: int, end: int, tolerance: float, fewer: Floats) -> int:
    """Write a function that lies under the pieces, by `tolerance` at most. Return its count of pieces."""
    count, first = 0, begin
    while first < end:
        low, base, slope, last = pieces[LOW, first], pieces[BASE, first], pieces[SLOPE, first], first
        start = base + slope * low
        while last + 1 < end and pieces[LOW, last + 1] == pieces[HIGH, last]:
            high = pieces[HIGH, last + 1]
            chord = (pieces[BASE, last + 1] + pieces[SLOPE, last + 1] * high - start) / (high - low)
            under = over = 0.0
            for each in range(first, last + 2):
                for side in range(2):
                    x = pieces[side, each]
                    excess = pieces[BASE, each] + pieces[SLOPE, each] * x - start - chord * (x - low)
                    under, over = min(under, excess), max(over, excess)
            if over - under > tolerance:
                break
            base, slope, last = start - chord * low + under, chord, last + 1
        fewer[LOW, count], fewer[HIGH, count] = low, pieces[HIGH, last]
        fewer[BASE, count], fewer[SLOPE, count] = base, slope
        count, first = count + 1, last + 1
    return count


@helper
def add_hinge(pieces: Floats, count: int, corner: float, rate: float) -> int:
    """Add rate * max(corner - x, 0) in place. Return the new count of pieces."""
    for each in range(count):
        if pieces[LOW, each] < corner < pieces[HIGH, each]:
            for moved in range(count, each, -1):
                for row in range(4):
                    pieces[row, moved] = pieces[row, moved - 1]
            pieces[HIGH, each] = pieces[LOW, each + 1] = corner
            count += 1
            break
    for each in range(count):
        if pieces[HIGH, each] <= corner:
            pieces[BASE, each] += rate * corner
            pieces[SLOPE, each] -= rate
    return count
