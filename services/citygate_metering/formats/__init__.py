"""Readers of usage files. Each streams its readings, so memory does not grow with the file."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from citygate_metering.formats import cmep, green_button, json_reads, usage_table
from citygate_metering.formats.archives import unpacked
from citygate_metering.formats.usage_file import FileReading, NotUsage, Source
from citygate_runtime.tables.text import detect_encoding
from citygate_runtime.tables.workbook import is_workbook
from citygate_schemas.errors import Refusal

_CMEP = re.compile(r'^\W*MEP[A-Z]{2}0\d"? *([,;\t])', re.MULTILINE | re.IGNORECASE)
_JSON = re.compile(r'\A(\{|\[\s*[{\]])|^\{ ?"(Time|meter)"', re.MULTILINE)
_RTLAMR_TEXT = re.compile(r"^\{Time:\d|^\d{4}-\S+,0x[0-9a-f]+,", re.MULTILINE)
_PAGE = re.compile(r"\A(<[?!][^<]*)*<(html|table|workbook)\b", re.IGNORECASE)
_INSTANTS = range(86_400, 7_258_118_400)  # 1970 to 2199


def read_usage(source: Source) -> Iterator[FileReading]:
    """The gas readings of a file of any format. Bad rows are noted in `source`; a file with no good one is refused."""
    found = False
    archive, name = source.path, source.name
    for path, member in unpacked(archive, name):
        source.path, source.name = path, member or name
        try:
            for reading in _reader(source)(source):
                if reading.at in _INSTANTS and reading.at - reading.seconds in _INSTANTS:
                    found = True
                    yield reading
                else:
                    source.reject(reading.line, "the date is not between 1970 and 2199")
        except NotUsage as refusal:
            if not member:
                raise
            source.warn(f"left out of the archive: {refusal}")
    source.path, source.name = archive, name
    if not found:
        raise source.refusal_for_no_gas()


def _reader(source: Source) -> Callable[[Source], Iterator[FileReading]]:
    if is_workbook(source.path):
        return usage_table.read
    table = source.hints.table
    encoding = table.encoding or detect_encoding(source.path)
    try:
        with source.path.open(encoding=encoding, errors="replace") as file:
            head = file.read(4096).lstrip("\ufeff \t\r\n")
    except (LookupError, UnicodeError):
        raise Refusal(f"{source.name} cannot be read as {encoding!r}; name another with --encoding") from None
    source.encoding = encoding
    if head.startswith("%PDF"):
        raise NotUsage(f"{source.name} is a PDF; download the usage as Green Button XML or CSV")
    if _PAGE.search(head):
        raise NotUsage(f"{source.name} is a web page or an XML workbook; open it in a spreadsheet and save it as CSV")
    if head.startswith("<"):
        return green_button.read
    if _RTLAMR_TEXT.search(head):
        raise NotUsage(f"{source.name} is rtlamr's plain or CSV output; run rtlamr with -format=json")
    if _JSON.search(head):
        return json_reads.read
    if record := _CMEP.search(head):
        return partial(cmep.read, separator=record[1])
    return usage_table.read
