"""The names by which a schedule from outside calls the day's stays."""

from collections.abc import Sequence
from difflib import get_close_matches

from scenarios.errors import InputError


def vehicle_of(stay: str) -> str:
    """Return `a` for `a#2`, its second stay."""
    name, _, number = stay.rpartition("#")
    return name if name and number.isdigit() else stay


def no_such_vehicle(place: str, name: str, known: Sequence[str]) -> InputError:
    guess = "".join(f" Did you mean {close!r}?" for close in get_close_matches(name, known, n=1))
    listed = ", ".join(known[:8]) + (", ..." if len(known) > 8 else "") or "none"
    return InputError(
        f"{place}: the case has no vehicle {name!r} on this day.{guess} Its vehicles are: {listed}. Rename "
        "it, or add its stay to the case's fleet."
    )
