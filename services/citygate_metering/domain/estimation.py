"""Expected use, from "similar periods and under similar conditions" or "previous years" (ENSTAR §703)."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from typing import NamedTuple

from citygate_metering.domain.cycles import local_day, midnight
from citygate_metering.domain.weather import Climate
from citygate_schemas.periods import ONE_DAY, each_day

YEAR = timedelta(days=365)
YEARS_OF_HISTORY = 3
_ZERO = Decimal(0)
_FEWEST_FOR_A_FIT = 3
_LEAST_SPREAD = 5  # degree days a day, between the mildest and the coldest period
_WARM = 2  # degree days a day, under which nobody heats
_BASE_SHARE = Decimal("0.25")  # of a year's gas, at a premises of which nothing is known


class PastPeriod(NamedTuple):
    start: date
    end: date
    quantity: Decimal

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def per_day(self) -> Decimal:
        return self.quantity / self.days


class Profile(NamedTuple):
    """Expected use on any day, and in words where that comes from."""

    method: str
    on: Callable[[date], Decimal]

    def over(self, start: date, end: date) -> Decimal:
        return sum(map(self.on, each_day(start, end)), _ZERO)

    def between(self, start: int, end: int, zone: tzinfo) -> Decimal:
        total = _ZERO
        for day in each_day(local_day(start, zone), local_day(end - 1, zone) + ONE_DAY):
            opens, closes = midnight(day, zone), midnight(day + ONE_DAY, zone)
            total += self.on(day) * (min(end, closes) - max(start, opens)) / (closes - opens)
        return total


class Fit(NamedTuple):
    base_per_day: Decimal
    per_degree_day: Decimal


def profile(history: Sequence[PastPeriod], climate: Climate | None, start: date, end: date) -> Profile | None:
    """The best that the premises' own actual periods, oldest first, can say of [start, end)."""
    history = [past for past in history if past.end > start - YEARS_OF_HISTORY * YEAR]
    if not history:
        return None
    if climate and _covers(climate, start, end) and (line := fit(history, climate)):
        return _by_degree_days(line, climate, history)
    if all(_same_day_before(history, day) for day in (start, end - ONE_DAY)):
        return _by_season(history)
    latest = history[-1]
    if climate and _covers(climate, latest.start, end):
        typical = typical_profile(Decimal(1), climate, "")
        scale = latest.quantity / typical.over(latest.start, latest.end)
        return Profile("the latest period and degree days", lambda day: typical.on(day) * scale)
    return Profile("the latest period", lambda _: latest.per_day)


def typical_profile(mean_per_day: Decimal, climate: Climate | None, method: str) -> Profile:
    """Expected use at a premises with no history: a yearly mean, whose heating part follows the weather."""
    yearly = sum(climate.normals.values(), _ZERO) if climate and len(climate.normals) > 360 else 0
    if not (climate and yearly):
        return Profile(method, lambda _: mean_per_day)
    per_degree_day = mean_per_day * (1 - _BASE_SHARE) * len(climate.normals) / yearly
    return Profile(method, lambda day: mean_per_day * _BASE_SHARE + per_degree_day * (climate.on(day) or 0))


def fit(history: Sequence[PastPeriod], climate: Climate) -> Fit | None:
    """Daily use as a base load plus so much a degree day, by least squares."""
    points = _against_weather(history, climate)
    if len(points) < _FEWEST_FOR_A_FIT or max(points)[0] - min(points)[0] < _LEAST_SPREAD:
        return None
    mean_cold, mean_use = (sum(values, _ZERO) / len(points) for values in zip(*points, strict=True))
    covariance = sum(((cold - mean_cold) * (use - mean_use) for cold, use in points), _ZERO)
    slope = max(covariance / sum((cold - mean_cold) ** 2 for cold, _ in points), _ZERO)
    base = mean_use - slope * mean_cold
    if base < 0:
        return Fit(_ZERO, mean_use / mean_cold)
    return Fit(base, slope)


def base_load_per_day(history: Sequence[PastPeriod], climate: Climate) -> Decimal | None:
    """Use that does not depend on the weather: that of warm periods, or failing them the fitted base."""
    if warm := [use for cold, use in _against_weather(history, climate) if cold < _WARM]:
        return sum(warm, _ZERO) / len(warm)
    line = fit(history, climate)
    return line.base_per_day if line else None


def _against_weather(history: Sequence[PastPeriod], climate: Climate) -> list[tuple[Decimal, Decimal]]:
    totals = ((climate.totals(past.start, past.end)[0], past) for past in history)
    return [(cold / past.days, past.per_day) for cold, past in totals if cold is not None]


def _covers(climate: Climate, start: date, end: date) -> bool:
    return all(climate.on(day) is not None for day in each_day(start, end))


def _same_day_before(history: Sequence[PastPeriod], day: date) -> list[PastPeriod]:
    then = [day - years * YEAR for years in range(1, YEARS_OF_HISTORY + 1)]
    return [past for past in history if any(past.start <= earlier < past.end for earlier in then)]


def _by_degree_days(line: Fit, climate: Climate, history: Sequence[PastPeriod]) -> Profile:
    """The fitted line, corrected by how far it missed at the same time of earlier years."""

    def fitted(day: date) -> Decimal:
        return line.base_per_day + line.per_degree_day * (climate.on(day) or 0)

    straight = Profile("", fitted)
    known = [past for past in history if climate.totals(past.start, past.end)[0] is not None]
    expected = {past: straight.over(past.start, past.end) for past in known}

    def on(day: date) -> Decimal:
        misses = [past.quantity / expected[past] for past in _same_day_before(known, day) if expected[past]]
        return fitted(day) * (sum(misses, _ZERO) / len(misses) if misses else 1)

    return Profile("this premises' history and degree days", on)


def _by_season(history: Sequence[PastPeriod]) -> Profile:
    """The same days of earlier years, moved halfway toward how the latest period compared with its own."""

    def usual(day: date) -> Decimal:
        years = _same_day_before(history, day) or history[-1:]
        return sum((past.per_day for past in years), _ZERO) / len(years)

    latest, trend = history[-1], Decimal(1)
    if _same_day_before(history, latest.start) and (before := Profile("", usual).over(latest.start, latest.end)):
        trend = (1 + min(latest.quantity / before, Decimal(2))) / 2
    return Profile("the same days of earlier years", lambda day: usual(day) * trend)
