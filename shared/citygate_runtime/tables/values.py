"""Reads numbers, dates and times as people type them. What one cell leaves open, its column settles."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, time, timedelta, timezone, tzinfo
from decimal import Decimal
from itertools import islice
from typing import TypeVar

from citygate_schemas.errors import Refusal
from citygate_schemas.table_options import DateOrder, DecimalMark

T = TypeVar("T")

_VOTES = 200
_LONGEST = 60
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SERIALS = range(20_000, 80_000)  # 1954 to 2119
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_ZONE_HOURS = {
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
}

_CLOCK = re.compile(
    r"(?:^|(?<=\d)T|[\s,]+(?:at )?)(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d{2})(?::(?P<second>\d{2})(?:[.,]\d+)?)?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|gmt|[a-z]{1,2}[sd]t)?\s*(?P<offset>[-+]\d{2}(?::?\d{2})?)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})(\d{2})(\d{2})|(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ] ?(\d{1,2})[-/. ] ?(\d{4}|\d{2})")
_NUMBERS = {
    "point": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d{1,2})?", re.ASCII),
    "comma": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d{1,2})?", re.ASCII),
}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_AS_ASCII = str.maketrans("−–－０１２３４５６７８９．，", "---0123456789.,")
_CURRENCY = re.compile(r"\s*(?:US\$|USD|\$)\s*")


class ExactNumber(str):
    """A workbook's numeric cell: its decimal mark is a point, whatever the text cells around it use."""


def _majority(votes: Iterable[T | None]) -> T | None:
    """The commonest vote, so that one mistyped cell does not decide how its whole column is read."""
    counted = Counter(islice((vote for vote in votes if vote), _VOTES)).most_common(1)
    return counted[0][0] if counted else None


def _date_part(text: str) -> str:
    text = text[:_LONGEST]
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
    return _WEEKDAY.sub("", text)


def needs_order(text: str) -> bool:
    return not text[:4].isdigit() and bool(_YEAR_LAST.fullmatch(_date_part(text)))


def date_order(texts: Iterable[str]) -> DateOrder | None:
    def vote(text: str) -> DateOrder | None:
        match = _YEAR_LAST.fullmatch(_date_part(text))
        if match is None or (int(match[1]) > 12) == (int(match[2]) > 12):
            return None
        return "dmy" if int(match[1]) > 12 else "mdy"

    return _majority(map(vote, texts))


def parse_date(text: str, order: DateOrder | None) -> date:
    """Read a cell as a date. A time of day after it is left out."""
    written = _date_part(text)
    with suppress(ValueError):
        if match := _YEAR_FIRST.fullmatch(written):
            year, month, day = (int(part) for part in match.groups() if part)
            return date(year, month, day)
        if match := _YEAR_LAST.fullmatch(written):
            first, second = int(match[1]), int(match[2])
            if order is None and first != second and max(first, second) <= 12:
                raise Refusal(f"{text!r} could be month first or day first; settle it with --date-order mdy or dmy")
            month, day = (second, first) if order == "dmy" or (order is None and first > 12) else (first, second)
            return date(_year(match[3]), month, day)
        if (serial := _serial(text)) is not None:
            return _SPREADSHEET_EPOCH + timedelta(days=int(serial))
        return _with_named_month(written)
    raise Refusal(f"{text[:_LONGEST]!r} is not a date")


def date_of_parts(year: str, month: str, day: str) -> str:
    """Three cells as one date, in a spelling that has only one meaning."""
    if not month.isdecimal():
        return f"{day} {month} {year}"
    return f"{_year(year) if year.isdecimal() and len(year) == 2 else year.zfill(4)}-{month}-{day}"


def is_a_figure(text: str) -> bool:
    """Whether a cell is a number or a date, and so not a heading."""
    with suppress(Refusal):
        return bool(re.fullmatch(r"[-+]?[\d.,]*\d", _bare(text)) or parse_date(text, "mdy"))
    return False


def _serial(text: str) -> Decimal | None:
    """A spreadsheet's count of days, where a cell has lost its date format."""
    return Decimal(text) if re.fullmatch(r"\d{5}(\.\d{1,20})?", text) and int(text[:5]) in _SERIALS else None


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    return int(text) if len(text) == 4 else int(text) + (2000 if int(text) < 70 else 1900)


def _with_named_month(text: str) -> date:
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text.lower()))
    (name,) = (word for word in words if word.isalpha())
    (month,) = (number for number, full in enumerate(_MONTHS, 1) if len(name) >= 3 and full.startswith(name))
    first, second = (word for word in words if word.isdigit())
    day, year = (second, first) if len(first) == 4 else (first, second)
    return date(_year(year), month, int(day))


def parse_time(text: str) -> tuple[timedelta, tzinfo | None] | None:
    """The time since midnight that a cell gives, alone or after a date, and its zone if it states one."""
    if (serial := _serial(text)) is not None:
        return (timedelta(seconds=round(serial % 1 * 86_400)), None) if serial % 1 else None
    clock = _CLOCK.search(text[:_LONGEST])
    if clock is None:
        return None
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    with suppress(ValueError, KeyError):
        if clock["half"] and hour <= 12:
            hour = hour % 12 + 12 * (clock["half"].lower() == "p")
        time(0 if (hour, minute, second) == (24, 0, 0) else hour, minute, second)
        return timedelta(hours=hour, minutes=minute, seconds=second), _zone(clock["zone"], clock["offset"])
    raise Refusal(f"{text[:_LONGEST]!r} does not hold a time of day")


def _zone(name: str | None, offset: str | None) -> tzinfo | None:
    if offset:
        size = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(":") or 0))
        return timezone(-size if offset[0] == "-" else size)
    if name is None:
        return None
    return UTC if name.lower() in ("z", "utc", "gmt") else timezone(timedelta(hours=_ZONE_HOURS[name.lower()]))


def _bare(text: str) -> str:
    text = _CURRENCY.sub("", _SPACED_THOUSANDS.sub("", text[:_LONGEST])).translate(_AS_ASCII)
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def needs_mark(text: str) -> bool:
    return not isinstance(text, ExactNumber) and ("." in text or "," in text or "．" in text or "，" in text)


def decimal_mark(texts: Iterable[str]) -> DecimalMark | None:
    def vote(text: str) -> DecimalMark | None:
        point, comma = (bool(_NUMBERS[mark].fullmatch(_bare(text))) for mark in ("point", "comma"))
        return None if point == comma else "point" if point else "comma"

    return _majority(map(vote, filter(needs_mark, texts)))


def parse_number(text: str, mark: DecimalMark | None) -> Decimal:
    bare = _bare(text)
    mark = mark if needs_mark(text) else "point"
    if not re.match(r"[-+]?[.,]?\d", bare) or len(text) > 40 or not _NUMBERS[mark or "point"].fullmatch(bare):
        raise Refusal(f"{text[:_LONGEST]!r} is not a number")
    if mark is None:
        raise Refusal(
            f"{text!r} could hold a decimal mark or a thousands mark; settle it with --decimal point or comma"
        )
    return Decimal(bare.replace(".", "").replace(",", ".") if mark == "comma" else bare.replace(",", ""))
