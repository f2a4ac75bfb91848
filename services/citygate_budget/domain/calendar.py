"""Billing months, plan years and enrollment periods.

A month is a whole number, counted from January of year 0, so that months add and subtract.
"""

from datetime import date
from functools import lru_cache

from citygate_schemas.rules.budget import BudgetEnrollment, BudgetYear


def month_number(day: date) -> int:
    return day.year * 12 + day.month - 1


@lru_cache(maxsize=1024)
def parse_month(text: str) -> int:
    return month_number(date.fromisoformat(f"{text}-01"))


def month_text(month: int) -> str:
    return f"{month // 12:04d}-{month % 12 + 1:02d}"


@lru_cache(maxsize=1024)
def month_name(month: int) -> str:
    return f"{read_date(month, 1):%B %Y}"


@lru_cache(maxsize=8192)
def read_date(month: int, read_day: int) -> date:
    return date(month // 12, month % 12 + 1, read_day)


@lru_cache(maxsize=8192)
def billing_month(end: date, read_day: int) -> int:
    """The month whose cycle read is nearest to a period's end, so a read moved for a holiday keeps its month."""
    month = month_number(end)
    return min((month, month - 1, month + 1), key=lambda near: abs(read_date(near, read_day) - end))


def settlement_month(month: int, year: BudgetYear) -> int:
    """The last month of the plan year that holds `month` (ENSTAR §705e(1) and (4)(e))."""
    if year.first_month is None:
        return month + 11
    last = month + (year.first_month - 2 - month) % 12
    for other in year.other_years:
        first, other_last = parse_month(other.first), parse_month(other.last)
        if first <= month <= other_last:
            return other_last
        if month < first <= last:
            return first - 1
    return last


def payments_left(first: int, last: int, year: BudgetYear) -> int:
    """How many equal payments carry the bills of `first` to `last`: less one, for ENSTAR's July (§705e(6)(c))."""
    return last - first + 1 - (12 - year.level_months)


def first_month_with_room(month: int, year: BudgetYear) -> int:
    """`month`, or the next plan year's first if `month` is a settlement month and so has no level bill."""
    while settlement_month(month, year) == month:
        month += 1
    return month


def latest(month_day: str, by: date) -> date:
    """The last time that an MM-DD came, on or before `by`."""
    day = date.fromisoformat(f"{by.year:04d}-{month_day}")
    return day if day <= by else day.replace(year=day.year - 1)


def next_opening(enrollment: BudgetEnrollment, after: date) -> date | None:
    if enrollment.opens is None:
        return None
    opened = latest(enrollment.opens, after)
    return opened.replace(year=opened.year + 1)


def last_closing(enrollment: BudgetEnrollment, today: date) -> date | None:
    """The last day of the latest enrollment period that is over."""
    return latest(enrollment.closes, date.fromordinal(today.toordinal() - 1)) if enrollment.closes else None


def open_since(enrollment: BudgetEnrollment, today: date) -> date | None:
    """The first day of the enrollment period that holds `today`, if one does (ENSTAR §705e(3))."""
    closed = last_closing(enrollment, today)
    if enrollment.opens is None or closed is None:
        return None
    opened = latest(enrollment.opens, today)
    return opened if opened > closed else None
