"""Opens a text file whatever its encoding, and splits it into cells."""

import codecs
import csv
import re
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

from citygate_schemas.errors import Refusal, TooLarge

SEPARATORS = ",\t;|"
MAX_LINE_CHARACTERS = 2**20
_MAX_LINES_IN_A_CELL = 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_ODD_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_USUAL_SIGNS = re.compile("[\xa0‘’“”–—…•·°²³€£¢§©®™µ½¼¾«»´ºª×÷±¿¡¥¶]")
_PADDING = " \t\r\n\xa0\u2007\u202f\u3000\u200b\u200e\u200f\u2060\ufeff\x1a"
_NULS_ENDING_A_CELL = re.compile(r'(?<=[^\0])\0{1,255}(?=[",\t;|\r\n]|$)')
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'([=+@-].*|\d+)')


def detect_encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
        if marked := next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None):
            return marked
        if head.count(0) > len(head) // 4:
            width = 32 if head.count(0) > len(head) * 2 // 3 else 16
            return f"utf-{width}-{'le' if head[1::2].count(0) > head[::2].count(0) else 'be'}"
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        while chunk := file.read(2**20):
            try:
                decoder.decode(chunk, final=len(chunk) < 2**20)
            except UnicodeDecodeError:
                return _declared(head) or _code_page(chunk)
    return "utf-8"


def _declared(head: bytes) -> str | None:
    match = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    return match[1].decode() if match else None


def _code_page(sample: bytes) -> str:
    """Guess a code page: Windows-1252, unless the words are nonsense in it and make sense in exactly one other."""
    if b"\0" in sample:
        raise Refusal("the file is not text")
    words = {word for line in sample.splitlines() if not line.isascii() for word in _ODD_WORD.findall(line[:2000])}
    fitting = [page for page in _CODE_PAGES if all(_is_a_word(word.decode(page, "replace")) for word in words)]
    if fitting and (fitting[0] == "cp1252" or len(fitting) == 1):
        return fitting[0]
    raise Refusal("the file is not UTF-8, and its code page is not clear; name it with --encoding, such as cp1252")


def _is_a_word(text: str) -> bool:
    if re.search("[a-z][‘“•…][a-z]|[\x80-\uffff]{4}", text):
        return False
    if any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text)):
        return False
    return all(part.isalpha() for part in _USUAL_SIGNS.split(text) if part)


def text_lines(path: Path, encoding: str) -> Iterator[str]:
    """Lines with their ends, which may be CR, LF or both."""
    try:
        with path.open(encoding=encoding, newline="") as file:
            while line := file.readline(MAX_LINE_CHARACTERS + 1):
                if len(line) > MAX_LINE_CHARACTERS:
                    raise TooLarge(f"the file has a line of over {MAX_LINE_CHARACTERS:,} characters")
                if "\0" in line and "\0" in (line := _unpadded(line)):
                    raise Refusal(f"the file is not {encoding} text: it holds NUL characters")
                yield line.removeprefix("\ufeff")
    except (UnicodeError, LookupError):
        raise Refusal(f"the file is not {encoding} text; name its encoding with --encoding") from None


def _unpadded(line: str) -> str:
    """Strip the NULs that pad fixed-width cells. Those of UTF-16, or of a lost disk block, stay to be refused."""
    return _NULS_ENDING_A_CELL.sub("", line.rstrip("\0"))


def composed(text: str) -> str:
    """Normalize accents and spaces to one spelling, so that a name is found as it is typed."""
    return text if text.isascii() else normalize("NFC", text).replace("\xa0", " ")


def text_rows(path: Path, encoding: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line that it starts on. A quote that is never closed spoils its own line and no other."""
    lines = text_lines(path, encoding)
    waiting: deque[str] = deque()
    opens_a_cell = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
    closes_a_cell = re.compile(rf'(?:[^"]|"")*" *(?:{re.escape(separator)}|\r|\n|$)')
    number = 0

    def take() -> str | None:
        return waiting.popleft() if waiting else next(lines, None)

    while (line := take()) is not None:
        record = [line]
        if line.count('"') % 2 and opens_a_cell.search(line):
            while len(record) < _MAX_LINES_IN_A_CELL and (more := take()) is not None:
                record.append(more)
                if more.count('"') % 2:
                    break
            if len(record) == 1 or not (record[-1].count('"') % 2 and closes_a_cell.match(record[-1])):
                waiting.extendleft(reversed(record[1:]))
                record = [line]
        yield number + 1, _cells(composed("".join(record)), separator)
        number += len(record)


def _cells(record: str, separator: str) -> list[str]:
    if '"' not in record and "'" not in record:
        return [cell.strip(_PADDING) for cell in record.split(separator)]
    try:
        cells = next(csv.reader([record], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise Refusal(
            "the file is not a table: a quoted cell is far too long, or a line breaks inside a cell"
        ) from None
    return [_unwrapped(cell.strip(_PADDING)) for cell in cells]


def _unwrapped(cell: str) -> str:
    """Unwrap a cell that a spreadsheet wrote as ="007" or '007 to keep its leading zeros."""
    match = _KEPT_AS_TEXT.fullmatch(cell)
    return (match[1] or match[2] or "") if match else cell.replace("\r\n", "\n")
