"""What a location has used, and what it would use in each billing month of a year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from citygate_budget.domain.calendar import month_number, read_date
from citygate_schemas.periods import each_day

_NONE = Decimal(0)
# Exports count days inclusively or not, and twelve reads can span a few days less than a year.
_GAP = timedelta(days=3)
_SLACK_DAYS = 10
_FEWEST_PERIODS_TO_FIT = 6


class PeriodUse(NamedTuple):
    """One past period, [start, end)."""

    start: date
    end: date
    quantity: Decimal
    degree_days: Decimal | None = None
    normal_degree_days: Decimal | None = None


def consecutive_months(history: Sequence[PeriodUse]) -> int:
    """The longest unbroken run of a history that is in order (ENSTAR §705e(2)(b))."""
    longest, since, through = 0, date.min, date.min
    for used in history:
        if used.start > through + _GAP:
            since = used.start
        through = max(through, used.end)
        longest = max(longest, (through - since).days)
    return (longest + _SLACK_DAYS) * 12 // 365


@dataclass(slots=True)
class MonthlyUse:
    """For each billing month of the year, January first: the use seen, and how many such months it took."""

    used: list[Decimal]
    months: list[Decimal]

    @property
    def months_seen(self) -> int:
        return round(sum(self.months))

    @property
    def is_whole_year(self) -> bool:
        return all(self.months)

    def usual(self, month: int) -> Decimal:
        return self.used[month % 12] / self.months[month % 12]


def monthly_use(history: Sequence[PeriodUse], read_day: int) -> MonthlyUse:
    """Share each period among the billing months that it covers, by days."""
    used, months = [_NONE] * 12, [_NONE] * 12
    for start, end, quantity, _, _ in history:
        for month, days, period_days, part_of_month in _shares(start, end, read_day):
            used[month] += quantity if days == period_days else quantity * days / period_days
            months[month] += part_of_month
    return MonthlyUse(used, months)


@lru_cache(maxsize=32_768)
def _shares(start: date, end: date, read_day: int) -> tuple[tuple[int, Decimal, Decimal, Decimal], ...]:
    """For each month of the year that a period covers: their days in common, the period's, and that part of the month.

    A cycle's accounts are read on the same dates, so they ask for the same periods.
    """
    month, period_days, shares = month_number(start) + (start.day >= read_day), Decimal((end - start).days), []
    while (opens := read_date(month - 1, read_day)) < end:
        closes = read_date(month, read_day)
        days = Decimal((min(end, closes) - max(start, opens)).days)
        shares.append((month % 12, days, period_days, days / (closes - opens).days))
        month += 1
    return tuple(shares)


class Normals:
    """A weather station's normal degree days."""

    def __init__(self, by_day: Mapping[str, Decimal]) -> None:
        self._by_day = by_day
        self._sums: dict[tuple[date, date], Decimal | None] = {}

    def during(self, start: date, end: date) -> Decimal | None:
        if (start, end) not in self._sums:
            days = [f"{day.month:02d}-{day.day:02d}" for day in each_day(start, end)]
            days = ["02-28" if day == "02-29" and day not in self._by_day else day for day in days]
            complete = all(day in self._by_day for day in days)
            self._sums[start, end] = sum((self._by_day[day] for day in days), _NONE) if complete else None
        return self._sums[start, end]


def heating_slope(history: Sequence[PeriodUse]) -> Decimal | None:
    """Use per degree day, from a least-squares fit of use = base x days + slope x degree days."""
    count, days_days, days_cold, cold_cold, days_used, cold_used = 0, 0, _NONE, _NONE, _NONE, _NONE
    for start, end, quantity, cold, _ in history:
        if cold is not None:
            days = (end - start).days
            count += 1
            days_days += days * days
            days_cold += days * cold
            cold_cold += cold * cold
            days_used += days * quantity
            cold_used += cold * quantity
    spread = days_days * cold_cold - days_cold * days_cold
    # Periods that were all about as cold say nothing of the slope.
    if count < _FEWEST_PERIODS_TO_FIT or spread * 20 <= days_days * cold_cold:
        return None
    return max((days_days * cold_used - days_cold * days_used) / spread, _NONE)


def at_normal_weather(history: Sequence[PeriodUse], normals: Normals | None) -> list[PeriodUse] | None:
    """Each period as it would have been in normal weather, or None if the weather is not known well enough."""
    slope = heating_slope(history)
    if slope is None:
        return None
    periods, adjusted = [], False
    for used in history:
        start, end, quantity, cold, normal = used
        if normals and (published := normals.during(start, end)) is not None:
            normal = published
        if cold is None or normal is None:
            periods.append(used)
        else:
            periods.append(PeriodUse(start, end, max(quantity + slope * (normal - cold), _NONE), normal, normal))
            adjusted = True
    return periods if adjusted else None
