"""The answer, in sentences."""

from collections.abc import Iterator

from scenarios.words import agreeing, counted, money, named
from twin.studies.headline import planned_by
from twin.studies.job import Row
from twin.studies.size.question import ON_ARRIVAL, PLANNED

Trials = dict[tuple[str, float], Row]  # by variant and value
_NIGHTS = 3  # that are told in full
_UNITS = {"kw": " kW", "kwh": " kWh"}
_SAME_BILL = 0.01  # a saving of a smaller share is not worth a sentence


def in_words(facts: Row, rows: list[Row], currency: str | None) -> Row:
    """Return the summary's headline, and the currency that it speaks in."""
    trials = {(row["variant"], row["value"]): row for row in rows}
    headline = [
        *_answer(facts, trials),
        *_unsteady(facts, "Passing"),
        *_nights(facts, trials.get((PLANNED, facts["largest_failing"]))),
        *_cheaper(facts, trials, currency),
        *_on_arrival(facts, trials, currency),
        *_unsteady(facts["on_arrival"], "On arrival, passing"),
        *_cold(facts),
        *_unsteady(facts["mild"], "In mild weather, passing"),
        *_doubts(facts, rows),
    ]
    return {"headline": headline, "currency": currency}


def _n(value: float) -> str:
    return f"{value:z.12g}"


def _amount(facts: Row, value: float) -> str:
    """Return a value of the key with its unit, if its name ends in a power or an energy."""
    key = facts["key"]
    return _n(value) + _UNITS.get(key.rpartition("_")[2], "") * ("_per_" not in key)


def _answer(facts: Row, trials: Trials) -> Iterator[str]:
    key, value, allowed = facts["key"], facts["value"], facts["fail_days"]
    what = f"the season from {facts['from']} to {facts['to']}" if facts["from"] else "the day"
    days = trials[PLANNED, facts["between"][1] if value is None else value]["days"]
    how = f"with {planned_by(facts, len(facts['stand_in_days']), days)}"
    how += f" and at most {counted(allowed, 'day')} failed" * bool(allowed)
    if value is None:
        hint = "Try a larger range, but this key may not be what it lacks."
        yield (
            f"There is no answer: at {key} = {_n(facts['between'][1])}, the top of the range, {what} does "
            f"not pass the audit {how}. {hint * facts['monotone']}"
        ).rstrip()
    elif facts["may_be_lower"]:
        yield (
            f"At {key} = {_n(value)}, the bottom of the range, {what} already passes the audit {how}. The "
            "answer may be lower."
        )
    else:
        yield (
            f"{key} = {_n(value)} is the smallest value found at which {what} passes the audit {how}. "
            f"{_amount(facts, facts['largest_failing'])} does not, and the resolution is "
            f"{_amount(facts, facts['resolution'])}."
        )
    if value is not None and facts["failed_days"]:
        these = agreeing(len(facts["failed_days"]), "This day still fails,", "These days still fail,")
        yield f"{these} as is allowed: {named(facts['failed_days'])}."


def _unsteady(search: Row, subject: str) -> Iterator[str]:
    if search["monotone"]:
        return
    above, steady = search["failing_above"], search["all_pass_from"]
    yield (
        f"{subject} is not monotone: {_n(search['smallest_passing'])} passes, but "
        f"{named(list(map(_n, above)))} {agreeing(len(above), 'does', 'do')} not. "
        + ("More of this key may do harm." if steady is None else f"Every trial from {_n(steady)} up passed.")
    )


def _nights(facts: Row, under: Row | None) -> Iterator[str]:
    if under and not under["days"]:
        yield f"The trial at {_amount(facts, under['value'])} has no result, so no night is known to decide."
    nights = [night for night in facts["deciding_days"] if night["decides"]]
    for night in nights[:_NIGHTS]:
        role = "fails" if facts["value"] is None else "decides" if len(nights) == 1 else "helps to decide"
        yield (
            f"{night['date']} {role}, in air of {night['mean_air_c']:z.1f} °C on average and "
            f"{night['lowest_air_c']:z.1f} at the lowest. At {_amount(facts, facts['largest_failing'])}, "
            f"{night['reason']}" + (f" Short: {named(night['short'])}." if night["short"] else "")
        )
    if more := sorted(night["date"] for night in nights[_NIGHTS:]):
        yield f"{agreeing(len(more), 'This fails', 'These fail')} there too: {named(more)}."


def _share(part: float, whole: float, key: str) -> str:
    """A share of a temperature means nothing."""
    return f" ({abs(part) / whole:.0%})" if whole > 0 and not key.endswith("_c") else ""


def _within(facts: Row, search: Row) -> str:
    """Two answers differ by no more exactly than the coarser was found. A count by ones is exact."""
    step = max(facts["resolution"], search["resolution"])
    return "" if isinstance(step, int) and step == 1 else f", to within {_amount(facts, step)}"


def _cheaper(facts: Row, trials: Trials, currency: str | None) -> Iterator[str]:
    """Name the smallest trial that fails no day and has about the least bill, if that is not the answer."""
    if facts["value"] is None:
        return
    own = trials[PLANNED, facts["value"]]
    bills = {
        at: row["cost"]
        for (variant, at), row in trials.items()
        if variant == PLANNED and at > own["value"] and row["days"] == own["days"] and not row["failed_days"]
    }
    slack = _SAME_BILL * abs(own["cost"])
    least = min(bills.values(), default=own["cost"])
    if cheap := [at for at, bill in bills.items() if bill <= least + slack and bill < own["cost"] - slack]:
        saved = own["cost"] - bills[min(cheap)]
        yield (
            f"The smallest is not the cheapest to run: at {_amount(facts, min(cheap))} the bill is "
            f"{money(saved, currency)} less{_share(saved, own['cost'], 'cost')}. What it costs to have that "
            "size is not counted."
        )


def _on_arrival(facts: Row, trials: Trials, currency: str | None) -> Iterator[str]:
    search, value = facts["on_arrival"], facts["value"]
    needs, more, start = search["value"], search["larger_by"], "Charging on arrival, with no plan,"
    if needs is None:
        yield f"{start} does not pass even at {_amount(facts, search['largest_failing'])}. {search['reason']}"
        return
    if more is None:
        yield f"{start} passes at {_amount(facts, needs)}."
    elif search["may_be_lower"]:
        yield f"{start} already passes at {_amount(facts, needs)}, the bottom of the range."
    elif more:
        least = "at least " * facts["may_be_lower"]
        side = "more" if more > 0 else "less"
        share = _share(more, value, facts["key"])
        by = f"{least}{_amount(facts, abs(more))} {side}{share}"
        yield f"{start} needs {_amount(facts, needs)}: {by}{_within(facts, search)}."
    else:
        yield f"{start} needs the same{_within(facts, search)}."
    top = trials[ON_ARRIVAL, max(at for variant, at in trials if variant == ON_ARRIVAL)]
    if facts["key"] == "site.grid_limit_kw" and top["peak_grid_kw"] >= needs + 0.05:
        bound = "at least" if top["peak_grid_kw"] >= top["value"] - 0.05 else "up to"
        yield (
            "That counts on load management, which shares the connection. Without it, the site would draw "
            f"{bound} {top['peak_grid_kw']:.1f} kW."
        )
    if more is not None:
        bills = [money(trials[at]["cost"], currency) for at in ((PLANNED, value), (ON_ARRIVAL, needs))]
        yield f"The bill is {bills[0]} as planned, and {bills[1]} on arrival, each at its value."
    if excused := search["excused_days"]:
        yield (
            f"On arrival only the energy is judged. The audit would also fail "
            f"{counted(len(excused), 'day')} there, "
            f"as on {excused[0]['date']}: {excused[0]['reason']}"
        )
    if (more is None or more < 0) and facts["dispatch"] == "open-loop":
        yield "An open-loop plan must hold in every scenario, and makes up no miss. Try --dispatch track."


def _cold(facts: Row) -> Iterator[str]:
    search = facts["mild"]
    needs, adds = search["value"], search["cold_adds"]
    start = f"In mild weather, with the air and arriving packs at {search['least_air_c']:g} °C or more,"
    if needs is None:
        blame = " either, so the cold is not the only cause" * (facts["value"] is None)
        yield f"{start} {_amount(facts, search['largest_failing'])} does not pass{blame}. {search['reason']}"
    elif adds is None:
        yield f"{start} {_amount(facts, needs)} passes: it is the cold that fails the top of the range."
    elif search["may_be_lower"]:
        unseen = "the range cannot show what the cold adds"
        least = f"the cold adds at least {_amount(facts, adds)}" if adds else unseen
        yield f"{start} {_amount(facts, needs)} already passes, so {least}."
    elif adds > 0:
        share = _share(adds, needs, facts["key"])
        by = f"{_amount(facts, adds)}{share}{_within(facts, search)}"
        yield f"{start} {_amount(facts, needs)} is enough: the cold adds {by}."
    else:
        yield f"{start} it takes {_amount(facts, needs)}: the cold adds nothing{_within(facts, search)}."


def _doubts(facts: Row, rows: list[Row]) -> Iterator[str]:
    if gaps := facts["days_without_result"]:
        yield (
            f"There is no result for {counted(len(gaps), 'day')}. That is neither a pass nor a fail, and "
            f"the answer says nothing of {named([gap['date'] for gap in gaps])}. "
            f"The first: {gaps[0]['error']}"
        )
    if facts["fail_days"] >= max(row["days"] for row in rows) > 0:
        yield f"--fail-days {facts['fail_days']} lets every day fail, so any value passes."
    if facts["value"] is not None and facts["over_limit_kw"] >= 0.01:
        yield (
            f"Warning: at {_amount(facts, facts['value'])} the building alone passes the grid limit, by up "
            f"to {facts['over_limit_kw']:.2f} kW. The audit judges only the vehicles, and a real fuse would "
            "not."
        )
    if facts["cut_kwh"] >= 0.05:
        yield (
            f"The day's window cuts {facts['cut_kwh']:,.1f} kWh off the stays, and the answer leaves that "
            "energy out. With --from and --to, no stay is cut."
        )
    if errors := [row["error"] for row in rows if row["error"]]:
        yield (
            f"{len(errors)} of {counted(len(rows), 'trial')} had an error, and size.csv says which. One "
            f"with no result does not pass. The first: {errors[0]}"
        )
    if cut := sum(row["status"] == "time-limit" for row in rows):
        yield f"The time limit cut in on {cut} of the trials, so the answer may differ another time."
