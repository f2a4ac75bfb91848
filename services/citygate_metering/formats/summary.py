"""What a usage file adds up to. Its readings are sorted on disk, so memory does not grow with the file."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, tzinfo
from decimal import Decimal
from itertools import chain, pairwise
from zoneinfo import ZoneInfo

from citygate_metering.domain.consumption import Span
from citygate_metering.domain.cycles import local_day
from citygate_metering.domain.grouping import GroupedPeriod, as_periods
from citygate_metering.domain.meters import Dials
from citygate_metering.domain.reads import ADJUSTED, DAY, ESTIMATED, HOUR, MeterRead
from citygate_metering.domain.validation import FlowLimits, validate
from citygate_metering.formats.usage_file import FileReading, Source
from citygate_schemas.errors import Refusal
from citygate_schemas.money import plain
from citygate_schemas.units import Unit, convert

MAX_METERS_LISTED = 20
_ZONES = ("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Anchorage")
_ROLLOVER_PERCENT = Decimal(25)
_RANK = f"(flags & {ADJUSTED}) - (flags & {ESTIMATED})"
_INSIDE = "readings that lie inside a longer one are not counted again"


@dataclass
class Summary:
    """A usage file's totals and periods. `periods` is empty if the file has several meters at one time."""

    unit: Unit
    readings: int = 0
    repeats: int = 0
    quantity: Decimal = Decimal(0)
    meter_count: int = 0
    meters: list[str] = field(default_factory=list)
    periods: list[GroupedPeriod] = field(default_factory=list)


def summarize(source: Source, readings: Iterable[FileReading], dials: int | None = None) -> Summary:
    with closing(sqlite3.connect("")) as spool:
        summary = _spool(spool, source, readings)
        for (meter,) in spool.execute("SELECT DISTINCT meter FROM reads ORDER BY meter"):
            spans = _intervals(spool, meter, source)
            if (first := next(spans, None)) is None:
                spans = _register_steps(spool, meter, source, dials)
                first = next(spans, None)
            periods = list(as_periods(chain([first], spans), _zone_of(first, source.hints.zone))) if first else []
            summary.quantity += sum(period.quantity for period in periods)
            summary.meter_count += 1
            if summary.meter_count <= MAX_METERS_LISTED:
                summary.meters += [meter] if meter else []
                summary.periods += periods
    summary.periods.sort(key=lambda period: period.start)
    if summary.meter_count > MAX_METERS_LISTED or any(a.end > b.start for a, b in pairwise(summary.periods)):
        summary.periods = []
    return summary


def _spool(spool: sqlite3.Connection, source: Source, readings: Iterable[FileReading]) -> Summary:
    spool.execute(
        "CREATE TABLE reads (meter, is_interval, start, negative_length, value, flags, line,"
        " PRIMARY KEY (meter, is_interval, start, negative_length, value)) WITHOUT ROWID"
    )
    summary = None
    for line, meter, at, seconds, value, stated, flags in readings:
        if (unit := stated or source.hints.unit) is None:
            raise Refusal(f"{source.name} does not state its unit; give it with --unit, such as --unit ccf")
        summary = summary or Summary(unit)
        if unit.is_energy != summary.unit.is_energy:
            source.reject(line, f"{unit.label} cannot be added to the {summary.unit.label} of the rows before")
            continue
        amount = str(plain(convert(value, unit, summary.unit)))
        row = (meter, seconds > 0, at - seconds, -seconds, amount, flags, line)
        is_new = spool.execute("INSERT OR IGNORE INTO reads VALUES (?, ?, ?, ?, ?, ?, ?)", row).rowcount
        summary.readings += is_new
        summary.repeats += not is_new
        if seconds and value and not is_new and source.format == "table":
            source.warn(
                "rows with the same time and quantity count once; if they differ, add a 'Time' or 'Meter' column"
            )
    if summary is None:
        raise source.refusal_for_no_gas()
    return summary


def _intervals(spool: sqlite3.Connection, meter: str, source: Source) -> Iterator[Span]:
    """A meter's intervals. A total stands for finer readings inside it; of rivals, the best and first counts."""
    last: Span | None = None
    last_line = last_rank = 0
    query = (
        f"SELECT start, start - negative_length, value, flags, line, {_RANK} AS rank FROM reads"
        " WHERE meter = ? AND is_interval = 1 ORDER BY start, negative_length, rank DESC, line"
    )
    for start, end, value, flags, line, rank in spool.execute(query, [meter]):
        span = Span(start, end, Decimal(value), True, bool(flags & ESTIMATED))
        if last and (start, end) == (last.start, last.end):
            if rank == last_rank:
                source.reject(line, f"line {last_line} gives another quantity for the same time")
        elif last and _lies_in(span, last):
            source.warn(_INSIDE)
        else:
            if last and _lies_in(last, span):
                source.warn(_INSIDE)
            elif last:
                if last.end - start > DAY:
                    source.warn(f"the period of line {line} overlaps the one before it")
                yield last
            last, last_line, last_rank = span, line, rank
    if last:
        yield last


def _lies_in(part: Span, whole: Span) -> bool:
    """Whether one span is inside another. A day counted in another zone may stick out of a billing period."""
    if whole.start <= part.start and part.end <= whole.end:
        return True
    is_a_day = part.end - part.start <= DAY + HOUR < (whole.end - whole.start) // 2
    return is_a_day and whole.start <= (part.start + part.end) // 2 < whole.end


def _register_steps(spool: sqlite3.Connection, meter: str, source: Source, dials: int | None) -> Iterator[Span]:
    """The gas between a meter's register reads, from the first and last read of each hour."""
    hours = "SELECT {}(start) FROM reads WHERE meter = ?1 AND is_interval = 0 GROUP BY start / 3600"
    query = (
        f"SELECT start, value, flags, {_RANK} AS rank FROM reads WHERE meter = ?1 AND is_interval = 0"
        f" AND start IN ({hours.format('min')} UNION {hours.format('max')}) ORDER BY start, rank"
    )
    rivals = spool.execute(query, [meter]).fetchall()
    best = {at: rank for at, _, _, rank in rivals}
    rows = [(at, value, flags) for at, value, flags, rank in rivals if rank == best[at]]
    reads = [MeterRead(at, 0, Decimal(value)) for at, value, _ in rows]
    estimated = {at for at, _, flags in rows if flags & ESTIMATED}
    register = Dials(dials or _dials_that_rolled_over(reads, source), _ROLLOVER_PERCENT)
    valid = validate(reads, (), FlowLimits(register))
    for finding in valid.findings:
        source.warn(f"the read of {local_day(finding.at, source.hints.zone)} is left out: {finding.detail}")
    for a, b in pairwise(valid.registers):
        yield Span(a.at, b.at, register.advance(a.value, b.value) or Decimal(0), estimated=b.at in estimated)


def _dials_that_rolled_over(reads: list[MeterRead], source: Source) -> int | None:
    for a, b in pairwise(reads):
        number = len(str(int(a.value)))
        if number >= 3 and b.value < a.value and Dials(number, _ROLLOVER_PERCENT).advance(a.value, b.value) is not None:
            source.warn(f"{a.value} to {b.value} is taken as a {number}-dial register rolling over; --dials settles it")
            return number
    return None


def _zone_of(first: Span, usual: tzinfo) -> tzinfo:
    """The zone in which a download's days are counted: the one in which it starts at midnight."""
    zones = (usual, UTC, *map(ZoneInfo, _ZONES))
    return next((zone for zone in zones if datetime.fromtimestamp(first.start, zone).time() == time()), usual)
