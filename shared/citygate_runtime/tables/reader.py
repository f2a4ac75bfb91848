"""Finds a table's header, and streams its rows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from itertools import islice, pairwise, takewhile, zip_longest
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import ValidationError

from citygate_runtime.tables import values, workbook
from citygate_runtime.tables.text import SEPARATORS, detect_encoding, text_rows
from citygate_schemas.errors import Refusal, validation_problems
from citygate_schemas.table_options import DateOrder, DecimalMark, TableOptions
from citygate_schemas.units import find_unit

T = TypeVar("T")
Rows = Callable[[], Iterator[tuple[int, list[str]]]]

MAX_TITLE_ROWS = 50
MAX_PROBLEMS = 50
MAX_COLUMNS = 1000
_MAX_LINES_BEFORE_HEADER = 1000
_FOOTER = re.compile(r"(grand |sub)?totals?:?|end of (report|file|data)\.?|```", re.IGNORECASE)
DAY_HEADINGS = ("day", "dy", "da", "dd", "day of month")
_YEAR_AND_MONTH = ("year", "yr", "yyyy"), ("month", "mo", "mon", "mm")
_OTHER_UNITS = re.compile(r"[$%]|usd|days|[km]?wh|[gm]j|(°|deg(rees)?) ?[fc]|[fc]", re.IGNORECASE)


class NoHeader(Refusal):
    """The table's rows have no headings over them."""

    def __init__(self, name: str, example: str) -> None:
        such_as = f", such as: {example}" if example else ""
        super().__init__(f"{name} has no header; add a first line that names its columns, in their order{such_as}")


@dataclass(frozen=True)
class ColumnSpec:
    """A column's kind, and its other headings. Case, spacing, punctuation and a note in brackets do not matter.

    `score` takes the place of headings: the highest above 0 wins. `suffix` may follow a number, as a unit does.
    """

    kind: Literal["text", "number", "date"] = "text"
    aliases: Sequence[str] = ()
    required: bool = False
    score: Callable[[str], int] | None = None
    suffix: re.Pattern[str] | None = None

    @cached_property
    def ranks(self) -> dict[str, int]:
        return {_squeezed(alias): rank for rank, alias in reversed(list(enumerate(self.aliases, 1)))}


@lru_cache(maxsize=1024)
def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", heading.lower()).strip("_")


@lru_cache(maxsize=1024)
def _squeezed(heading: str) -> str:
    return _plain(heading).replace("_", "")


def _match(headings: list[str], columns: Mapping[str, ColumnSpec]) -> dict[str, int]:
    found: dict[str, int] = {}
    headings = [heading[:200] for heading in headings[:MAX_COLUMNS]]
    for spelled in ([_squeezed(h) for h in headings], [_squeezed(re.sub(r"[(\[].*", "", h)) for h in headings]):
        for name, spec in columns.items():
            if name in found:
                continue
            if spec.score:
                ranked = [(-score, place) for place, score in enumerate(map(spec.score, headings)) if score]
            else:
                own = _squeezed(name)
                ranks = (0 if heading == own else spec.ranks.get(heading) for heading in spelled)
                ranked = [(rank, place) for place, rank in enumerate(ranks) if rank is not None]
            if free := [entry for entry in ranked if entry[1] not in found.values()]:
                found[name] = min(free)[1]
    return found


@dataclass
class Table:
    name: str
    columns: Mapping[str, ColumnSpec]
    options: TableOptions
    headings: list[str]
    places: dict[str, int]
    header_line: int
    separator: str | None
    source: Rows
    sheet: str = ""
    header_rows: Sequence[list[str]] = ()  # as the file has them, where a row of units has joined the headings

    def __iter__(self) -> Iterator["TableRow"]:
        header, parts = self.header_rows or [self.headings], self._date_parts()
        for line, row in self.source():
            if line > self.header_line and any(row) and row not in header and not self._is_footer(row):
                if parts and max(parts) < len(row) and row[parts[2]].isdecimal() and len(row[parts[2]]) < 3:
                    row[parts[2]] = values.date_of_parts(*(row[place] for place in parts))
                yield TableRow(self, line, row)

    def _date_parts(self) -> list[int]:
        """The places of Year, Month and Day, where the column that was taken for a date is the day."""
        headings = [_squeezed(heading[:200]) for heading in self.headings[:MAX_COLUMNS]]
        dates = (place for name, place in self.places.items() if self.columns[name].kind == "date")
        parts = [[place for place, heading in enumerate(headings) if heading in names] for names in _YEAR_AND_MONTH]
        parts.append([place for place in dates if headings[place] in map(_squeezed, DAY_HEADINGS)])
        return [places[0] for places in parts] if all(parts) else []

    def _is_footer(self, row: list[str]) -> bool:
        """Whether a row is a line of totals: the word, and after it nothing but figures."""
        first, *rest = filter(None, row)
        return bool(_FOOTER.fullmatch(first)) and not any(character.isalpha() for cell in rest for character in cell)

    @property
    def titles(self) -> list[list[str]]:
        """The filled cells of each row above the header."""
        above = takewhile(lambda entry: entry[0] < self.header_line, self.source())
        return [cells for _, row in above if (cells := list(filter(None, row)))]

    def is_headed_like(self, other: "Table") -> bool:
        mine, theirs = ({_squeezed(table.heading(column)) for column in table.places} for table in (self, other))
        return mine == theirs

    def heading(self, column: str) -> str:
        """The column's heading as the file has it, which may hold a unit."""
        return self.headings[self.places[column]] if column in self.places else ""

    def parse(self, build: Callable[["TableRow"], T]) -> list[T]:
        """Build something from every row, or refuse the file with each bad row's line and cause."""
        built, problems = [], []
        for row in self:
            try:
                built.append(build(row))
            except ValidationError as error:
                problems += [f"line {row.line}: {cause}" for cause in validation_problems(error)]
            except Refusal as refusal:
                problems.append(f"line {row.line}: {refusal}")
            if len(problems) >= MAX_PROBLEMS:
                break
        if problems:
            raise Refusal(f"{self.name} has bad rows, so nothing was stored", problems)
        return built

    def _texts(self, kind: str) -> Iterator[str]:
        names = [name for name, spec in self.columns.items() if spec.kind == kind]
        return (row.figure(name) for row in self for name in names)

    @cached_property
    def date_order(self) -> DateOrder | None:
        return self.options.date_order or values.date_order(self._texts("date"))

    @cached_property
    def decimal_mark(self) -> DecimalMark | None:
        found = self.options.decimal or values.decimal_mark(self._texts("number"))
        return found or ("point" if self.separator in (",", None) else None)


@dataclass(frozen=True, slots=True)
class TableRow:
    """One row of a table. An empty or absent cell is "" or None; in a required column it is refused."""

    table: Table
    line: int
    cells: list[str]

    def text(self, column: str) -> str:
        place = self.table.places.get(column)
        return self.cells[place] if place is not None and place < len(self.cells) else ""

    def figure(self, column: str) -> str:
        """The cell, less its column's suffix."""
        text, suffix = self.text(column), self.table.columns[column].suffix
        return text[: found.start()] if suffix and (found := suffix.search(text)) else text

    def number(self, column: str) -> Decimal | None:
        def parse(_: str) -> Decimal:
            text = self.figure(column)
            return values.parse_number(text, self.table.decimal_mark if values.needs_mark(text) else None)

        return self._read(column, parse)

    def day(self, column: str) -> date | None:
        def parse(text: str) -> date:
            return values.parse_date(text, self.table.date_order if values.needs_order(text) else None)

        return self._read(column, parse)

    def time(self, column: str) -> tuple[timedelta, tzinfo | None] | None:
        """The time since midnight, in a cell of its own or after a date, and its zone if the cell states one."""
        return self._read(column, values.parse_time)

    def values(self) -> dict[str, str | Decimal | date]:
        """Every filled cell of a known column, read as its kind: ready for a pydantic model."""
        readers: dict[str, Callable[[str], str | Decimal | date | None]]
        readers = {"text": lambda column: self._read(column, str), "number": self.number, "date": self.day}
        read = {name: readers[self.table.columns[name].kind](name) for name in self.table.places}
        return {name: value for name, value in read.items() if value is not None}

    def others(self) -> dict[str, str]:
        """The filled cells of the columns that were not asked for, by their plain headings."""
        known = self.table.places.values()
        pairs = enumerate(zip(self.table.headings, self.cells, strict=False))
        return {_plain(heading): cell for place, (heading, cell) in pairs if heading and cell and place not in known}

    def _read(self, column: str, parse: Callable[[str], T]) -> T | None:
        if any(self.cells[len(self.table.headings) :]):
            raise Refusal("the row has more cells than the header; put quotes round a value that holds the separator")
        if text := self.text(column):
            try:
                return parse(text)
            except Refusal as refusal:
                raise Refusal(f"{self.table.heading(column)}: {refusal}") from None
        if self.table.columns[column].required:
            raise Refusal(f"{self.table.heading(column)} is empty")
        return None


def read_table(
    path: Path, columns: Mapping[str, ColumnSpec], options: TableOptions | None = None, name: str = "the file"
) -> Table:
    """Open a file's table. Its header is the row near the top of the file, or of a sheet, that names most columns."""
    best, *others = read_tables(path, columns, options, name)
    filled = [table for table in (best, *others) if table.is_headed_like(best) and next(iter(table), None)]
    if len(filled) > 1:
        sheets = " and ".join(repr(table.sheet) for table in filled)
        raise Refusal(f"{name} has such a table on the sheets {sheets}; put the rows on one, or save each as a file")
    return _with_distinct_headings(filled[0]) if filled else best


def read_tables(
    path: Path,
    columns: Mapping[str, ColumnSpec],
    options: TableOptions | None = None,
    name: str = "the file",
    suits: Callable[[Table], bool] = lambda _: True,
) -> list[Table]:
    """Each sheet's table, the best first; text has one. A header that `suits` wins over one that names more."""
    options = options or TableOptions()
    sources: list[tuple[str, str | None, Rows]]
    if workbook.is_workbook(path):
        sources = [(sheet, None, rows) for sheet, rows in workbook.sheets(path).items()]
    else:
        encoding = options.encoding or detect_encoding(path)
        sources = [("", separator, partial(text_rows, path, encoding, separator)) for separator in SEPARATORS]
    candidates = [
        _with_units(Table(name, columns, options, row, _match(row, columns), line, separator, source, sheet), below)
        for sheet, separator, source in sources
        for (line, row), (_, below) in pairwise([*_first_rows(source), (0, [])])
    ]
    if not candidates:
        raise Refusal(f"{name} is empty")
    by_sheet: dict[str, Table] = {}
    for table in sorted(candidates, key=lambda table: (not suits(table), -len(table.places))):
        by_sheet.setdefault(table.sheet, table)
    best, *others = by_sheet.values()
    required = [column for column, spec in columns.items() if spec.required]
    missing = [column for column in required if column not in best.places]
    if (missing or not suits(best)) and _has_no_header(candidates):
        raise NoHeader(name, ",".join(required))
    if missing:
        raise Refusal(f"{name} has no column for: {', '.join(missing)}")
    return [_with_distinct_headings(best), *others]


def _first_rows(source: Rows) -> Iterator[tuple[int, list[str]]]:
    return islice((entry for entry in islice(source(), _MAX_LINES_BEFORE_HEADER) if any(entry[1])), MAX_TITLE_ROWS)


def _with_units(table: Table, below: list[str]) -> Table:
    """Join to the header a row under it that holds nothing but units, and dashes for none."""
    if not (table.places and below) or any(below[len(table.headings) :]):
        return table
    units = [cell[:40].strip("()[]-–— ") for cell in below[: min(len(table.headings), MAX_COLUMNS)]]
    if not all(find_unit(unit) or _OTHER_UNITS.fullmatch(unit) for unit in units if unit):
        return table
    texts = (place for name, place in table.places.items() if table.columns[name].kind == "text")
    if any(units[place] not in ("", "%") for place in texts if place < len(units)):
        return table  # a row of data, with a column of units or a short name
    pairs = zip_longest(table.headings, units)
    headings = [f"{heading} ({unit})" if heading and unit else heading for heading, unit in pairs]
    return replace(
        table, headings=headings, places=_match(headings, table.columns), header_rows=[table.headings, below]
    )


def _has_no_header(candidates: list[Table]) -> bool:
    """Whether every one of the fullest rows holds a number or a date."""
    rows = [list(filter(None, table.headings[:MAX_COLUMNS])) for table in candidates]
    most = max(map(len, rows))
    return most > 1 and all(any(map(values.is_a_figure, row)) for row in rows if len(row) >= max(2, most - 1))


def _with_distinct_headings(table: Table) -> Table:
    for column in table.places:
        heading, score = table.heading(column)[:200], table.columns[column].score
        twins = [other for other in table.headings if _squeezed(other[:200]) == _squeezed(heading)]
        if len(list(filter(score, twins)) if score else twins) > 1:
            raise Refusal(f"{table.name} has two columns headed {heading!r}; rename or remove one")
    return table
