"""Accounting months, written YYYY-MM so that they sort as text."""

from datetime import date

from citygate_schemas.periods import ONE_DAY, add_months, month_of


def first_day(month: str) -> date:
    return date(int(month[:4]), int(month[5:]), 1)


def last_day(month: str) -> date:
    return add_months(first_day(month), 1) - ONE_DAY


def shift(month: str, by: int) -> str:
    return month_of(add_months(first_day(month), by))


def span(first: str, last: str) -> list[str]:
    """The months from `first` through `last`."""
    start, end = first_day(first), first_day(last)
    return [shift(first, by) for by in range((end.year - start.year) * 12 + end.month - start.month + 1)]


def latest_ended(month_of_year: int, before: date) -> str:
    """The last March (or other month of the year) that was over by a date."""
    return month_of(date(before.year - (before.month <= month_of_year), month_of_year, 1))


def quarter_start(month: str) -> str:
    return shift(month, -((first_day(month).month - 1) % 3))
