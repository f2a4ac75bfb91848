"""Readings from a Green Button (ESPI) feed. Entries come in any order, so a first pass follows their links."""

import sys
from bisect import bisect_right
from collections.abc import Iterator
from datetime import UTC, date
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from typing import NamedTuple

from citygate_metering.domain.cycles import local_day, midnight
from citygate_metering.domain.reads import DAY, ESTIMATED, HOUR
from citygate_metering.formats.file_units import BTU, JOULE, WATT_HOUR, Measure
from citygate_metering.formats.green_button_feed import Blocks, Feed, FeedEntry, survey
from citygate_metering.formats.usage_file import FileReading, NotUsage, Source, quantity
from citygate_metering.formats.xml_stream import Element, elements
from citygate_schemas.errors import Refusal
from citygate_schemas.money import plain
from citygate_schemas.units import Unit

_THERM, _FT3, _M3 = Measure(Unit.THERM), Measure(Unit.FT3), Measure(Unit.M3)
_MEASURES = {"169": _THERM, "119": _FT3, "120": _FT3, "42": _M3, "167": _M3, "132": BTU, "31": JOULE, "72": WATT_HOUR}
_GAS_SERVICE, _GAS_COMMODITY = "1", "7"
_UNSTATED = ("", "0")
_REGISTERS = ("1", "3", "9")
_ESTIMATES = ("8", "9", "12")
_LAST, _CURRENT = "overallConsumptionLastPeriod", "currentBillingPeriodOverAllConsumption"
_A_BILLING_PERIOD = 10 * DAY
_MILLISECONDS = range(10**12, 10**13)


class _Series(NamedTuple):
    """How to read the values of one MeterReading's blocks. `other` says what they are, if they are not read."""

    meter: str
    other: str
    unit: Unit | None
    scale: Decimal
    is_register: bool
    seconds: str
    quality: str
    in_watt_hours: bool = False


def read(source: Source) -> Iterator[FileReading]:
    source.format = "green-button"
    feed = survey(source)
    if not (feed.readings or feed.summaries):
        raise NotUsage(f"{source.name} is XML, but has no Green Button interval readings or usage summaries")
    found = False
    for reading in _intervals(feed, source) if feed.readings else ():
        found = True
        yield reading
    if not found:
        yield from _summaries(feed, source)


def _intervals(feed: Feed, source: Source) -> Iterator[FileReading]:
    runs = feed.blocks or [Blocks(sys.maxsize, "")]
    series = [_series_of(blocks, feed, source) for blocks in runs]
    _refuse_if_unusable(feed, series, source)
    series, orders = _of_one_kind(series, source), [blocks.order for blocks in runs]
    several = len({kind.meter for kind in series if not kind.other}) > 1
    first, last, total, following = sys.maxsize, 0, Decimal(0), ""
    for element in elements(source, ("interval", "IntervalReading")):
        kind = series[max(bisect_right(orders, element.order) - 1, 0)]
        if element.name == "interval":
            following = element.get("start")
        elif kind.other:
            source.skipped[kind.other] += 1
        else:
            with source.row(element.line):
                # A reading need not state its time: it then follows the one before, from the start of its block.
                stated = element.get("start", "timePeriod") or following
                start, end = _span(stated, element.get("duration", "timePeriod") or kind.seconds, kind)
                following = str(end)
                quality = element.get("quality", "ReadingQuality")
                reading = _reading(element.line, start, end, element.get("value"), quality, kind, source)
                if reading.seconds:
                    first, last = min(first, reading.at - reading.seconds), max(last, reading.at)
                    total += reading.value
                yield reading._replace(meter=kind.meter if several else "")
    _compare_with_register(feed, first, last, total, source)


def _summaries(feed: Feed, source: Source) -> Iterator[FileReading]:
    """Readings from the usage summaries, where a download of bills has each period's gas."""
    summaries = sorted(feed.summaries, key=lambda entry: entry.resource.get("start", "billingPeriod").zfill(20))
    # Some utilities give a bill's own gas as "current", and that of the bill before as "last".
    lags = [a.resource.get("value", _CURRENT) == b.resource.get("value", _LAST) != "" for a, b in pairwise(summaries)]
    figure = _CURRENT if 2 * sum(lags) > len(lags) else _LAST
    summaries = [entry for entry in summaries if entry.resource.get("value", figure)]
    series = []
    for summary, own, _ in summaries:
        stated = {f"ReadingType/{leaf}": summary.get(leaf, figure) for leaf in ("uom", "powerOfTenMultiplier")}
        stated["ReadingType/commodity"] = summary.get("commodity")
        point = feed.usage_point(own, summary.order)
        series.append(_series(Element("ReadingType", summary.line, stated), point, source))
    _refuse_if_unusable(Feed(), series, source)
    several = len({kind.meter for kind in series if not kind.other}) > 1
    for (summary, *_), kind in zip(summaries, series, strict=True):
        if not kind.other:
            source.warn("the file has no gas readings, so the totals of its bill summaries are taken")
            with source.row(summary.line):
                span = _span(summary.get("start", "billingPeriod"), summary.get("duration", "billingPeriod"), kind)
                value, quality = summary.get("value", figure), summary.get("qualityOfReading")
                reading = _reading(summary.line, *span, value, quality, kind, source)
                yield reading._replace(meter=kind.meter if several else "")
        elif not feed.readings:
            source.skipped[kind.other] += 1


def _series_of(blocks: Blocks, feed: Feed, source: Source) -> _Series:
    point = feed.usage_point(blocks.link, blocks.order)
    types = feed.reading_types(blocks) or [Element("ReadingType", 0, {})]
    possible = [_series(kind, point, source) for kind in types]
    gas = [kind for kind in possible if not kind.other]
    gas = [kind for kind in gas if not kind.in_watt_hours] or gas
    is_all_gas = [_service(entry) for entry in feed.entries["UsagePoint"]] == [_GAS_SERVICE]
    if len(gas) > 1 or (gas and len(possible) > 1 and not (is_all_gas and len(feed.entries["MeterReading"]) < 2)):
        raise Refusal(f"{source.name} has several ReadingTypes, and its links do not say which its readings have")
    return (gas or possible)[0]


def _service(point: FeedEntry | None) -> str:
    return point.resource.get("kind", "ServiceCategory") if point else ""


def _series(kind: Element, point: FeedEntry | None, source: Source) -> _Series:
    uom, commodity, service = kind.get("uom"), kind.get("commodity"), _service(point)
    says_gas = service == _GAS_SERVICE or commodity == _GAS_COMMODITY or uom == "169"
    other = "readings of another commodity or measure"
    if uom not in (*_MEASURES, *_UNSTATED):
        other = f"readings in unit {uom[:10]} (uom), which is not one of gas" if says_gas else other
    elif uom == "72":  # electricity's own unit, so nothing may say otherwise
        other = (
            "" if says_gas and service in ("", _GAS_SERVICE) and commodity in (*_UNSTATED, _GAS_COMMODITY) else other
        )
    elif says_gas or (not service and commodity in _UNSTATED and uom != "31"):
        other = ""
    power = kind.get("powerOfTenMultiplier") or "0"
    if not (power.lstrip("+-").isdecimal() and len(power) < 4 and abs(int(power)) <= 12):
        raise Refusal(f"{source.name}, line {kind.line}: {power[:20]!r} is not a power of ten from -12 to 12")
    if uom == "169" and int(power) > 1:
        source.warn(f"each value is taken as {10 ** int(power):,} therms, as the file says; check that against a bill")
    unit, scale = _MEASURES.get(uom) or (source.hints.unit, Decimal(1))
    return _Series(
        meter=point.own.rpartition("/")[2] or f"#{point.resource.order}" if point else "",
        other=other,
        unit=unit,
        scale=scale.scaleb(int(power)),
        is_register=kind.get("accumulationBehaviour") in _REGISTERS,
        seconds=kind.get("intervalLength"),
        quality=kind.get("defaultQuality"),
        in_watt_hours=uom == "72",
    )


def _of_one_kind(series: list[_Series], source: Source) -> list[_Series]:
    """The series to read, where a feed gives one meter's gas both as volume and as energy."""
    energy = (source.hints.unit or source.hints.prefer or Unit.THERM).is_energy

    def rank(kind: _Series) -> tuple[bool, bool]:
        return bool(kind.unit and kind.unit.is_energy != energy), kind.in_watt_hours

    gas = sorted((kind for kind in series if not kind.other and kind.unit), key=rank, reverse=True)
    best = {kind.meter: rank(kind) for kind in gas}
    return [
        kind._replace(other="readings of the same gas in another unit")
        if not kind.other and kind.unit and rank(kind) > best[kind.meter]
        else kind
        for kind in series
    ]


def _refuse_if_unusable(feed: Feed, series: list[_Series], source: Source) -> None:
    faults = []
    if any(not kind.other and kind.unit is None for kind in series):
        faults.append("it states no unit (uom), which --unit can give")
    if feed.readings > 2 and len(feed.starts) == 1 and "" not in feed.starts and len(set(series)) == 1:
        faults.append(f"all {feed.readings} readings start at the same instant")
    if faults:
        raise Refusal(f"{source.name} cannot be used: {', and '.join(faults)}")


def _span(start: str, duration: str, kind: _Series) -> tuple[int, int]:
    at, seconds = int(_number(start, "start")), int(_number(duration or "0", "duration"))
    if seconds < (0 if kind.is_register else 1):
        raise Refusal("the reading has no duration")
    at = at // 1000 if at in _MILLISECONDS else at
    return at, at + seconds + (seconds % 60 == 59)  # 3,599 seconds are an hour


def _reading(line: int, start: int, end: int, value: str, quality: str, kind: _Series, source: Source) -> FileReading:
    if end - start >= _A_BILLING_PERIOD or (end - start >= DAY - HOUR and start % DAY == 0):
        start, end = (midnight(_date_meant(instant), source.hints.zone) for instant in (start, end))
    gas = quantity(_number(value, "value") * kind.scale)
    flags = ESTIMATED if (quality or kind.quality) in _ESTIMATES else 0
    return FileReading(line, "", end, 0 if kind.is_register else end - start, gas, kind.unit, flags)


def _number(text: str, what: str) -> Decimal:
    try:
        if (number := Decimal(text)).is_finite() and abs(number.adjusted()) < 30:
            return number
    except InvalidOperation:
        pass
    raise Refusal(f"the reading's {what} is {'not a number' if text else 'missing'}")


def _date_meant(instant: int) -> date:
    """The date that a midnight stands for, in UTC or in the Americas, give or take a clock change."""
    return local_day(instant + 2 * HOUR, UTC)


def _compare_with_register(feed: Feed, first: int, last: int, total: Decimal, source: Source) -> None:
    def near(instant: int, side: str) -> Decimal | None:
        found = (v for (at, which), v in feed.registers.items() if which == side and abs(at - instant) < 2 * DAY)
        return next(found, None)

    opening, closing = near(first, "previous"), near(last, "current")
    if opening is not None and closing is not None and abs(closing - opening - total) > total / 50:
        source.warn(
            f"the readings add up to {plain(total)}, but over the same dates the register in the bill summaries moves "
            f"{plain(closing - opening)}; estimates that were billed again may be counted twice"
        )
