"""Readings from CMEP MEPMD01 records (California Metering Exchange Protocol 1.20)."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal, InvalidOperation

from citygate_metering.domain.reads import ADJUSTED, DAY, ESTIMATED
from citygate_metering.formats.clock import WallClock
from citygate_metering.formats.file_units import BTU, measure_in, watt_hours_in
from citygate_metering.formats.usage_file import FileReading, Source, quantity
from citygate_runtime.tables.text import text_rows
from citygate_schemas.errors import Refusal
from citygate_schemas.periods import add_months
from citygate_schemas.units import Unit

_HEADER_FIELDS = 14
_PURPOSES = ("OK", "RESEND", "SUMMARY", "HISTORY", "PROFILE")
_COUNTS = ("PULSE", "GAS")  # GASREG is the dials, in the meter's own unit
_COMMODITIES = {"W": "water", "E": "electricity", "S": "steam"}
_FLAGS = {"E": ESTIMATED, "A": ADJUSTED}


def read(source: Source, separator: str) -> Iterator[FileReading]:
    """The gas readings of a CMEP file. `separator` is a comma, unless a spreadsheet saved it with another."""
    source.format = "cmep"
    clock = WallClock(source.hints.zone if source.hints.cmep_local_time else UTC)
    others: dict[str, list[int]] = {}
    wants_energy = (source.hints.unit or source.hints.prefer or Unit.THERM).is_energy
    wanted = _given_both_ways(source, separator, wants_energy)
    for line, fields in _records(source, separator):
        if fields[0].upper() != "MEPMD01":
            source.skipped["lines that are not MEPMD01 records"] += 1
            continue
        if any(series in wanted and is_energy != wants_energy for series, is_energy in _series(fields)):
            source.skipped["records of the same gas in another unit"] += 1
            continue
        with source.row(line):
            triples = _triples(fields)
            if fields[9].upper() == "G":
                yield from _readings(source, line, fields, triples, clock)
            else:
                others.setdefault(_COMMODITIES.get(fields[9].upper(), "other commodities"), []).append(len(triples))
    if others:
        counts = [count for records in others.values() for count in records]
        source.skipped[f"records with {sum(counts)} reads of {' and '.join(others)}"] = len(counts)


def _records(source: Source, separator: str) -> Iterator[tuple[int, list[str]]]:
    for line, fields in text_rows(source.path, source.encoding, separator):
        if len(fields) > _HEADER_FIELDS and fields[9].upper() in _PURPOSES:
            del fields[8 if fields[7] else 7]  # some head-ends give the meter two fields
        if any(fields):
            yield line, fields


def _given_both_ways(source: Source, separator: str, wants_energy: bool) -> set[int]:
    """In a file of both volume and energy, the series of the kind that is wanted."""

    def all_series() -> Iterator[tuple[int, bool]]:
        return (series for _, fields in _records(source, separator) for series in _series(fields))

    if len({is_energy for _, is_energy in all_series()}) < 2:
        return set()
    return {series for series, is_energy in all_series() if is_energy == wants_energy}


def _series(fields: list[str]) -> Iterator[tuple[int, bool]]:
    """A gas record's meter and times, hashed, and whether it counts energy. A feed may give the volume as well."""
    if len(fields) > _HEADER_FIELDS and fields[9].upper() == "G":
        units = fields[10].upper()
        if measure := measure_in(units.removesuffix("REG")):
            yield hash((fields[7] or fields[5], units.endswith("REG"), *fields[12:15])), measure.unit.is_energy


def _triples(fields: list[str]) -> list[list[str]]:
    if len(fields) < _HEADER_FIELDS or not fields[13].isdecimal():
        raise Refusal("the record is cut short, or has no count of reads")
    count, body = int(fields[13][:9]), fields[_HEADER_FIELDS:]
    if len(body) < 3 * count or any(body[3 * count + 1 :]):  # one more field is the CRC
        raise Refusal(f"the record announces {count} reads, but holds {len(body) // 3}")
    return [body[3 * n : 3 * n + 3] for n in range(count)]


def _readings(
    source: Source, line: int, fields: list[str], triples: list[list[str]], clock: WallClock
) -> Iterator[FileReading]:
    meter, units, interval = fields[7] or fields[5], fields[10].upper(), fields[12].zfill(8)
    is_register = units.endswith("REG")
    name = units.removesuffix("REG")
    measure = BTU if name == "BTU" else measure_in(name) or watt_hours_in(name)
    if measure is None and name not in _COUNTS:
        raise Refusal(f"{fields[10][:20]!r} is not a unit of gas")
    unit, scale = measure or (None, Decimal(1))
    constant = _number(fields[11] or "1")
    if not constant:
        raise Refusal("the record's constant is zero; leave it empty, or give 1")
    if is_register and constant != 1:
        source.warn("registers are multiplied by their records' constant, so their meters need no multiplier for it")
    at: int | None = None
    for stamp, flag, value in triples:
        with source.row(line):
            if not stamp and at is None:
                raise Refusal("the first read has no time")
            before = at
            at = clock.instant(meter, _moment(stamp)) if stamp else _shifted(at or 0, interval, 1, clock.zone)
            if flag.upper().startswith("N"):
                source.skipped["reads flagged as having no value"] += 1
                continue
            seconds = 0 if is_register else at - _start(at, before, interval, clock.zone)
            flags = _FLAGS.get(flag[:1].upper(), 0)
            yield FileReading(line, meter, at, seconds, quantity(_number(value) * constant * scale), unit, flags)


def _moment(stamp: str) -> datetime:
    if len(stamp) != 12 or not stamp.isdecimal():
        raise Refusal(f"{stamp[:20]!r} is not a time written as CCYYMMDDHHMM")
    day = datetime.fromisoformat(stamp[:8])
    return day + timedelta(hours=int(stamp[8:10]), minutes=int(stamp[10:]))


def _start(at: int, before: int | None, interval: str, zone: tzinfo) -> int:
    """Where a reading's interval starts. For a monthly read, which may be days off, that is the read before."""
    start = _shifted(at, interval, -1, zone)
    return before if before and interval[:2] != "00" and abs(before - start) < 10 * DAY else start


def _shifted(at: int, interval: str, sign: int, zone: tzinfo) -> int:
    """One interval, MMDDHHMM, later or earlier. Months and days follow the calendar; hours are always an hour."""
    if len(interval) != 8 or not interval.isdecimal() or not int(interval):
        raise Refusal(f"{interval[:20]!r} is not an interval written as MMDDHHMM")
    months, days, hours, minutes = (sign * int(interval[n : n + 2]) for n in range(0, 8, 2))
    if months or days:
        moment = datetime.fromtimestamp(at, zone)
        day = add_months(moment.date(), months) + timedelta(days=days)
        at = int(datetime.combine(day, moment.timetz()).timestamp())
    return at + hours * 3600 + minutes * 60


def _number(text: str) -> Decimal:
    try:
        return Decimal(text.upper().replace("D", "E"))
    except InvalidOperation:
        raise Refusal(f"{text[:20]!r} is not a number") from None
