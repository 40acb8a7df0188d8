"""Counts, money and names, as messages give them and as users spell them."""

from collections.abc import Collection, Sequence

_MOST_NAMED = 6


def counted(count: int, noun: str) -> str:
    """Return `1 row` or `1,200 rows`, for a noun whose plural adds an s."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def named(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """Return the first few names, and how many more there are."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def stay_noun(names: Collection[str]) -> str:
    """Return "stay" if a vehicle comes more than once (`a`, `a#2`), or else "vehicle"."""
    known = set(names)
    return "stay" if any(f"{name}#2" in known for name in known) else "vehicle"


def ranging(low: float, high: float, form: str) -> str:
    """Return `1 to 2`, or one figure where both read the same."""
    return " to ".join(dict.fromkeys(format(value, form) for value in (low, high)))


def as_known(name: str, known: Collection[str]) -> str | None:
    """Return the known name that is meant: the same, or the only one that differs in letter case alone."""
    if name in known:
        return name
    alike = {one for one in known if one.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else None


def money(amount: float, currency: str | None, form: str = "z,.2f") -> str:
    return f"{amount:{form}} {currency}" if currency else f"{amount:{form}}"


def agreeing(count: float, one: str, several: str) -> str:
    return one if count == 1 else several
