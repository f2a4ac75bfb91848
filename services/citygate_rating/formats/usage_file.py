"""Streams a table of usage for a what-if study."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, cast

from citygate_runtime.tables import ColumnSpec, Table, TableRow, read_table
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import Unit, parse_unit
from citygate_tariff import BillingInput, RateBook
from citygate_tariff.headings import unit_in
from citygate_tariff.terms import terms_in

_MAX_PROBLEMS = 50
_CLASSES = ("residential", "commercial", "industrial")
_YEARS = range(1900, 2200)
_COLUMNS = {
    "from": ColumnSpec("date", ("start", "start date", "from date", "period start"), required=True),
    "to": ColumnSpec("date", ("end", "end date", "to date", "period end"), required=True),
    "usage": ColumnSpec("number", ("quantity", "use", "consumption", "dth", "therms", "ccf", "mcf"), required=True),
    "account": ColumnSpec(aliases=("account number", "customer")),
    "schedule": ColumnSpec(aliases=("rate", "rate schedule")),
    "unit": ColumnSpec(aliases=("units", "uom")),
    "service_class": ColumnSpec(aliases=("class",)),
    "jurisdiction": ColumnSpec(),
}


class RowDefaults(NamedTuple):
    """The values for what a file's rows leave out."""

    schedule: str | None
    terms: dict[str, str]
    unit: Unit | None


def read_usage(
    path: Path, name: str, options: TableOptions, book: RateBook, defaults: RowDefaults
) -> Iterator[tuple[str, BillingInput]]:
    """Each row's account and period. A column named for a term gives that term. Bad rows refuse the file."""
    terms = terms_in(book)
    term_columns = {key: ColumnSpec("text" if term.kind == "choice" else term.kind) for key, term in terms.items()}
    table = read_table(path, term_columns | _COLUMNS, options, name)
    reader = _Reader(table, book, [key for key in terms if key in table.places], defaults)
    problems, count = [], 0
    for row in table:
        try:
            period = reader.period(row)
        except Refusal as refusal:
            problems.append(f"line {row.line}: {refusal}")
            if len(problems) == _MAX_PROBLEMS:
                break
            continue
        count += 1
        if not problems:
            yield row.text("account") or f"line {row.line}", period
    if problems or not count:
        raise Refusal(f"{name} has bad rows" if problems else f"{name} has no rows of usage", problems)


class _Reader:
    def __init__(self, table: Table, book: RateBook, terms: list[str], defaults: RowDefaults) -> None:
        self._terms, self._defaults = terms, defaults
        self._unit = unit_in(table.heading("usage")) or defaults.unit
        self._schedules = {each.casefold(): each for each in book.schedules}
        if not self._unit and "unit" not in table.places:
            raise Refusal(f"{table.name} does not state its unit; give it with --unit")
        if not defaults.schedule and "schedule" not in table.places:
            raise Refusal(f"{table.name} has no schedule column; name the customers' present one with --schedule")

    def period(self, row: TableRow) -> BillingInput:
        cells = row.values()
        start, end, usage = cast(date, cells["from"]), cast(date, cells["to"]), cast(Decimal, cells["usage"])
        if not (start < end and start.year in _YEARS and end.year in _YEARS):
            raise Refusal(f"the period must end after it starts, in the years 1900 to 2199: {start} to {end}")
        if usage < 0:
            raise Refusal(f"usage must be zero or more, not {usage}")
        named = row.text("schedule") or self._defaults.schedule or ""
        if named.casefold() not in self._schedules:
            raise Refusal(f"there is no schedule {named!r}; the schedules are {', '.join(self._schedules.values())}")
        service_class = row.text("service_class").lower() or _CLASSES[0]
        if service_class not in _CLASSES:
            raise Refusal(f"the class must be one of {', '.join(_CLASSES)}, not {row.text('service_class')!r}")
        unit = parse_unit(row.text("unit")) if row.text("unit") or not self._unit else self._unit
        values = self._defaults.terms | {name: str(cells[name]) for name in self._terms if name in cells}
        terms = _terms(self._schedules[named.casefold()], tuple(values.items()))
        rates_on = cast(date | None, cells.get("rates_on"))
        return BillingInput(start, end, usage, unit, terms, None, rates_on, row.text("jurisdiction"), service_class)


@lru_cache(maxsize=256)
def _terms(schedule: str, values: tuple[tuple[str, str], ...]) -> tuple[Terms]:
    return (Terms(start=date.min, schedule=schedule, values=dict(values)),)
