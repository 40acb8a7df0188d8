"""Which clock a file keeps, and its times in UTC."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from scenarios.readers.cells.stamps import Wall
from scenarios.readers.formats.fields import without_denials
from scenarios.readers.source import parse_zone
from scenarios.readers.table.table import Table
from scenarios.world import Floats, Mask

# A zone, with the abbreviations and hours from UTC of its winter and its summer.
_REGIONS = (
    ("America/St_Johns", "NST", "NDT", -3.5),
    ("America/Halifax", "AST", "ADT", -4),
    ("America/New_York", "EST", "EDT", -5),
    ("America/Chicago", "CST", "CDT", -6),
    ("America/Denver", "MST", "MDT", -7),
    ("America/Los_Angeles", "PST", "PDT", -8),
    ("America/Anchorage", "AKST", "AKDT", -9),
    ("Europe/London", "GMT", "BST", 0),
    ("Europe/Lisbon", "WET", "WEST", 0),
    ("Europe/Brussels", "CET", "CEST", 1),
    ("Europe/Berlin", "MEZ", "MESZ", 1),
    ("Europe/Helsinki", "EET", "EEST", 2),
)
_OFFSETS_H = {"Z": 0.0, "UTC": 0.0, "UT": 0.0, "HST": -10.0, "JST": 9.0, "KST": 9.0, "MSK": 3.0} | {
    name: hours + summer for _, *names, hours in _REGIONS for summer, name in enumerate(names)
}
_PREVAILING = {f"{c}PT": f"{c}DT" for c in "ECMP"} | {f"{c}ET": f"{c}EST" for c in "CEW"}  # by its summer
_OFFSET = r"(?i:UTC|GMT) ?[-+−](?:\d[\d:]*| \d[\d:]*(?=[)\]]|$))"
_SAYS_ZONE = r"(?:time ?zone|time reference|zeitzone|tids[sz]one?)(?:[:=>,\s]|-(?!\d))+"
# `(UTC+01:00) Amsterdam` may have summer time, so it counts only as a title does.
_ZONE_ABOVE = rf"(?:{_SAYS_ZONE}|\btimes? (?:is |are )?(?:given )?in )(?!.*:\d\d\) \w)([^,;\n]+)"
_A_ZONE = rf"\(utc\)|\b(?:(?:Europe|America)/[\w/]+|{_OFFSET}|UTC|GMT(?:/BST)?|MEZ|[CE]ET|[ECMP][SP]T)\b"
# The zone of `Exported 10:30 UTC`, or of `UTC offset: -5`, need not be the table's.
_OF_OTHER_THINGS = re.compile(r"(?<![-+−\d])\d\d?:\d\d|offset|local.*(UTC|GMT)(?! ?[-+−])", re.IGNORECASE)
_BY_DEFAULT, _BY_A_TITLE = "the publisher's default", "as a title or another header has it"
_SEASONS = (datetime(2025, 1, 15), datetime(2025, 7, 15))


@dataclass(frozen=True)
class Instants:
    """Seconds since 1970 UTC. The two differ where the clocks, going back, showed a time twice."""

    earlier_s: Floats
    later_s: Floats
    skipped: Mask  # times that the clocks, going forward, never showed; read as if they had not changed yet
    assumed: tzinfo | None = None  # the zone that was taken, where nothing said which clock this is


def abbreviations_h(site_zone: tzinfo | None) -> dict[str, float]:
    """Return the hours from UTC of each abbreviation; the site's own win, as CST is China's too."""
    own = {site_zone.tzname(day) or "": _hours(site_zone, day) for day in _SEASONS} if site_zone else {}
    return _OFFSETS_H | own


def _hours(zone: tzinfo, moment: datetime) -> float:
    return (zone.utcoffset(moment) or timedelta()) / timedelta(hours=1)


def _region(abbreviations: set[str]) -> tzinfo | None:
    return next((parse_zone(zone) for zone, *names, _ in _REGIONS if abbreviations <= set(names[:2])), None)


def _named_zone(text: str, site_zone: tzinfo | None) -> tzinfo | None:
    if (hours := abbreviations_h(site_zone).get(text.strip().upper())) is not None:
        return timezone(timedelta(hours=hours))
    try:
        return parse_zone(text)
    except ValueError:
        return None


def column_zone(table: Table) -> tzinfo | None:
    """Return the one zone that a zone column names, by name or by its winter and summer abbreviations."""
    names = table.distinct("zone")
    region = _region({name.upper() for name in names}) if names else None
    return region or (_named_zone(names.pop(), None) if len(names) == 1 else None)


def header_zone(header: str, site_zone: tzinfo | None) -> tzinfo | str | None:
    """Return the zone that a header names, or "standard" for the site's without its summer time."""
    header = without_denials(header)
    named = re.search(rf"[A-Z][a-z]+/[A-Z][\w/]+|{_OFFSET}|^[-+]\d\d:?\d\d$", header.replace("_plus_", "+"))
    if named and (zone := _named_zone(named[0].replace(" ", ""), site_zone)):
        return zone
    if site_zone is None or _hours(site_zone, _SEASONS[0]) < 0:  # Australia has zones of these names too
        header = re.sub(r"(?i)\b(?=eastern|central|mountain|pacific)(.)\w+ standard", r"\1ST", header)
    words = set(re.findall(r"[A-Z]+", header.upper()))
    if "BST" not in words and re.search(r"(?i:(^|[^a-z])(utc|gmt)|(utc|gmt)($|[^a-z]))|UTC", header):
        return UTC
    if words & {"LST", "STANDARD", "NORMALTID", "NORMALZEIT", "VINTERTID", "WINTERZEIT"}:
        return "standard"
    if prevailing := words & {*_PREVAILING, "BST", "MEZ"}:
        return _region({_PREVAILING.get(min(prevailing), min(prevailing))})
    return next((_named_zone(word, site_zone) for word in sorted(words) if word in _OFFSETS_H), None)


def to_utc(table: Table, wall: Wall, site_zone: tzinfo | None, standard: bool = False) -> Instants:
    """Place a file's times. If `standard`, a clock that nothing names has no summer time."""
    reading, wall_s = table.reading, wall.seconds
    earlier_s = wall_s - wall.offset_s
    later_s, skipped = earlier_s.copy(), np.zeros(len(wall_s), bool)
    bare = np.isfinite(wall_s) & np.isnan(wall.offset_s) & table.kept
    if not bare.any():
        reading.zone = "as each stamp states"
        return Instants(earlier_s, later_s, skipped)
    headers, assumed = [table.header(name) for name in reversed(wall.names)], None
    header = next((header for header in headers if header_zone(header, site_zone)), " ".join(headers))
    if "zone" in table and not reading.source.timezone and header_zone(header, site_zone) is None:
        clocks = _row_clocks(table, bare, site_zone)
        reading.zone = f"as {table.header('zone')!r} states"
    else:
        zone, assumed = _file_clock(table, header, site_zone, standard, bool((~bare & table.kept).any()))
        clocks = [(bare, zone)]
    for rows, zone in clocks:
        earlier_s[rows], later_s[rows], skipped[rows] = _localize(wall_s[rows], zone)
    return Instants(earlier_s, later_s, skipped, assumed)


def _row_clocks(table: Table, bare: Mask, site_zone: tzinfo | None) -> list[tuple[Mask, tzinfo]]:
    cells = table.cells("zone")
    zones = {text: zone for text in pd.unique(cells[bare]) if (zone := _named_zone(text, site_zone))}
    fix = f"set {table.reading.key('timezone')}"
    table.fault_in("zone", bare & ~np.isin(cells, list(zones)), "is not a known time zone", fix)
    return [(bare & (cells == text), zone) for text, zone in zones.items()]


def _file_clock(
    table: Table, header: str, site_zone: tzinfo | None, standard: bool, mixed: bool
) -> tuple[tzinfo, tzinfo | None]:
    """Return the file's zone, and the same again if it is only assumed."""
    reading, key = table.reading, table.reading.key("timezone")
    described = reading.format
    said_local = bool(re.search("lo[ck]al|ortszeit", without_denials(header), re.IGNORECASE))
    above = None if said_local else table.top.search(_ZONE_ABOVE)
    lines = map(without_denials, table.top.lines)
    titles = (line for line in lines if not said_local and not _OF_OTHER_THINGS.search(line))
    titled = {header_zone(word, site_zone) for line in titles for word in re.findall(_A_ZONE, line)}
    ends = (table.header(name) for name in ("arrival", "departure") if name in table and not said_local)
    titled = {header_zone(end, site_zone) for end in ends} - {None} or titled
    clocks = {
        f"by {key}": reading.source.timezone and parse_zone(reading.source.timezone),
        "by the header": header_zone(header, site_zone),
        "by the format": None if described.clock_unsure else described.clock,
        "by the lines above the header": above and header_zone(above, site_zone),
        _BY_A_TITLE: titled.pop() if len(titled) == 1 else None,
        _BY_DEFAULT: described.clock,
    }
    basis, clock = next(((basis, clock) for basis, clock in clocks.items() if clock), ("", None))
    if isinstance(clock, tzinfo):
        reading.zone = f"{clock}, {basis}"
        if basis in (_BY_DEFAULT, _BY_A_TITLE):
            reading.assume(f"its times name no zone, and are taken to be in {clock}", "timezone")
        return clock, None
    standard = standard or clock == "standard"
    if site_zone is None:
        raise reading.refusal(f"its times name no zone: set {key}, or site.timezone")
    winter_h = min(_hours(site_zone, day) for day in _SEASONS)
    zone = timezone(timedelta(hours=winter_h)) if standard else site_zone
    reading.zone = f"{zone}, the site's {'standard time' if standard else 'wall clock'}"
    routine = bool(clock == "standard" or said_local or table.is_ours) and not mixed
    reading.assume(f"times that name no zone are read in {reading.zone}", "timezone", routine=routine)
    return zone, None if clock == "wall" else zone


def _localize(wall_s: Floats, zone: tzinfo) -> tuple[Floats, Floats, Mask]:
    shown = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    index = shown.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    earlier_s = index.as_unit("s").asi8.astype(float)
    later_s = earlier_s.copy()
    for row in np.flatnonzero(index.isna()):
        moment = (datetime(1970, 1, 1) + timedelta(seconds=wall_s[row])).replace(tzinfo=zone)
        earlier_s[row], later_s[row] = moment.timestamp(), moment.replace(fold=1).timestamp()
    return earlier_s, np.maximum(earlier_s, later_s), later_s < earlier_s
