"""What the trials come to: their table, and the facts of the summary."""

from collections.abc import Mapping
from contextlib import suppress

from scenarios.case import Case
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.winter.roster import cut_kwh
from scenarios.world import MILD_C
from twin.arguments import scheme_name
from twin.studies.job import Row
from twin.studies.size.question import MILD, ON_ARRIVAL, PLANNED, Outcomes, Question, failed_days
from twin.studies.size.search import found

LABELS = ["variant", "key", "value"]
_OF_A_NIGHT = ("date", "mean_air_c", "lowest_air_c", "unmet_kwh", "short", "reason")


def trial_rows(question: Question, outcomes: Mapping[str, Outcomes]) -> list[Row]:
    return [
        _row(question, variant, value, tried[value])
        for variant, tried in outcomes.items()
        for value in sorted(tried)
    ]


def _row(question: Question, variant: str, value: float, outcome: Row) -> Row:
    days, planned = outcome.get("days", []), variant != ON_ARRIVAL
    span = question.span
    return {
        "variant": variant,
        "key": question.scale.key,
        "value": value,
        "scheme": scheme_name(question.scheme) if planned else "",
        "dispatch": question.dispatch if planned else "",
        "passed": question.passes(outcome),
        "days": len(days),
        "failed_days": len(failed_days(outcome)),
        "days_without_result": ((span[1] - span[0]).days + 1 if span else 1) - len(days),
        "unmet_kwh": sum(day["unmet_kwh"] for day in days) if days else None,
        "cost": sum(day["cost"] for day in days) if days else None,
        "peak_grid_kw": max((day["peak_grid_kw"] for day in days), default=None),
        "status": "time-limit" if any(day["time_limited"] for day in days) else "",
        "error": outcome["error"],
    }


def answer(question: Question, outcomes: Mapping[str, Outcomes]) -> Row:
    scale, tried = question.scale, outcomes[PLANNED]
    planned, arrival, mild = (_searched(question, outcomes[one]) for one in (PLANNED, ON_ARRIVAL, MILD))
    value = planned["value"]
    at_value = tried[scale.high if value is None else value]
    days = at_value.get("days", [])
    unplanned = outcomes[ON_ARRIVAL].get(arrival["value"], {}).get("days", ())
    excused = [{"date": day["date"], "reason": day["reason"]} for day in unplanned if day["excused"]]

    def difference(larger: float | None, smaller: float | None) -> float | None:
        return None if larger is None or smaller is None else scale.tidy(round(larger - smaller, 10))

    return {
        "key": scale.key,
        **planned,
        "between": [scale.low, scale.high],
        "fail_days": question.fail_days,
        "from": str(question.span[0]) if question.span else None,
        "to": str(question.span[1]) if question.span else None,
        "scheme": scheme_name(question.scheme),
        "dispatch": question.dispatch,
        "deciding_days": _deciding(
            tried.get(planned["largest_failing"], {}), at_value if value is not None else {}
        ),
        "failed_days": [day["date"] for day in failed_days(at_value)],
        "days_without_result": at_value.get("gaps", []),
        "stand_in_days": [day["date"] for day in days if day["error"]],
        "over_limit_kw": max((day["over_limit_kw"] for day in days), default=0.0),
        "cut_kwh": 0.0 if question.span else _cut_kwh(question.case),
        "on_arrival": arrival | {"larger_by": difference(arrival["value"], value), "excused_days": excused},
        "mild": mild | {"least_air_c": MILD_C, "cold_adds": difference(value, mild["value"])},
    }


def _searched(question: Question, tried: Outcomes) -> Row:
    result, scale = found({value: question.passes(one) for value, one in tried.items()}), question.scale
    under = {} if result.largest_failing is None else tried[result.largest_failing]
    worst = max(failed_days(under), key=lambda day: day["unmet_kwh"], default=None)
    return result._asdict() | {
        "reason": f"{worst['date']}: {worst['reason']}" if worst else under.get("error"),
        "resolution": scale.step(scale.high if result.value is None else result.value),
        "may_be_lower": result.value == scale.low,
        "monotone": not result.failing_above,
    }


def _deciding(under: Row, at_value: Row) -> list[Row]:
    """Return the days that fail just under the answer: first those that it cures, and then the worst."""
    allowed = {day["date"] for day in failed_days(at_value)}
    nights = [
        {key: day[key] for key in _OF_A_NIGHT} | {"decides": day["date"] not in allowed}
        for day in failed_days(under)
    ]
    return sorted(nights, key=lambda night: (not night["decides"], -round(night["unmet_kwh"], 2)))


def _cut_kwh(case: Case) -> float:
    with suppress(InputError):  # a faulty row outside the window is no fault of this day
        return max(cut_kwh(case, build_day(case).outlook), 0.0)
    return 0.0
