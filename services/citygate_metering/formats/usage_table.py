"""Readings from a CSV, TSV or xlsx table of usage or of register reads."""

import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice, pairwise

from citygate_metering.domain.reads import DAY, ESTIMATED, TAMPER
from citygate_metering.formats.file_units import (
    AFTER_A_NUMBER,
    WATT_HOURS,
    Measure,
    measure_in,
    names_gas,
    other_words,
    watt_hours_in,
)
from citygate_metering.formats.table_clock import TableClock
from citygate_metering.formats.table_columns import (
    COLUMNS,
    IF_GAS,
    GasColumn,
    gas_columns,
    holds_usage,
    is_all_gas,
    may_be_an_average,
)
from citygate_metering.formats.table_subjects import with_subjects
from citygate_metering.formats.table_times import Times
from citygate_metering.formats.usage_file import FileReading, NotUsage, Source, quantity
from citygate_runtime.tables import NoHeader, Table, TableRow, read_tables
from citygate_runtime.tables.values import needs_mark
from citygate_schemas.errors import Refusal
from citygate_schemas.units import parse_unit

_NOT_GAS = re.compile(r"electric|water|sewer|steam|solar|\b(elec|[km]?wh|kw|k?gal|gallons)\b", re.IGNORECASE)
_ESTIMATE = re.compile(r"(?<!not )\bestimat|^(e|est\.?|calculated( read(ing)?)?)$", re.IGNORECASE)
_CANCELLED = re.compile(r"cancell?ed|void(ed)?|reversed", re.IGNORECASE)
_TOTALS = re.compile(r"(grand |sub)?total|average|avg\b", re.IGNORECASE)
_A_TOTAL = re.compile(r"\b\d[\d,.]*\b")  # in "Total usage: 100 therms", 100 is no part of the unit
_SPEAKS_OF_UNITS = {"unit", "units", "uom", "usage", "consumption", "use", "values", "readings"}
_YES = ("yes", "y", "true", "1", "x", "e", "*")
_SAMPLE_ROWS = 200


def read(source: Source) -> Iterator[FileReading]:
    """The readings of a table, or of a workbook, which may have a sheet for each year or commodity."""
    source.format = "table"
    try:
        tables = read_tables(source.path, COLUMNS, source.hints.table, source.name, suits=holds_usage)
    except NoHeader:
        raise NotUsage(str(NoHeader(source.name, "Read Date,Usage (therms)"))) from None
    first, *others = [t for t in tables if "gas" in t.sheet.lower() or not _NOT_GAS.search(t.sheet)] or tables
    alike = [table for table in others if table.is_headed_like(first)]
    for table in (first, *alike):
        source.sheet = table.sheet if alike else ""
        yield from _readings(table, source)
    source.sheet = ""
    for table in filter(holds_usage, others):
        if not table.is_headed_like(first):
            source.warn(f"sheet {table.sheet!r} is left out, since its columns are not those of {first.sheet!r}")


def _readings(table: Table, source: Source) -> Iterator[FileReading]:
    column, *others = gas_columns(table, source)
    times = Times(with_subjects(table, source), source)
    rows = _Rows(source, times, column)
    labels = {title[0] for title in table.titles if not title[0][:1].isdigit()}
    for row in times.table:
        filled = list(filter(None, row.cells))
        if rows.is_another_commodity(row):
            source.skipped["rows of another commodity"] += 1
        elif _CANCELLED.fullmatch(row.text("quality")):
            source.skipped["cancelled rows"] += 1
        elif _is_text(filled, labels):
            source.skipped["lines of text"] += 1
        else:
            with source.row(row.line):
                yield from rows.readings(row)
                for name, measure in others:
                    with suppress(Refusal):
                        if measure and measure.scale == 1 and (number := row.number(name)):
                            totals = source.other_totals
                            totals[measure.unit] = totals.get(measure.unit, Decimal(0)) + number


def _is_text(filled: list[str], labels: set[str]) -> bool:
    """Whether a row is a remark, a line of totals, or a title that comes again over a second table."""
    if len(filled) == 1:
        return not re.match(r"[\d\W]*\d", filled[0])
    return bool(_TOTALS.match(filled[0])) or (len(filled) == 2 and filled[0] in labels)


class _Rows:
    def __init__(self, source: Source, times: Times, column: GasColumn) -> None:
        self.source, self.times, self.column = source, times, column
        self.clock = TableClock(times, source, column.name)
        self.is_register = column.name == "register" or (column.name == "value" and self._only_rises())
        table, asked = times.table, source.hints.unit
        texts = [row.text(column.name) for row in islice(table, _SAMPLE_ROWS)]
        self.measure: Measure | None = None
        if not (column.measure or "unit" in table.places or any(map(AFTER_A_NUMBER.search, texts))):
            self.measure = _measure_in_titles(table, column.name)
            if not (self.measure or asked or self.is_register):
                raise Refusal(f"{source.name} does not state its unit; give it with --unit, such as --unit therm")
        # Beside rows in a unit of gas, those in kWh are electricity, whatever the title says.
        units = (row.text("unit") for row in table) if "unit" in table.places else ()
        self.is_all_gas = not any(map(measure_in, units)) and is_all_gas(table, column.name)
        codes = (row.text("commodity") for row in islice(table, _SAMPLE_ROWS))
        self.other_codes = ("W", "E", "S") if "G" in codes else ()
        self.may_be_an_average = may_be_an_average(table, column.name)
        if any(map(needs_mark, texts)) and table.decimal_mark is None:
            name = source.name
            raise Refusal(f"the numbers of {name} could hold decimal or thousands marks; give --decimal point or comma")

    def is_another_commodity(self, row: TableRow) -> bool:
        commodity, unit = row.text("commodity"), row.text("unit")
        if commodity in self.other_codes:
            return True
        if names_gas(commodity):
            return bool(_NOT_GAS.search(WATT_HOURS.sub("", unit)))
        if not self.is_all_gas and self.column.name == "watt hours":
            return True
        return bool(_NOT_GAS.search(f"{commodity} {WATT_HOURS.sub('', unit) if self.is_all_gas else unit}"))

    def _only_rises(self) -> bool:
        """Whether a column headed just "value" is a register's: it has one time to a row, and never falls."""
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
        unit, scale = self._measure(row) or (None, Decimal(1))
        reading = FileReading(row.line, meter, 0, 0, quantity(value * scale), unit, _flags(row))
        if self.is_register:
            return self._registers(row, reading, scale)
        opens, closes = self.times.span(row)
        if not value and self.clock.is_skipped(opens):
            return []
        start, end = self.clock.span(meter, opens, closes)
        if end <= start:
            raise Refusal("the period does not end after it starts")
        if self.may_be_an_average and end - start > 2 * DAY:
            heading = row.table.heading(self.column.name)
            raise Refusal(f"{heading!r} is a day's use, but the row is for longer; add a column of each period's use")
        return [reading._replace(at=end, seconds=end - start)]

    def _registers(self, row: TableRow, reading: FileReading, scale: Decimal) -> list[FileReading]:
        if row.text("multiplier") and row.number("multiplier") != 1:
            self.source.warn("the readings are taken as dials; the file's multiplier is not applied to them")
        written, previous = self.times.instants(row), row.number("previous register")
        if not (written.start and written.end) and (previous is None or self.times.step or written.start):
            return [reading._replace(at=self.clock.instant(reading.meter, written.when))]
        start, end = self.clock.span(reading.meter, *self.times.span(row))
        opening = [] if previous is None else [reading._replace(at=start, value=quantity(previous * scale), flags=0)]
        return [*opening, reading._replace(at=end)]

    def _measure(self, row: TableRow) -> Measure | None:
        stated, asked = self.column.measure, self.source.hints.unit
        if suffix := AFTER_A_NUMBER.search(row.text(self.column.name)):
            stated = measure_in(suffix[0])
        elif stated is None and (cell := row.text("unit")[:60]):
            stated = measure_in(cell) or watt_hours_in(cell) or Measure(parse_unit(cell.rstrip(".")))
        stated = stated or self.measure
        if stated and stated.scale != 1:
            self.source.warn(f"the file's quantities are converted to {stated.unit.label}")
        if stated and asked not in (None, stated.unit):
            self.source.warn(f"the file states its unit, {stated.unit.label}, so --unit was not used")
        if not (stated or asked or self.is_register):
            raise Refusal("the row has no unit; give one with --unit")
        return stated or (Measure(asked) if asked else None)


def _measure_in_titles(table: Table, column: str) -> Measure | None:
    """The unit that a title states, as in "UOM,Therms" or "Daily usage in Ccf"."""
    titles = (" ".join(cells) for cells in table.titles)
    of_units = [title for title in titles if other_words(title) & _SPEAKS_OF_UNITS]
    of_units = [_A_TOTAL.sub(" ", title) if "total" in other_words(title) else title for title in of_units]
    stated = set(filter(None, map(measure_in, of_units)))
    if not stated and (stated := set(filter(None, map(watt_hours_in, of_units)))) and not is_all_gas(table, column):
        raise NotUsage(f"{table.name} holds no gas readings: its title says kWh; {IF_GAS}")
    return stated.pop() if len(stated) == 1 else None


def _flags(row: TableRow) -> int:
    marks = (row.text(column) for column in ("quality", "estimated", "notes", "commodity"))
    estimated = row.text("estimated").lower() in _YES or any(map(_ESTIMATE.search, marks))
    return ESTIMATED * estimated | TAMPER * (row.text("tamper").lower() in _YES)
