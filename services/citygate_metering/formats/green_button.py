"""Readings from a Green Button (ESPI) feed. Entries come in any order, so a first pass follows their links."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from citygate_metering.domain.cycles import local_day, midnight
from citygate_metering.domain.reads import DAY, ESTIMATED, HOUR
from citygate_metering.formats.usage_file import FileReading, NotUsage, Source, quantity
from citygate_metering.formats.xml_stream import Element, elements
from citygate_schemas.errors import Refusal
from citygate_schemas.money import plain
from citygate_schemas.units import Unit

_UNITS = {"169": Unit.THERM, "119": Unit.FT3, "120": Unit.FT3, "42": Unit.M3, "167": Unit.M3, "132": Unit.THERM}
_BTU, _BTU_IN_A_THERM = "132", 100_000
_GAS_SERVICE, _GAS_COMMODITY = "1", "7"
_UNSTATED = ("", "0")
_REGISTERS = ("1", "3", "9")
_ESTIMATES = ("8", "9", "12")
_RESOURCES = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")
_A_BILLING_PERIOD = 10 * DAY


class _Entry(NamedTuple):
    resource: Element
    own: str
    links: list[str]


class _Series(NamedTuple):
    """How to read the values of one MeterReading's blocks."""

    meter: str
    is_gas: bool
    unit: Unit | None
    scale: Decimal
    is_register: bool
    seconds: str
    quality: str


@dataclass
class _Feed:
    entries: dict[str, list[_Entry]] = field(default_factory=lambda: {name: [] for name in _RESOURCES})
    blocks: dict[int, str] = field(default_factory=dict)  # by the entry's place: the link that it hangs from
    registers: dict[tuple[int, str], Decimal] = field(default_factory=dict)  # as bill summaries state them
    starts: set[str] = field(default_factory=set)
    readings: int = 0


def read(source: Source) -> Iterator[FileReading]:
    source.format = "green-button"
    feed = _survey(source)
    if not feed.readings:
        raise NotUsage(f"{source.name} is XML, but has no Green Button interval readings")
    series = {link: _series(feed, link, source) for link in {"", *feed.blocks.values()}}
    _refuse_if_unusable(feed, [series[link] for link in feed.blocks.values()] or [series[""]], source)
    series = _of_one_kind(series, source)
    several = len({kind.meter for link, kind in series.items() if kind.is_gas and link}) > 1
    place, first, last, total = 0, sys.maxsize, 0, Decimal(0)
    for element in elements(source, ("entry", "IntervalReading")):
        kind = series[feed.blocks.get(place, "")]
        if element.name == "entry":
            place += 1
        elif not kind.is_gas:
            source.skipped["readings of another commodity or measure"] += 1
        else:
            with source.row(element.line):
                reading = _reading(element, kind, source)._replace(meter=kind.meter if several else "")
                if reading.seconds:
                    first, last = min(first, reading.at - reading.seconds), max(last, reading.at)
                    total += reading.value
                yield reading
    _compare_with_register(feed, first, last, total, source)


def _survey(source: Source) -> _Feed:
    feed, place = _Feed(), 0
    resource: Element | None = None
    links: list[tuple[str, str]] = []
    notes: dict[str, Decimal] = {}
    details = ("costAdditionalDetailLastPeriod", "UsageSummary")
    for element in elements(source, (*_RESOURCES, *details, "entry", "link", "IntervalReading", "title")):
        if element.name == "IntervalReading":
            feed.readings += 1
            if len(feed.starts) < 2:
                feed.starts.add(element.get("start", "timePeriod"))
        elif element.name == "link":
            links = [
                *links[-1000:],
                (element.fields.get("rel", ""), element.fields.get("href", "").strip().rstrip("/")),
            ]
        elif element.name in _RESOURCES:
            resource = element
        elif element.name in details:
            _note_register(feed, element, notes)
        elif element.name == "entry":
            if resource:
                _file_entry(feed, place, resource, links)
            place, resource, links = place + 1, None, []
    return feed


def _file_entry(feed: _Feed, place: int, resource: Element, links: list[tuple[str, str]]) -> None:
    own = next((href for relation, href in reversed(links) if relation == "self"), "")
    if resource.name != "IntervalBlock":
        feed.entries[resource.name].append(_Entry(resource, own, [href for rel, href in links if rel == "related"]))
        return
    up = next((href for relation, href in reversed(links) if relation == "up"), "")
    parent, word, _ = (up or own).rpartition("/IntervalBlock")
    feed.blocks[place] = sys.intern(parent + word if "MeterReading" in parent else up or own)


def _owner(candidates: list[_Entry], link: str) -> _Entry | None:
    """The entry that names this link as related, or under whose own path it lies, or else the only one."""
    for entry in candidates:
        if link in entry.links or (entry.own and link.startswith(f"{entry.own}/")):
            return entry
    for entry in candidates:
        if any(link.startswith(f"{href}/") or href.startswith(f"{link}/") for href in entry.links if link and href):
            return entry
    return candidates[0] if len(candidates) == 1 else None


def _series(feed: _Feed, link: str, source: Source) -> _Series:
    meter_reading = _owner(feed.entries["MeterReading"], link)
    point = _owner(feed.entries["UsagePoint"], meter_reading.own if meter_reading else link)
    types = feed.entries["ReadingType"]
    related = meter_reading.links if meter_reading else []
    named = [e for e in types if e.own in related] or [e for e in types if _tail(e.own) in map(_tail, related)]
    if not named and len({tuple(entry.resource.fields.items()) for entry in types}) == 1:
        named = types
    kind = named[0].resource if named else Element("ReadingType", 0, {})
    uom, commodity = kind.get("uom"), kind.get("commodity")
    service = point.resource.get("kind", "ServiceCategory") if point else ""
    if uom not in (*_UNITS, *_UNSTATED):
        is_gas = False
    elif service == _GAS_SERVICE or commodity == _GAS_COMMODITY or uom == "169":
        is_gas = True
    else:
        is_gas = not service and commodity in _UNSTATED
    power = kind.get("powerOfTenMultiplier") or "0"
    if not (power.lstrip("+-").isdecimal() and len(power) < 4 and abs(int(power)) <= 12):
        raise Refusal(f"{source.name}, line {kind.line}: {power[:20]!r} is not a power of ten from -12 to 12")
    return _Series(
        meter=point.own.rpartition("/")[2] if point else "",
        is_gas=is_gas,
        unit=_UNITS.get(uom, source.hints.unit),
        scale=Decimal(1).scaleb(int(power)) / (_BTU_IN_A_THERM if uom == _BTU else 1),
        is_register=kind.get("accumulationBehaviour") in _REGISTERS,
        seconds=kind.get("intervalLength"),
        quality=kind.get("defaultQuality"),
    )


def _of_one_kind(series: dict[str, _Series], source: Source) -> dict[str, _Series]:
    """A feed may give one meter's gas both as volume and as energy. Only one of them is read."""
    energy = (source.hints.unit or source.hints.prefer or Unit.THERM).is_energy
    wanted = {s.meter for link, s in series.items() if link and s.is_gas and s.unit and s.unit.is_energy == energy}
    return {
        link: kind._replace(is_gas=False)
        if kind.meter in wanted and kind.unit and kind.unit.is_energy != energy
        else kind
        for link, kind in series.items()
    }


def _tail(link: str) -> list[str]:
    return link.split("/")[-2:]


def _refuse_if_unusable(feed: _Feed, series: list[_Series], source: Source) -> None:
    faults = []
    if any(kind.is_gas and kind.unit is None for kind in series):
        faults.append("it states no unit (uom), which --unit can give")
    if feed.readings > 2 and len(feed.starts) == 1 and len(set(series)) == 1:
        faults.append(f"all {feed.readings} readings start at the same instant")
    if faults:
        raise Refusal(f"{source.name} cannot be used: {', and '.join(faults)}")


def _reading(element: Element, kind: _Series, source: Source) -> FileReading:
    start = int(_number(element.get("start", "timePeriod"), "start"))
    seconds = int(_number(element.get("duration", "timePeriod") or kind.seconds or "0", "duration"))
    if seconds < (0 if kind.is_register else 1):
        raise Refusal("the reading has no duration")
    value = quantity(_number(element.get("value"), "value") * kind.scale)
    end = start + seconds
    if seconds >= _A_BILLING_PERIOD or (seconds >= DAY - HOUR and start % DAY == 0):
        start, end = (midnight(_date_meant(instant), source.hints.zone) for instant in (start, end))
    flags = ESTIMATED if (element.get("quality", "ReadingQuality") or kind.quality) in _ESTIMATES else 0
    return FileReading(element.line, "", end, 0 if kind.is_register else end - start, value, kind.unit, flags)


def _number(text: str, what: str) -> Decimal:
    try:
        if (number := Decimal(text)).is_finite() and abs(number.adjusted()) < 30:
            return number
    except InvalidOperation:
        pass
    raise Refusal(f"the reading's {what} is {'not a number' if text else 'missing'}")


def _date_meant(instant: int) -> date:
    """Midnight, in UTC or in the Americas, stands for a date, give or take a clock change."""
    return local_day(instant + 2 * HOUR, UTC)


def _note_register(feed: _Feed, element: Element, notes: dict[str, Decimal]) -> None:
    """Some bill summaries state the dials, as notes. Where one was billed again, the last word stands."""
    if element.name == "UsageSummary":
        for side in ("current", "previous"):
            if notes.get(f"{side} meter read") and (day := notes.get(f"{side} read date")):
                feed.registers[int(day), side] = notes[f"{side} meter read"]
        notes.clear()
        return
    note = element.get("note").lower().rpartition(" - ")[2]
    value, power = element.get("value", "measurement"), element.get("powerOfTenMultiplier", "measurement") or "0"
    if note.endswith(("meter read", "read date")) and value.isdecimal() and len(value) < 20 and power in ("0", "-3"):
        notes[note] = Decimal(value).scaleb(int(power))


def _compare_with_register(feed: _Feed, first: int, last: int, total: Decimal, source: Source) -> None:
    def near(instant: int, side: str) -> Decimal | None:
        found = (v for (at, which), v in feed.registers.items() if which == side and abs(at - instant) < 2 * DAY)
        return next(found, None)

    opening, closing = near(first, "previous"), near(last, "current")
    if opening is not None and closing is not None and abs(closing - opening - total) > total / 50:
        source.warn(
            f"the readings add up to {plain(total)}, but over the same dates the register in the bill summaries moves "
            f"{plain(closing - opening)}; estimates that were billed again may be counted twice"
        )
