"""Periods and quantities as a customer reads them."""

from datetime import date
from decimal import Decimal

from citygate_schemas.money import plain, round_half_up
from citygate_schemas.written_dates import long_day, short_day


def period(start: date, end: date) -> str:
    return f"{short_day(start) if start.year == end.year else long_day(start)} to {long_day(end)}"


def days(count: int) -> str:
    return f"{count} {'day' if count == 1 else 'days'}"


def figure(value: Decimal, places: int = 3) -> str:
    return f"{plain(round_half_up(value, Decimal(10) ** -places)):,f}"
