"""Writes billing periods as a Green Button (ESPI) feed."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import NAMESPACE_URL, uuid5
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from zoneinfo import ZoneInfo

from citygate_metering.domain.cycles import midnight
from citygate_schemas.units import Unit, convert

_CODES = {Unit.THERM: 169, Unit.FT3: 119, Unit.M3: 42}
_POWER = -6
_ESTIMATED, _VALIDATED = 8, 17
_US_DAYLIGHT_TIME = {"dstEndRule": "B40E2000", "dstOffset": 3600, "dstStartRule": "360E2000"}
_NO_DAYLIGHT_TIME = {"dstEndRule": "FFFFFFFF", "dstOffset": 0, "dstStartRule": "FFFFFFFF"}


def green_button(
    name: str, periods: Iterable[tuple[date, date, Decimal, bool]], unit: Unit, zone: ZoneInfo, today: date
) -> bytes:
    """The feed of `name` (utility/account). A period is its start, end, quantity, and whether it is estimated."""
    stated = Unit.THERM if unit.is_energy else Unit.M3 if unit is Unit.M3 else Unit.FT3
    feed = _Feed(name, today)
    point = f"RetailCustomer/{name.replace('/', '.')}/UsagePoint/1"
    reading = f"{point}/MeterReading/1"
    usage_point = feed.entry("UsagePoint", point, f"{point}/MeterReading", "LocalTimeParameters/1")
    _add(SubElement(usage_point, "espi:ServiceCategory"), kind=1)
    winter, summer = (datetime(today.year, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    daylight = _NO_DAYLIGHT_TIME if winter == summer else _US_DAYLIGHT_TIME
    offset = int(winter.total_seconds()) if winter else 0
    _add(feed.entry("LocalTimeParameters", "LocalTimeParameters/1"), **daylight, tzOffset=offset)
    feed.entry("MeterReading", reading, f"{reading}/IntervalBlock", "ReadingType/1")
    kind = feed.entry("ReadingType", "ReadingType/1")
    _add(kind, accumulationBehaviour=4, commodity=7, flowDirection=1, powerOfTenMultiplier=_POWER, uom=_CODES[stated])
    for number, (start, end, quantity, estimated) in enumerate(periods, 1):
        span = {"duration": midnight(end, zone) - midnight(start, zone), "start": midnight(start, zone)}
        block = feed.entry("IntervalBlock", f"{reading}/IntervalBlock/{number}")
        _add(SubElement(block, "espi:interval"), **span)
        interval = SubElement(block, "espi:IntervalReading")
        _add(SubElement(interval, "espi:ReadingQuality"), quality=_ESTIMATED if estimated else _VALIDATED)
        _add(SubElement(interval, "espi:timePeriod"), **span)
        _add(interval, value=round(convert(quantity, unit, stated).scaleb(-_POWER)))
    indent(feed.root)
    return bytes(tostring(feed.root, "utf-8", xml_declaration=True))


class _Feed:
    def __init__(self, name: str, today: date) -> None:
        self.name = name
        self.updated = datetime(today.year, today.month, today.day, tzinfo=UTC).isoformat()
        self.root = Element("feed", {"xmlns": "http://www.w3.org/2005/Atom", "xmlns:espi": "http://naesb.org/espi"})
        self._describe(self.root, "Gas usage", "")

    def entry(self, resource: str, link: str, *related: str) -> Element:
        entry = SubElement(self.root, "entry")
        self._describe(entry, resource, link)
        SubElement(entry, "link", rel="self", href=link)
        SubElement(entry, "link", rel="up", href=link.rpartition("/")[0])
        for other in related:
            SubElement(entry, "link", rel="related", href=other)
        return SubElement(SubElement(entry, "content"), f"espi:{resource}")

    def _describe(self, element: Element, title: str, link: str) -> None:
        SubElement(element, "id").text = uuid5(NAMESPACE_URL, f"citygate/{self.name}/{link}").urn
        SubElement(element, "title").text = title
        SubElement(element, "updated").text = self.updated


def _add(parent: Element, **leaves: object) -> None:
    for name, value in leaves.items():
        SubElement(parent, f"espi:{name}").text = str(value)
