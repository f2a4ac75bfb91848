"""Dates as a customer writes them."""

import re
from datetime import date

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_ISO_DATE = re.compile(r"(?<![\w./@-])(?:19|20|21)[0-9]{2}-[0-9]{2}-[0-9]{2}(?![\w/@-]|\.\w)")


def short_day(day: date) -> str:
    return f"{MONTHS[day.month - 1]} {day.day}"


def long_day(day: date) -> str:
    return f"{short_day(day)}, {day.year}"


def with_written_dates(text: str) -> str:
    """A service's text, with 2025-01-27 as Jan 27, 2025. A date inside an id or an address is left alone."""
    return _ISO_DATE.sub(_written, text)


def _written(found: re.Match[str]) -> str:
    try:
        return long_day(date.fromisoformat(found[0]))
    except ValueError:
        return found[0]
