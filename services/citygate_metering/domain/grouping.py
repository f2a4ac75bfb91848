"""Turns reads into billing-length periods: a premises' history, or the periods of a file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, tzinfo
from decimal import Decimal

from citygate_metering.domain.consumption import Span
from citygate_metering.domain.cycles import local_day
from citygate_metering.domain.reads import DAY, HOUR
from citygate_schemas.periods import ONE_DAY, add_months

_A_PERIOD_OF_ITS_OWN = 10 * DAY


@dataclass
class GroupedPeriod:
    """A period made of reads. `daily` is filled only where no read spans more than a day."""

    start: date
    end: date
    quantity: Decimal
    estimated: bool = False
    daily: dict[date, Decimal] | None = None


def as_periods(spans: Iterable[Span], zone: tzinfo) -> Iterator[GroupedPeriod]:
    """Group spans into periods. A long span is one; short ones make up months, counted from the first of them."""
    month: GroupedPeriod | None = None
    first = closes = reached = date.min
    for span in spans:
        day = max(local_day(span.start, zone), reached)
        is_long = span.end - span.start >= _A_PERIOD_OF_ITS_OWN
        is_whole_days = span.end - span.start >= DAY - HOUR
        end = local_day(span.end + HOUR, zone) if is_whole_days else day
        if month and (is_long or day >= closes):
            month.end = min(month.end, day) if day > month.start else month.end
            yield month
            reached, month = month.end, None
            day = max(day, reached)
        end = max(end, day + ONE_DAY)
        if is_long:
            yield GroupedPeriod(day, end, span.quantity, span.estimated)
            first, reached = date.min, end
            continue
        if month is None:
            first = day if first == date.min else first
            months = (day.year - first.year) * 12 + day.month - first.month
            closes = add_months(first, months + (add_months(first, months) <= day))
            month = GroupedPeriod(day, end, Decimal(0), daily={})
        month.end = max(month.end, end)
        month.quantity += span.quantity
        month.estimated |= span.estimated
        if month.daily is not None and end - day == ONE_DAY:
            month.daily[day] = month.daily.get(day, Decimal(0)) + span.quantity
        else:
            month.daily = None
    if month:
        yield month
