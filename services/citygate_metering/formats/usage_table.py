"""Readings from a CSV, TSV or xlsx table of usage or of register reads."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import islice, pairwise
from unicodedata import normalize

from citygate_metering.domain.reads import DAY, ESTIMATED, TAMPER
from citygate_metering.formats.clock import WallClock
from citygate_metering.formats.table_columns import COLUMNS, GasColumn, gas_columns
from citygate_metering.formats.table_times import Times
from citygate_metering.formats.usage_file import FileReading, Source, quantity
from citygate_runtime.tables import TableRow, read_table
from citygate_runtime.tables.values import needs_mark
from citygate_schemas.errors import Refusal
from citygate_schemas.units import Unit, parse_unit

_NOT_GAS = re.compile(r"electric|water|sewer|steam|solar|\b(kwh|gal|gallons)\b", re.IGNORECASE)
_ESTIMATE = re.compile(r"(?<!not )\bestimat|^(e|est\.?)$", re.IGNORECASE)
_YES = ("yes", "y", "true", "1", "x", "e", "*")
_SAMPLE_ROWS = 200


def read(source: Source) -> Iterator[FileReading]:
    source.format = "table"
    table = read_table(source.path, COLUMNS, source.hints.table, source.name)
    column, *others = gas_columns(table, source)
    times = Times(table, source)
    rows = _Rows(source, times, column)
    for row in times.table:
        if _NOT_GAS.search(f"{row.text('commodity')} {row.text('unit')}"):
            source.skipped["rows of another commodity"] += 1
        elif sum(map(bool, row.cells)) == 1 and not re.match(r"[\d\W]*\d", "".join(row.cells)):
            source.skipped["lines of text"] += 1
        else:
            with source.row(row.line):
                yield from rows.readings(row)
                for name, unit in others:
                    with suppress(Refusal):
                        if unit and (number := row.number(name)):
                            source.other_totals[unit] = source.other_totals.get(unit, Decimal(0)) + number


class _Rows:
    def __init__(self, source: Source, times: Times, column: GasColumn) -> None:
        self.source, self.times, self.column = source, times, column
        self.clock = WallClock(source.hints.zone)
        self.is_register = column.name == "register" or (column.name == "value" and self._only_rises())
        self.unit = column.unit or source.hints.unit
        if self.unit is None and "unit" not in times.table.places and not self.is_register:
            raise Refusal(f"{source.name} does not state its unit; give it with --unit, such as --unit therm")
        has_marks = any(needs_mark(row.text(column.name)) for row in islice(times.table, _SAMPLE_ROWS))
        if has_marks and times.table.decimal_mark is None:
            name = source.name
            raise Refusal(f"the numbers of {name} could hold decimal or thousands marks; give --decimal point or comma")

    def _only_rises(self) -> bool:
        """A column headed just "value" is a register's if it has one time to a row, and never falls."""
        series = []
        for row in islice(self.times.table, _SAMPLE_ROWS):
            with suppress(Refusal, ValueError, ArithmeticError):
                written = self.times.instants(row)
                if (written.start and written.end) or row.text("days"):
                    return False
                series.append((written.meter, written.when.replace(tzinfo=None), row.number("value") or Decimal(0)))
        steps = [b[2] - a[2] for a, b in pairwise(sorted(series)) if a[0] == b[0]]
        rises = any(steps) and min(steps) >= 0
        meaning = "register readings" if rises else "usage"
        self.source.warn(f"the 'value' column is taken as {meaning}; head it 'reading' or 'usage' to settle that")
        return rises

    def readings(self, row: TableRow) -> list[FileReading]:
        meter, value = row.text("meter"), row.number(self.column.name)
        if value is None:
            raise Refusal(f"{row.table.heading(self.column.name)} is empty")
        reading = FileReading(row.line, meter, 0, 0, quantity(value), self._unit(row), _flags(row))
        if self.is_register:
            written = self.times.instants(row)
            if not (written.start and written.end):
                return [reading._replace(at=self.clock.instant(meter, written.when))]
            start, end = self._instants(meter, *self.times.span(row))
            previous = row.number("previous register")
            opening = [] if previous is None else [reading._replace(at=start, value=quantity(previous), flags=0)]
            return [*opening, reading._replace(at=end)]
        start, end = self._instants(meter, *self.times.span(row))
        if end <= start:
            raise Refusal("the period does not end after it starts")
        return [reading._replace(at=end, seconds=end - start)]

    def _instants(self, meter: str, start: datetime, end: datetime) -> tuple[int, int]:
        """An hour is an hour on the night that clocks change; a day is from midnight to midnight."""
        first = self.clock.instant(meter, start)
        if start.tzinfo is None and end.tzinfo is None and end - start < timedelta(seconds=DAY):
            return first, first + int((end - start).total_seconds())
        return first, self.clock.instant(f"{meter} end", end)

    def _unit(self, row: TableRow) -> Unit | None:
        if self.column.unit is None and row.text("unit"):
            stated: Unit | None = parse_unit(normalize("NFKC", row.text("unit")[:40]).rstrip("."))
        else:
            stated = self.column.unit
        if stated and self.source.hints.unit not in (None, stated):
            self.source.warn(f"the file states its unit, {stated.label}, so --unit was not used")
        if (stated or self.unit) is None and not self.is_register:
            raise Refusal("the row has no unit; give one with --unit")
        return stated or self.unit


def _flags(row: TableRow) -> int:
    marks = (row.text(column) for column in ("quality", "estimated", "notes", "commodity"))
    estimated = row.text("estimated").lower() in _YES or any(map(_ESTIMATE.search, marks))
    return ESTIMATED * estimated | TAMPER * (row.text("tamper").lower() in _YES)
