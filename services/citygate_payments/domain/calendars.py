"""The utility's business days, and the banks'."""

from collections.abc import Callable, Container
from datetime import date
from functools import cache

from citygate_schemas.errors import Refusal
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.rules.payments import Calendar

_MONDAY, _SATURDAY = 0, 5


@cache
def _holidays(country: str, subdivision: str | None, observed: bool = True) -> Container[date]:
    import holidays

    return holidays.country_holidays(country, subdivision, observed=observed)


def is_business_day(day: date, calendar: Calendar) -> bool:
    if day.weekday() >= _SATURDAY or day in calendar.closed:
        return False
    return day in calendar.open or day not in _holidays(calendar.country, calendar.subdivision)


def is_banking_day(day: date) -> bool:
    """Whether the Federal Reserve is open. It observes a Sunday holiday on Monday, but not a Saturday one on Friday."""
    federal = _holidays("US", None, observed=False)
    return (
        day.weekday() < _SATURDAY and day not in federal and (day.weekday() != _MONDAY or day - ONE_DAY not in federal)
    )


def count_forward(day: date, count: int, counts: Callable[[date], bool]) -> date:
    """The `count`th day after `day` among those that count."""
    while count:
        day += ONE_DAY
        count -= counts(day)
    return day


def banking_days_after(day: date, count: int) -> date:
    return count_forward(day, count, is_banking_day)


def not_in_the_future(day: date | None, today: date) -> date:
    """The day given, or by default the business date."""
    if day and day > today:
        raise Refusal(f"{day} is after the business date, {today}", code="date_in_the_future")
    return day or today
