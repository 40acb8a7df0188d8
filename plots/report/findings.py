"""Which of the audit's findings a page tells, and where. Each is told once, and audit.csv has all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from plots.metrics import CENT, SLIGHT_KWH, metrics_of
from plots.report.catalogue import Summary
from plots.report.parts import Advice
from plots.words import first_few

_LARGEST = {  # how many findings of each kind may open the page
    "overload": 1,
    "stranded": 3,
    "under reserve": 3,
    "short": 3,
    "peak over plan": 1,
    "battery undelivered": 1,
    "battery low": 1,
    "cold departure": 1,
    "undelivered": 1,
    "cold cabin": 1,
    "air envelope": 1,
    "served chance": 1,
    "cold headroom": 1,
    "excursion": 1,
    "replanning": 1,
    "cost split": 1,
    "grid band": 1,
}
_SHOWN_OTHERWISE = (  # by the verdict, a tile or a table
    *("pass", "fail", "on arrival", "peak", "headroom", "curtailed pv"),
    *("surplus", "bill part", "demand peak", "regret"),
)
_HARMLESS_IF_TOLERATED = ("short", "under reserve", "undelivered", "cold cabin", "grid band")
_MOST_LARGEST, _MOST_OF_A_VEHICLE = 6, 6
_MAIN_SHARE = 0.1  # of the cost split's parts together: a smaller one explains nothing
_TRIFLE = 0.005  # of the bill


class Findings:
    """`advice` and a `chart` of the cost split stand on the same page, and are not repeated."""

    def __init__(self, summary: Summary, advice: Iterable[Advice] = (), chart: bool = False) -> None:
        advised = " ".join(one.text for one in advice)
        told = [_less_advice(one, advised) for one in _worth_telling(summary)]
        told += [] if chart else _cost_split(summary)
        large = [one for one in told if _is_large(one, summary)]
        self._largest = [
            one
            for kind, most in _LARGEST.items()
            for one in [one for one in large if one["kind"] == kind][:most]
        ][:_MOST_LARGEST]
        self._rest = [one for one in told if one not in self._largest]

    def largest(self) -> list[str]:
        lines, last_cure = [], None
        for one in self._largest:
            message, cure = one["message"], one.get("cure")
            lines.append(
                message.replace(cure, "The cure is the same.") if cure and cure == last_cure else message
            )
            last_cure = cure
        return lines

    def by_vehicle(self) -> dict[str, list[str]]:
        grouped = _grouped((one for one in self._rest if one["vehicle"]), "vehicle")
        return {name: first_few(lines, _MOST_OF_A_VEHICLE, "audit.csv") for name, lines in grouped.items()}

    def of_the_site(self) -> list[str]:
        """Return the next of each kind, which the audit lists largest first."""
        grouped = _grouped((one for one in self._rest if not one["vehicle"]), "kind")
        return [" ".join(first_few(lines, 1, "audit.csv")) for lines in grouped.values()]


def main_cost_parts(summary: Summary) -> list[Summary]:
    """Return the parts that explain why the bill differs from the plan's, the largest first."""
    parts = [one for one in summary["audit"]["findings"] if one["kind"] == "cost split"]
    together, bill = sum(abs(one["size"]) for one in parts), abs(summary["realized"]["cost"])
    least = max(CENT, _MAIN_SHARE * together, _TRIFLE * bill)
    return sorted((one for one in parts if abs(one["size"]) >= least), key=lambda one: -abs(one["size"]))


def _cost_split(summary: Summary) -> list[Summary]:
    """Return the parts as one finding, or none where the bill is as good as the plan's."""
    parts, cost = main_cost_parts(summary), metrics_of(summary)["cost"]
    change = sum(summary["audit"]["cost_split"].values())
    if not parts or abs(change) < CENT:
        return []
    causes = [one["message"].partition(" came from ")[2].removesuffix(".") for one in parts]
    if len(parts) > 1:
        why = ": " + "; ".join(
            f"{cost.signed(one['size'])} from {cause}" for one, cause in zip(parts, causes, strict=True)
        )
    else:
        why = f", {'mostly ' * (abs(change - parts[0]['size']) >= CENT)}because of {causes[0]}"
    side = "over" if change > 0 else "under"
    return [{**parts[0], "message": f"The bill was {cost.with_unit(abs(change))} {side} the plan's{why}."}]


def _worth_telling(summary: Summary) -> Iterator[Summary]:
    findings = summary["audit"]["findings"]
    spreads = {one["cause"]: one["message"] for one in findings if one["kind"] == "cost spread"}
    chances = {one["cause"] for one in findings if one["kind"] == "served chance"}
    for one in findings:
        kind = one["kind"]
        if kind == "served chance":  # the spread's sentence goes on from this one
            yield {**one, "message": f"{one['message']} {spreads[one['cause']]}"}
        elif not (
            kind in (*_SHOWN_OTHERWISE, "cost split")
            or (kind == "cost spread" and one["cause"] in chances)
            or (kind == "cold headroom" and one["size"] is None)  # the verdict says that one is short
            or one["cause"] == "no-show"  # so does its card's heading
            or (kind in _HARMLESS_IF_TOLERATED and one["size"] < SLIGHT_KWH)
        ):
            yield one


def _is_large(finding: Summary, summary: Summary) -> bool:
    if finding["kind"] in _HARMLESS_IF_TOLERATED:
        return finding["size"] > summary["audit"]["tolerances"]["unmet_kwh"]
    return finding["cause"] != "warmer"


def _less_advice(finding: Summary, advised: str) -> Summary:
    cure = finding.get("cure")  # an older result has none
    if cure and cure in advised:
        return {**finding, "message": finding["message"].removesuffix(cure).rstrip(), "cure": ""}
    return finding


def _grouped(findings: Iterable[Summary], key: str) -> dict[str, list[str]]:
    messages = defaultdict(list)
    for finding in findings:
        messages[finding[key]].append(finding["message"])
    return messages
