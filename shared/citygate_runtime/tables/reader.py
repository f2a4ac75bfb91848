"""Finds a table's header, and streams its rows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import ValidationError

from citygate_runtime.tables import values, workbook
from citygate_runtime.tables.text import SEPARATORS, detect_encoding, text_rows
from citygate_schemas.errors import Refusal, validation_problems
from citygate_schemas.fields import Record

T = TypeVar("T")
Rows = Callable[[], Iterator[tuple[int, list[str]]]]

MAX_TITLE_ROWS = 50
MAX_PROBLEMS = 50
MAX_COLUMNS = 1000
_MAX_LINES_BEFORE_HEADER = 1000
_FOOTER = re.compile(r"(grand |sub)?totals?:?|end of (report|file|data)\.?|```", re.IGNORECASE)


class TableOptions(Record):
    """What settles a file that is ambiguous."""

    date_order: values.DateOrder | None = None
    decimal: values.DecimalMark | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class ColumnSpec:
    """A column's kind, and its other headings. Case, spacing, punctuation and a note in brackets do not matter."""

    kind: Literal["text", "number", "date"] = "text"
    aliases: Sequence[str] = ()
    required: bool = False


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
            places = (spelled.index(a) for a in map(_squeezed, (name, *spec.aliases)) if a in spelled)
            if name not in found and (place := next((p for p in places if p not in found.values()), None)) is not None:
                found[name] = place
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

    def __iter__(self) -> Iterator["TableRow"]:
        for line, row in self.source():
            if line > self.header_line and any(row) and row != self.headings and not self._is_footer(row):
                yield TableRow(self, line, row)

    def _is_footer(self, row: list[str]) -> bool:
        """A line of totals: the word, and after it nothing but figures."""
        first, *rest = filter(None, row)
        return bool(_FOOTER.fullmatch(first)) and not any(character.isalpha() for cell in rest for character in cell)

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
        return (row.text(name) for row in self for name in names)

    @cached_property
    def date_order(self) -> values.DateOrder | None:
        return self.options.date_order or values.date_order(self._texts("date"))

    @cached_property
    def decimal_mark(self) -> values.DecimalMark | None:
        found = self.options.decimal or values.decimal_mark(self._texts("number"))
        return found or ("point" if self.separator in (",", None) else None)


@dataclass(frozen=True, slots=True)
class TableRow:
    """An empty or absent cell is "" or None; in a required column it is refused."""

    table: Table
    line: int
    cells: list[str]

    def text(self, column: str) -> str:
        place = self.table.places.get(column)
        return self.cells[place] if place is not None and place < len(self.cells) else ""

    def number(self, column: str) -> Decimal | None:
        def parse(text: str) -> Decimal:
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
    """The header is the row, near the top of the file or of one of its sheets, that names the most columns."""
    options = options or TableOptions()
    sources: list[tuple[str | None, Rows]]
    if workbook.is_workbook(path):
        sources = [(None, sheet) for sheet in workbook.sheets(path)]
    else:
        encoding = options.encoding or detect_encoding(path)
        sources = [(separator, partial(text_rows, path, encoding, separator)) for separator in SEPARATORS]
    candidates = [
        Table(name, columns, options, row, _match(row, columns), line, separator, source)
        for separator, source in sources
        for line, row in islice(
            (entry for entry in islice(source(), _MAX_LINES_BEFORE_HEADER) if any(entry[1])), MAX_TITLE_ROWS
        )
    ]
    if not candidates:
        raise Refusal(f"{name} is empty")
    best = max(candidates, key=lambda table: len(table.places))
    if missing := [column for column, spec in columns.items() if spec.required and column not in best.places]:
        raise Refusal(f"{name} has no column for: {', '.join(missing)}")
    for column, place in best.places.items():
        if [_squeezed(heading[:200]) for heading in best.headings].count(_squeezed(best.headings[place][:200])) > 1:
            raise Refusal(f"{name} has two columns headed {best.heading(column)!r}; rename or remove one")
    return best
