"""Reads numbers and dates as people type them. What one cell leaves open, its column settles."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from citygate_schemas.errors import Refusal

DateOrder = Literal["mdy", "dmy"]
DecimalMark = Literal["point", "comma"]

_YEAR_FIRST = re.compile(r"(\d{4})[-/.]?(\d{2})[-/.]?(\d{2})(?:[T ].*)?|(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?:[T ].*)?")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})(?: .*)?")
_NAMED_MONTHS = ("%b %d %Y", "%B %d %Y", "%d %b %Y", "%d %B %Y", "%d %b %y")
_NUMBERS = {
    "point": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    "comma": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}


def date_order(texts: Iterable[str]) -> DateOrder | None:
    for text in texts:
        if match := _YEAR_LAST.fullmatch(text):
            if int(match[1]) > 12:
                return "dmy"
            if int(match[2]) > 12:
                return "mdy"
    return None


def parse_date(text: str, order: DateOrder | None) -> date:
    with suppress(ValueError):
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in match.groups() if part)
            return date(year, month, day)
        if match := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, match.groups())
            if order is None and first != second:
                raise Refusal(f"{text!r} could be month first or day first; settle it with --date-order mdy or dmy")
            month, day = (second, first) if order == "dmy" else (first, second)
            return date(year if year > 99 else year + (2000 if year < 70 else 1900), month, day)
    for layout in _NAMED_MONTHS:
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"[-,.\s]+", " ", text), layout).date()  # noqa: DTZ007
    raise Refusal(f"{text!r} is not a date")


def _bare(text: str) -> str:
    text = re.sub(r"[$\s']", "", text).replace("−", "-")
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def decimal_mark(texts: Iterable[str]) -> DecimalMark | None:
    for text in map(_bare, texts):
        point, comma = (bool(_NUMBERS[mark].fullmatch(text)) for mark in ("point", "comma"))
        if point != comma:
            return "point" if point else "comma"
    return None


def parse_number(text: str, mark: DecimalMark | None) -> Decimal:
    bare = _bare(text)
    if not re.search(r"\d", bare) or len(bare) > 40 or not _NUMBERS[mark or "point"].fullmatch(bare):
        raise Refusal(f"{text!r} is not a number")
    if mark is None and not bare.lstrip("+-").isdigit():
        raise Refusal(
            f"{text!r} could hold a decimal mark or a thousands mark; settle it with --decimal point or comma"
        )
    return Decimal(bare.replace(".", "").replace(",", ".") if mark == "comma" else bare.replace(",", ""))
