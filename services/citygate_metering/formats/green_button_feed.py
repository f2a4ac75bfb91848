"""The first pass over a Green Button (ESPI) feed: its entries, and which of them belong together."""

from bisect import bisect_right
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from citygate_metering.formats.usage_file import Source
from citygate_metering.formats.xml_stream import Element, elements

_SUMMARIES = ("UsageSummary", "ElectricPowerUsageSummary")  # older feeds use the second for gas too
_RESOURCES = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", *_SUMMARIES)
_DETAIL = "costAdditionalDetailLastPeriod"
_MEANING = ("uom", "powerOfTenMultiplier", "commodity", "accumulationBehaviour")


class FeedEntry(NamedTuple):
    resource: Element
    own: str
    links: list[str]


class Blocks(NamedTuple):
    """IntervalBlocks in a row, from the tag numbered `order` on, that hang from one link."""

    order: int
    link: str


@dataclass
class Feed:
    entries: dict[str, list[FeedEntry]] = field(default_factory=lambda: {name: [] for name in _RESOURCES})
    blocks: list[Blocks] = field(default_factory=list)
    registers: dict[tuple[int, str], Decimal] = field(default_factory=dict)  # as bill summaries state them
    starts: set[str] = field(default_factory=set)
    readings: int = 0

    @property
    def summaries(self) -> list[FeedEntry]:
        return [entry for name in _SUMMARIES for entry in self.entries[name]]

    def usage_point(self, link: str, order: int) -> FeedEntry | None:
        """The UsagePoint that a link belongs to, or else the last one before."""
        meter_reading, points = _owner(self.entries["MeterReading"], link), self.entries["UsagePoint"]
        before = (point for point in reversed(points) if point.resource.order < order)
        return _owner(points, meter_reading.own if meter_reading else link) or next(before, None)

    def reading_types(self, blocks: Blocks) -> list[Element]:
        """The distinct ReadingTypes that blocks may have: by their links, or else under the same UsagePoint."""
        meter_reading, types = _owner(self.entries["MeterReading"], blocks.link), self.entries["ReadingType"]
        related = meter_reading.links if meter_reading else []
        named = [e for e in types if e.own in related] or [e for e in types if _tail(e.own) in map(_tail, related)]
        if named:
            return [named[0].resource]
        points = [point.resource.order for point in self.entries["UsagePoint"]]
        near = [e for e in types if bisect_right(points, e.resource.order) == bisect_right(points, blocks.order)]
        return list({tuple(map(e.resource.get, _MEANING)): e.resource for e in reversed(near or types)}.values())


def survey(source: Source) -> Feed:
    feed = Feed()
    resources: list[Element] = []
    links: list[tuple[str, str]] = []
    notes: dict[str, Decimal] = {}
    for element in elements(source, (*_RESOURCES, _DETAIL, "entry", "link", "IntervalReading", "title")):
        if element.name == "IntervalReading":
            feed.readings += 1
            if len(feed.starts) < 2:
                feed.starts.add(element.get("start", "timePeriod"))
        elif element.name == "link":
            link = element.fields.get("rel", ""), element.fields.get("href", "").strip(' \n"').rstrip("/")
            links = [*links[-1000:], link]
        elif element.name == _DETAIL:
            _note_register(element, notes)
        elif element.name == "entry":
            _file_entry(feed, resources, links)
            resources, links = [], []
        elif element.name in _RESOURCES:
            if element.name in _SUMMARIES:
                _keep_registers(feed, notes)
            if not (resources and element.name == resources[-1].name == "IntervalBlock"):
                resources.append(element)
    _file_entry(feed, resources, [])
    return feed


def _file_entry(feed: Feed, resources: list[Element], links: list[tuple[str, str]]) -> None:
    own, up = (next((href for rel, href in reversed(links) if rel == wanted), "") for wanted in ("self", "up"))
    for resource in resources:
        if resource.name != "IntervalBlock":
            related = [href for rel, href in links if rel == "related" and href]
            feed.entries[resource.name].append(FeedEntry(resource, own, related))
            continue
        parent, word, _ = (up or own).rpartition("/IntervalBlock")
        link, points = parent + word if "MeterReading" in parent else up or own, feed.entries["UsagePoint"]
        last = feed.blocks[-1] if feed.blocks else None
        if not last or last.link != link or (points and points[-1].resource.order > last.order):
            feed.blocks.append(Blocks(resource.order, link))


def _owner(candidates: list[FeedEntry], link: str) -> FeedEntry | None:
    """The entry that names this link as related, or under whose own path it lies, or else the only one."""
    for entry in candidates:
        if link in entry.links or (entry.own and link.startswith(f"{entry.own}/")):
            return entry
    for entry in candidates:
        if link and any(link.startswith(f"{href}/") or href.startswith(f"{link}/") for href in entry.links):
            return entry
    return candidates[0] if len(candidates) == 1 else None


def _tail(link: str) -> list[str]:
    return link.split("/")[-2:]


def _note_register(detail: Element, notes: dict[str, Decimal]) -> None:
    """Keep a register reading that a bill summary states as a note."""
    note = detail.get("note").lower().rpartition(" - ")[2]
    value, power = detail.get("value", "measurement"), detail.get("powerOfTenMultiplier", "measurement") or "0"
    if note.endswith(("meter read", "read date")) and value.isdecimal() and len(value) < 20 and power in ("0", "-3"):
        notes[note] = Decimal(value).scaleb(int(power))


def _keep_registers(feed: Feed, notes: dict[str, Decimal]) -> None:
    """Add a summary's register readings to the feed. Where a period was billed again, the last stands."""
    for side in ("current", "previous"):
        if notes.get(f"{side} meter read") and (day := notes.get(f"{side} read date")):
            feed.registers[int(day), side] = notes[f"{side} meter read"]
    notes.clear()
