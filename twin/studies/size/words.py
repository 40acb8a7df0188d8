"""The answer, in sentences."""

from collections.abc import Iterator

from scenarios.words import agreeing, counted, money, named
from twin.studies.job import Row
from twin.studies.size.question import ON_ARRIVAL, PLANNED

_NIGHTS = 3  # that are told in full


def in_words(facts: Row, rows: list[Row], currency: str | None) -> Row:
    """Return the summary's headline, and the currency that it speaks in."""
    trials = {(row["variant"], row["value"]): row for row in rows}
    headline = [
        *_answer(facts),
        *_unsteady(facts, "Passing"),
        *_nights(facts, trials.get((PLANNED, facts["largest_failing"]))),
        *_on_arrival(facts, trials, currency),
        *_unsteady(facts["on_arrival"], "On arrival, passing"),
        *_cold(facts),
        *_unsteady(facts["mild"], "In mild weather, passing"),
        *_doubts(facts, rows),
    ]
    return {"headline": headline, "currency": currency}


def _n(value: float) -> str:
    return f"{value:z.12g}"


def _answer(facts: Row) -> Iterator[str]:
    key, value, allowed = facts["key"], facts["value"], facts["fail_days"]
    what = f"the season from {facts['from']} to {facts['to']}" if facts["from"] else "the day"
    how = (
        f"with {facts['scheme']} ({facts['dispatch']})"
        + f" and at most {counted(allowed, 'day')} failed" * bool(allowed)
    )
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
            f"{_n(facts['largest_failing'])} does not, and the resolution is {_n(facts['resolution'])}."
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
        yield f"The trial at {_n(under['value'])} has no result, so no night is known to decide."
    nights = [night for night in facts["deciding_days"] if night["decides"]]
    for night in nights[:_NIGHTS]:
        role = "fails" if facts["value"] is None else "decides" if len(nights) == 1 else "helps to decide"
        yield (
            f"{night['date']} {role}, in air of {night['mean_air_c']:z.1f} °C on average and "
            f"{night['lowest_air_c']:z.1f} at the lowest. At {_n(facts['largest_failing'])}, "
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
    return "" if isinstance(step, int) and step == 1 else f", to within {_n(step)}"


def _on_arrival(facts: Row, trials: dict[tuple[str, float], Row], currency: str | None) -> Iterator[str]:
    search, value = facts["on_arrival"], facts["value"]
    needs, more, start = search["value"], search["larger_by"], "Charging on arrival, with no plan,"
    if needs is None:
        yield f"{start} does not pass even at {_n(search['largest_failing'])}. {search['reason']}"
        return
    if more is None:
        yield f"{start} passes at {_n(needs)}."
    elif search["may_be_lower"]:
        yield f"{start} already passes at {_n(needs)}, the bottom of the range."
    elif more:
        least = "at least " * facts["may_be_lower"]
        side = "more" if more > 0 else "less"
        share = _share(more, value, facts["key"])
        yield f"{start} needs {_n(needs)}: {least}{_n(abs(more))} {side}{share}{_within(facts, search)}."
    else:
        yield f"{start} needs the same{_within(facts, search)}."
    if more is not None:
        bills = [money(trials[at]["cost"], currency) for at in ((PLANNED, value), (ON_ARRIVAL, needs))]
        yield f"The bill is {bills[0]} as planned, and {bills[1]} on arrival, each at its value."
    if excused := search["excused_days"]:
        yield (
            f"On arrival only the energy is judged. The audit would also fail "
            f"{counted(len(excused), 'day')} there, "
            f"as on {excused[0]['date']}: {excused[0]['reason']}"
        )
    top = trials[ON_ARRIVAL, max(at for variant, at in trials if variant == ON_ARRIVAL)]
    if facts["key"] == "site.grid_limit_kw" and top["peak_grid_kw"] >= needs + 0.05:
        yield (
            "On arrival, that counts on load management, which shares the connection. Given "
            f"{_n(top['value'])} kW, the site draws up to {top['peak_grid_kw']:.1f}."
        )
    if (more is None or more < 0) and facts["dispatch"] == "open-loop":
        yield "An open-loop plan must hold in every scenario, and makes up no miss. Try --dispatch track."


def _cold(facts: Row) -> Iterator[str]:
    search = facts["mild"]
    needs, adds = search["value"], search["cold_adds"]
    start = f"In mild weather, with no air and no arriving pack under {search['least_air_c']:g} °C,"
    if needs is None:
        blame = " either, so the cold is not the only cause" * (facts["value"] is None)
        yield f"{start} {_n(search['largest_failing'])} does not pass{blame}. {search['reason']}"
    elif adds is None:
        yield f"{start} {_n(needs)} passes: it is the cold that fails the top of the range."
    elif search["may_be_lower"]:
        least = f"the cold adds at least {_n(adds)}" if adds else "the range cannot show what the cold adds"
        yield f"{start} {_n(needs)} already passes, so {least}."
    elif adds > 0:
        share = _share(adds, needs, facts["key"])
        yield f"{start} {_n(needs)} is enough: the cold adds {_n(adds)}{share}{_within(facts, search)}."
    else:
        yield f"{start} it takes {_n(needs)}: the cold adds nothing{_within(facts, search)}."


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
            f"Warning: at {_n(facts['value'])} the building alone passes the grid limit, by up to "
            f"{facts['over_limit_kw']:.2f} kW. The audit judges only the vehicles, and a real fuse would not."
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
