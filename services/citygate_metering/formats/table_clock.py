"""The instants that a usage table's times stand for, on the nights when clocks change too."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from citygate_metering.formats.clock import WallClock
from citygate_metering.formats.table_times import TIME_COLUMNS, Times
from citygate_metering.formats.usage_file import Source
from citygate_schemas.errors import Refusal
from citygate_schemas.periods import ONE_DAY

_HOUR = timedelta(hours=1)
_SMALL_HOURS = re.compile(r"(?<![\d:/.+-])0?[23](:\d\d|\s*a|$)", re.IGNORECASE)
_UTC = re.compile(r"utc|gmt", re.IGNORECASE)


class TableClock:
    def __init__(self, times: Times, source: Source, gas_column: str) -> None:
        zone = source.hints.zone
        if times.step and times.step < ONE_DAY - _HOUR:
            if any(_UTC.search(times.table.heading(column)) for column in TIME_COLUMNS):
                zone = UTC
            elif skipped := _skipped_hour_in_use(times, zone, gas_column):
                source.warn(
                    f"there is gas at {skipped:%Y-%m-%d %H:%M}, which daylight time skips, so times are taken as "
                    "standard time all year"
                )
                zone = timezone(skipped.replace(tzinfo=zone).utcoffset() or timedelta())
                source.hints = replace(source.hints, zone=zone)  # the file's days are counted there too
        self._clock = WallClock(zone)

    def is_skipped(self, moment: datetime) -> bool:
        return _is_skipped(moment, self._clock.zone)

    def instant(self, meter: str, moment: datetime) -> int:
        return self._clock.instant(meter, moment)

    def span(self, meter: str, start: datetime, end: datetime) -> tuple[int, int]:
        """A row's start and end. When clocks change, an hour is still an hour, and a day midnight to midnight."""
        if start.tzinfo or end.tzinfo or end - start >= ONE_DAY:
            return self.instant(meter, start), self.instant(f"{meter} end", end)
        if self.is_skipped(start):  # the hour that ends at three
            start, end = start - _HOUR, end - _HOUR
        first = self.instant(meter, start)
        return first, first + int((end - start).total_seconds())


def _is_skipped(moment: datetime, zone: tzinfo) -> bool:
    if moment.tzinfo or moment.hour != 2:
        return False
    before, after = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return before > after


def _skipped_hour_in_use(times: Times, zone: tzinfo, gas_column: str) -> datetime | None:
    """The hour that clocks skip, if the table has gas in it and the next, and so ignores daylight saving."""
    seen: set[datetime] = set()
    for row in times.table:
        if any(_SMALL_HOURS.search(row.text(column)) for column in TIME_COLUMNS):
            with suppress(Refusal, ValueError, ArithmeticError):
                written = times.instants(row)
                moment = written.start or written.when
                if _is_skipped(moment - _HOUR, zone) or (_is_skipped(moment, zone) and row.number(gas_column)):
                    seen.add(moment)
    return min((moment for moment in seen if moment + _HOUR in seen), default=None)
