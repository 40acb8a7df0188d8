"""Piecewise-linear functions with jumps. Each row of a table is a segment: BASE + SLOPE x, LOW to HIGH."""

from scenarios.world import Floats
from solvers.fast.kernels.jit import helper

LOW, HIGH, BASE, SLOPE = range(4)
_SLIVER = 1e-9  # the least width of a piece


@helper
def lower_envelope(segments: Floats, count: int, noise: float, pieces: Floats, at: int) -> int:
    """Write the segments' minimum, to within `noise`, from row `at` on. Return the next free row.

    Return -1 where the pieces do not fit.
    """
    x = -1e30
    while at < len(pieces):
        probe, least, chosen, until = x + _SLIVER, 1e300, -1, 1e30
        for each in range(count):
            if segments[each, LOW] > probe:
                until = min(until, segments[each, LOW])
            elif segments[each, HIGH] > probe:
                value = segments[each, BASE] + segments[each, SLOPE] * probe
                if value < least:
                    least, chosen = value, each
        if chosen < 0:
            if until == 1e30:
                return at
            x = until
            continue
        base, slope, until = segments[chosen, BASE], segments[chosen, SLOPE], segments[chosen, HIGH]
        for each in range(count):
            low, high = max(segments[each, LOW], probe), min(segments[each, HIGH], until)
            if low < high:
                over, rate = segments[each, BASE] - base, segments[each, SLOPE] - slope
                if over + rate * low < -noise:
                    until = low
                elif over + rate * high < -noise:
                    until = max(-over / rate, low)
        for column in range(pieces.shape[1]):
            pieces[at, column] = segments[chosen, column]
        pieces[at, LOW], pieces[at, HIGH] = x, until
        x, at = until, at + 1
    return -1


@helper
def thin(pieces: Floats, begin: int, end: int, tolerance: float, fewer: Floats) -> int:
    """Write a function under the pieces: by `tolerance` at most, if that fits. Return its count of pieces."""
    count, first, gap = 0, begin, 0.0
    while first < end:
        if count == len(fewer):
            count, first, gap, tolerance = 0, begin, 4 * gap + _SLIVER, 4 * tolerance
        low, base, slope, last = pieces[first, LOW], pieces[first, BASE], pieces[first, SLOPE], first
        start = base + slope * low
        while last + 1 < end and pieces[last + 1, LOW] - pieces[last, HIGH] <= gap:
            high = pieces[last + 1, HIGH]
            chord = (pieces[last + 1, BASE] + pieces[last + 1, SLOPE] * high - start) / (high - low)
            under = over = 0.0
            for each in range(first, last + 2):
                for side in range(2):
                    x = pieces[each, side]
                    excess = pieces[each, BASE] + pieces[each, SLOPE] * x - start - chord * (x - low)
                    under, over = min(under, excess), max(over, excess)
            if over - under > tolerance:
                break
            base, slope, last = start - chord * low + under, chord, last + 1
        fewer[count, LOW], fewer[count, HIGH] = low, pieces[last, HIGH]
        fewer[count, BASE], fewer[count, SLOPE] = base, slope
        count, first = count + 1, last + 1
    return count


@helper
def add_hinge(pieces: Floats, count: int, corner: float, rate: float) -> int:
    """Add rate * max(corner - x, 0) in place. Return the new count of pieces."""
    for each in range(count):
        if pieces[each, LOW] < corner < pieces[each, HIGH]:
            for moved in range(count, each, -1):
                for column in range(4):
                    pieces[moved, column] = pieces[moved - 1, column]
            pieces[each, HIGH] = pieces[each + 1, LOW] = corner
            count += 1
            break
    for each in range(count):
        if pieces[each, HIGH] <= corner:
            pieces[each, BASE] += rate * corner
            pieces[each, SLOPE] -= rate
    return count
