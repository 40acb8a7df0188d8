"""Which values to try. That depends on the verdicts alone, and never on which came first."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import NamedTuple

from twin.studies.size.scale import Scale

GRID = 5  # points, with both ends
PROBES = (1, 2, 5)  # steps above the answer

Passed = Mapping[float, bool]  # by value


class Found(NamedTuple):
    """What the trials show."""

    value: float | None  # None where the largest trial fails
    largest_failing: float | None  # under the value, or else the largest trial
    smallest_passing: float | None
    all_pass_from: float | None
    failing_above: list[float]  # the smallest that passes


def found(passed: Passed) -> Found:
    passing, failing = (sorted(value for value in passed if passed[value] is kind) for kind in (True, False))
    least = min(passing, default=None)
    above = [value for value in failing if least is not None and value > least]
    steady = min((value for value in passing if not failing or value > failing[-1]), default=None)
    if steady is None:
        return Found(None, failing[-1], least, None, above)
    under = max((value for value in failing if value not in above), default=None)
    return Found(least, under, least, steady, above)


def search(
    scale: Scale, passed: Passed, probes: Sequence[int] = PROBES, beyond: Sequence[float] = ()
) -> Iterator[list[float]]:
    """Yield each round's values, whose verdicts must be in `passed` before the next is asked for.

    `beyond` is tried in turn while the largest trial fails.
    """
    inner = (scale.low + (scale.high - scale.low) * at / (GRID - 1) for at in range(1, GRID - 1))
    rounded = {scale.rounded(value, scale.step(value)) for value in inner}
    yield sorted({scale.low, scale.high, *(value for value in rounded if scale.low < value < scale.high)})
    for value in beyond:
        if found(passed).value is None:
            yield [value]
    so_far = found(passed)
    if so_far.value is None:
        return
    least = yield from _bisect(scale, passed, so_far.value)
    above = (scale.tidy(least + steps * scale.step(least)) for steps in probes)
    if untried := [value for value in above if value < max(passed) and value not in passed]:
        yield untried
    steady = found(passed).all_pass_from
    assert steady is not None
    yield from _bisect(scale, passed, steady)


def _bisect(scale: Scale, passed: Passed, passing: float) -> Generator[list[float], None, float]:
    """Close the gap between a value that passes and the trial under it, and return its upper end."""
    failing = max((value for value in passed if value < passing), default=passing)
    while failing < (middle := scale.rounded((failing + passing) / 2, scale.step(passing))) < passing:
        yield [middle]
        failing, passing = (failing, middle) if passed[middle] else (middle, passing)
    return passing
