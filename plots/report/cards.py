"""A card for each vehicle: how its stay ended, a sketch, and its findings."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from plots.metrics import SLIGHT_KWH
from plots.report.catalogue import Summary
from plots.report.sketch import Sketch, Sketcher
from plots.traces import LOADS, lacking_kwh, outcome, tracks, worst_first


class _Card(NamedTuple):
    name: str
    outcome: str
    short: bool
    facts: str
    findings: list[str]
    sketch: Sketch | None


def unserved(summary: Summary, stays: pd.DataFrame) -> pd.Series:
    """Return which stays fail the day for want of energy, by the verdict's own rule."""
    tolerances, short_kwh = summary["audit"]["tolerances"], stays["unmet_kwh"]
    if tolerances.get("judge") == "duty" and "under_need_kwh" in stays:
        short_kwh = stays["under_need_kwh"].fillna(short_kwh)
    low = stays.get("under_reserve_kwh", 0.0) > tolerances["unmet_kwh"]
    return (short_kwh > tolerances["unmet_kwh"]) | low | (lacking_kwh(stays) > 0)


def cards_content(
    summary: Summary,
    vehicles: pd.DataFrame,
    stays: pd.DataFrame,
    findings: Mapping[str, list[str]],
    most: int,
) -> dict[str, Any]:
    """Return the cards of the worst stays, and a key to what their sketches hold."""
    stays = worst_first(stays)
    stays = stays.iloc[(~unserved(summary, stays).to_numpy(bool)).argsort(kind="stable")]
    cards = list(_cards(summary, vehicles, stays.head(most), findings))
    names = {
        "pack": "Pack temperature",
        "band": "Planned band",
        **{load.key: load.name for load in LOADS},
        "measured": "Measured",
        "planned": "Planned power" + " or limit" * ("own" in list(stays.get("heater", ()))),
        "derated": "Derated by cold",
        "soc": "SoC",
        "level": "Limits and target",
    }
    drawn = {style for card in cards if card.sketch for style in card.sketch.paths}
    return {
        "cards": cards,
        "key": {style: name for style, name in names.items() if style in drawn},
        "unsketched": len(stays) - len(cards),
    }


def _cards(
    summary: Summary, vehicles: pd.DataFrame, stays: pd.DataFrame, findings: Mapping[str, list[str]]
) -> Iterator[_Card]:
    sketcher = None
    rows = zip(tracks(vehicles, stays), stays.to_dict("records"), unserved(summary, stays), strict=True)
    for track, row, short in rows:
        sketcher = sketcher or Sketcher(track.clock)
        came = pd.notna(row["arrival"])
        yield _Card(
            row["vehicle"],
            outcome(row),
            short,
            _facts(row) if came else "",
            findings.get(row["vehicle"], []),
            sketcher.sketch(track) if came else None,
        )


def _facts(stay: dict[str, Any]) -> str:
    arrival, departure = stay["arrival"], stay["departure"]
    form = "%H:%M" if arrival.date() == departure.date() else "%a %H:%M"
    uses = " and ".join(
        f"{kwh:.1f} kWh for {load.name.lower().replace('cabin', 'the cabin')}"
        for load in LOADS[1:]
        if (kwh := stay.get(f"{load.key}_kwh", 0)) >= SLIGHT_KWH
    )
    here, stays_on = (pd.notna(stay.get(column)) for column in ("here_already_at", "still_here_at"))
    span = f"{arrival:{form}} to {departure:{form}}"
    if here or stays_on:
        span = ("Here already" if here else f"Arrived {arrival:{form}}") + (
            ", and still here as the day ends" if stays_on else f", and left {departure:{form}}"
        )
    need = f", for a need of {stay['needed_soc']:.0%}" if pd.notna(stay.get("needed_soc")) else ""
    need += f", at priority {stay['priority']}" if stay.get("priority") else ""
    aim = "kWh, towards a milestone of" if stays_on else "of"
    return (
        f"{span}. SoC {stay['arrival_soc']:.0%} to {stay['final_soc']:.0%}{need}. "
        f"Stored {stay['stored_kwh']:.1f} {aim} {stay['wanted_kwh']:.1f} kWh{f', with {uses}' * bool(uses)}."
    )
