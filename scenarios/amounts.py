"""Amounts of money, and the verb that goes with a count, as every message writes them."""


def money(amount: float, currency: str | None, form: str = "z,.2f") -> str:
    return f"{amount:{form}} {currency}" if currency else f"{amount:{form}}"


def agreeing(count: float, one: str, several: str) -> str:
    return one if count == 1 else several
