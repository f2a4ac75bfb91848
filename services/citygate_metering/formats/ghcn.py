"""NOAA's GHCN-Daily archive files, which have no header: a figure to a line (CSV), or a month of them (.dly)."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from citygate_metering.formats.usage_file import Source
from citygate_runtime.tables import ColumnSpec, Table
from citygate_runtime.tables.text import detect_encoding, text_lines
from citygate_runtime.tables.workbook import is_workbook
from citygate_schemas.errors import TooLarge
from citygate_schemas.table_options import TableOptions

MAX_DAYS = 200_000
_FIGURE = re.compile(r"([A-Z]{2}[\w-]{9}),(\d{8}),(\w{4}),(-?\d+),[^,]?,([^,]?),")
_MONTH = re.compile(r"([A-Z]{2}[\w-]{9})(\d{6})(\w{4})[ \d-]{4}\d")
_HEADINGS = ["station", "date", "tmax", "tmin"]
_PLACES = {"TMAX": 2, "TMIN": 3}
_DAY_WIDTH = 8  # five characters of figure, then flags of measurement, quality and source


def as_table(source: Source, columns: Mapping[str, ColumnSpec]) -> Table | None:
    """A row for each day, in tenths of a degree C; or None if the file is of another kind."""
    if is_workbook(source.path):
        return None
    encoding = source.hints.table.encoding or detect_encoding(source.path)
    if not any(_FIGURE.match(text) or _MONTH.match(text) for text in islice(text_lines(source.path, encoding), 2)):
        return None
    days: dict[tuple[str, str], tuple[int, list[str]]] = {}
    for line, text in enumerate(text_lines(source.path, encoding), 1):
        for station, day, element, figure, failed_check in _figures(text):
            if element in _PLACES and figure != "-9999":
                _, cells = days.setdefault((station, day), (line, [station, day, "", ""]))
                cells[_PLACES[element]] = "" if failed_check.strip() else figure
        if len(days) > MAX_DAYS:
            raise TooLarge(f"{source.name} has more than {MAX_DAYS:,} days; split it")
    places = {name: place for place, name in enumerate(_HEADINGS)}
    return Table(source.name, columns, TableOptions(), _HEADINGS, places, 0, ",", lambda: iter(days.values()))


def _figures(text: str) -> Iterator[tuple[str, ...]]:
    if figure := _FIGURE.match(text):
        yield figure.groups()
    elif month := _MONTH.match(text):
        for day in range(31):
            cell = text[21 + _DAY_WIDTH * day :][:_DAY_WIDTH]
            yield month[1], f"{month[2]}{day + 1:02d}", month[3], cell[:5].strip() or "-9999", cell[6:7]
