"""Reads a workbook's sheets, after making sure that they fit in memory."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import IO

from python_calamine import CalamineSheet, CalamineWorkbook

from citygate_runtime.tables.percent_cells import Places, column_number, percent_cells
from citygate_runtime.tables.text import composed
from citygate_runtime.tables.values import ExactNumber
from citygate_schemas.errors import Refusal, TooLarge

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_OLD_WORKBOOK_BYTES = 16 * 2**20
MAX_CELLS = 4_000_000
MAX_SHEETS = 20
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,8})(\d{1,12})["']""")
_UNREADABLE = "the workbook cannot be read: it is damaged or has a password; save it again as xlsx or CSV"
_ADVICE = "save the sheet as CSV, which has no such limit"


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLE)


def sheets(path: Path) -> dict[str, Callable[[], Iterator[tuple[int, list[str]]]]]:
    _check_size(path)
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            found = [book.get_sheet_by_name(name) for name in book.sheet_names[:MAX_SHEETS]]
        percents = percent_cells(path) if zipfile.is_zipfile(path) else {}
    except BaseException as error:  # a panic in the reader's Rust is no Exception
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise Refusal(_UNREADABLE) from None
    return {sheet.name: partial(_rows, sheet, percents.get(sheet.name, set())) for sheet in found if sheet.height}


def _check_size(path: Path) -> None:
    """Refuse a workbook too large for memory. A sheet is held as a full grid, so one far-off cell can fill it."""
    if not zipfile.is_zipfile(path):
        if path.stat().st_size > MAX_OLD_WORKBOOK_BYTES:
            raise TooLarge(f"the workbook is over {MAX_OLD_WORKBOOK_BYTES >> 20} MiB; {_ADVICE}")
        return
    try:
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise Refusal("the file is a zip archive, but not an xlsx workbook; save the sheet as xlsx or CSV")
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise TooLarge(f"the workbook unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB; {_ADVICE}")
            cells = 0
            for member in archive.infolist():
                with archive.open(member) as part:
                    cells += _grid_size(part)
                if cells > MAX_CELLS:
                    raise TooLarge(f"the workbook spans over {MAX_CELLS:,} cells; {_ADVICE}")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise Refusal(_UNREADABLE) from None


def _grid_size(part: IO[bytes]) -> int:
    rows = columns = 0
    tail = b""
    while rows * columns <= MAX_CELLS and (chunk := part.read(2**20)):
        if b"<!ENTITY" in tail + chunk:
            raise Refusal("the workbook declares XML entities, which are never expanded")
        if places := [place for place in _PLACE.findall(tail + chunk) if place[0]]:
            rows = max(rows, *(int(row) for _, row in places))
            columns = max(columns, *map(column_number, {letters for letters, _ in places}))
        tail = chunk[-40:]
    return rows * columns


def _rows(sheet: CalamineSheet, percents: Places) -> Iterator[tuple[int, list[str]]]:
    last_column = (sheet.end or (0, 0))[1] + 1
    for line, cells in enumerate(sheet.iter_rows(), 1):
        placed = enumerate(cells, last_column - len(cells) + 1)  # empty columns at the left are not given
        yield line, [_cell_text(cell, (line, column) in percents) for column, cell in placed]


def _cell_text(cell: object, is_percent: bool) -> str:
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        number = Decimal(f"{cell:.15g}")
        return ExactNumber(f"{number.scaleb(2):f}%" if is_percent else f"{number:f}")
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return cell.isoformat() if isinstance(cell, date | time) else composed(str(cell)).strip().replace("\0", "")
