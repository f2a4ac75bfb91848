"""Heating degree days, as they were and as they normally are."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property

from citygate_schemas.money import plain, round_half_up
from citygate_schemas.periods import ONE_DAY, each_day

BASE_FAHRENHEIT = 65
_TENTH = Decimal("0.1")
_LEAP_YEAR = list(each_day(date(2000, 1, 1), date(2001, 1, 1)))


def degree_days(mean_fahrenheit: Decimal) -> Decimal:
    return plain(max(BASE_FAHRENHEIT - mean_fahrenheit, Decimal(0)))


class Climate:
    """One station's record."""

    def __init__(self, days: Mapping[date, Decimal]) -> None:
        self.days = days
        self._totals: dict[tuple[date, date], tuple[Decimal | None, Decimal | None]] = {}

    @cached_property
    def normals(self) -> dict[tuple[int, int], Decimal]:
        """The mean of all years, by month and day. A day never recorded, such as 29 February, takes its neighbour's."""
        seen = defaultdict(list)
        for day, value in self.days.items():
            seen[day.month, day.day].append(value)
        means = {day: plain(round_half_up(sum(values, Decimal(0)) / len(values))) for day, values in seen.items()}
        normals = {}
        for day in _LEAP_YEAR:
            near = (day + ONE_DAY * offset for offset in (0, -1, 1, -2, 2))
            if known := next(((d.month, d.day) for d in near if (d.month, d.day) in means), None):
                normals[day.month, day.day] = means[known]
        return normals

    def on(self, day: date) -> Decimal | None:
        """A day's degree days: as recorded, or else the normal."""
        recorded = self.days.get(day)
        return self.normals.get((day.month, day.day)) if recorded is None else recorded

    def totals(self, start: date, end: date) -> tuple[Decimal | None, Decimal | None]:
        """A period's actual and normal degree days. A tenth of its days may be missing, and count as its mean."""
        if (start, end) not in self._totals:
            days = list(each_day(start, end))
            recorded = [self.days[day] for day in days if day in self.days]
            normals = [self.normals[day.month, day.day] for day in days if (day.month, day.day) in self.normals]
            self._totals[start, end] = _scaled(recorded, len(days)), _scaled(normals, len(days))
        return self._totals[start, end]


def _scaled(values: list[Decimal], days: int) -> Decimal | None:
    if not values or 10 * len(values) < 9 * days:
        return None
    return plain(round_half_up(sum(values, Decimal(0)) * days / len(values), _TENTH))
