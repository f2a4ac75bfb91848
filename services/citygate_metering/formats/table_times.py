"""When each row of a usage table starts and ends, however the table says it."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

from citygate_metering.formats.table_columns import no_column
from citygate_metering.formats.usage_file import Source
from citygate_runtime.tables import Table, TableRow, values
from citygate_schemas.errors import Refusal
from citygate_schemas.periods import ONE_DAY, add_months

TIME_COLUMNS = ("start", "end", "date", "start time", "end time")
_SAMPLE_ROWS = 750
_LONGEST_PERIOD = timedelta(days=100)
_WEEK = timedelta(days=7)
_LONGEST_STEP = timedelta(hours=25)
_RANGE = re.compile(r"\s(?:-|to|through|thru)\s|[–—]|(?:(?<=/\d\d)|(?<=/\d{4}))-(?=\d{1,2}/)", re.IGNORECASE)
_MONTH = re.compile(r"(\d{4})[-/]?(\d{1,2})|(\d{1,2})[-/ ](\d{4})|([A-Za-z]+)[-\s.,']*(\d{4}|\d{2})")
_NO_YEAR = re.compile(r"[A-Za-z]+\.? \d{1,2}|\d{1,2} [A-Za-z]+\.?")
_SINCE_1970 = re.compile(r"(1\d{9})(\d{3}|\.\d+)?")  # seconds or milliseconds, from 2001 to 2033
_MIDNIGHT_AT_THE_END = re.compile(r"24(:00)*")
_Clock = tuple[timedelta, tzinfo | None] | None


class RowTimes(NamedTuple):
    """A row's times as the table has them. A lone `date` column is an end, until the rows show otherwise."""

    meter: str
    start: datetime | None
    end: datetime | None

    @property
    def when(self) -> datetime:
        return self.end or self.start or datetime.min  # noqa: DTZ901


class Times:
    def __init__(self, table: Table, source: Source) -> None:
        self.source = source
        self.table = table = _with_dates_in_place(table)
        if not {"start", "end", "date", "period"} & table.places.keys():
            raise no_column(table, "dates, such as 'Read Date', or 'Start Date' and 'End Date'")
        self._first_dates = [
            part
            for row in islice(table, _SAMPLE_ROWS)
            for column in ("start", "end", "date", "period")
            for part in _parts(row.text(column))
        ]
        if any(map(values.needs_order, self._first_dates)):
            self._settle_date_order()

    def _settle_date_order(self) -> None:
        """Tell day from month where both are under 13: the wrong order gives overlapping or very long periods."""
        table = self.table
        order = table.date_order or values.date_order(self._first_dates)
        trials = {o: replace(table, options=table.options.model_copy(update={"date_order": o})) for o in ("mdy", "dmy")}
        if order is None:
            samples = {order: _sample(trial) for order, trial in trials.items()}
            fitting = [order for order, sample in samples.items() if _is_plausible(sample)]
            if len(fitting) != 1 and "days" in table.places:
                fitting = [order for order, trial in trials.items() if _agrees_with_its_days(trial)]
            if len(fitting) != 1 and samples["mdy"] != samples["dmy"]:
                raise Refusal(
                    f"the dates of {self.source.name} could be month first or day first; "
                    "settle it with --date-order mdy or dmy"
                )
            self.table = trials[fitting[0] if fitting else "mdy"]
        else:
            self.table = trials[order]

    @cached_property
    def sample(self) -> list[RowTimes]:
        return _sample(self.table)

    def instants(self, row: TableRow) -> RowTimes:
        return _written(row)

    def span(self, row: TableRow) -> tuple[datetime, datetime]:
        """[start, end) of a row of usage."""
        meter, start, end = written = _written(row)
        if start and end:
            if not (start.minute % 5 or start.second) and end.minute % 5 == 4:  # 00:00 to 00:59 is an hour
                return start, end.replace(second=0) + timedelta(minutes=1)
            return start, end + ONE_DAY if self._ends_are_inclusive else end
        when = written.when
        if row.text("days"):
            length = timedelta(days=int(row.number("days") or 0))
        elif self.step:
            length = self.step
            start = start or (when if "end" not in self.table.places and "end time" not in self.table.places else None)
        else:
            return self._between_neighbours(meter, when, is_start=start is not None)
        return (when, when + length) if start else (when - length, when)

    @cached_property
    def step(self) -> timedelta | None:
        """The usual time from one row to the next, in a table of hours or days."""
        pairs = ((a, b) for a, b in pairwise(self.sample) if a.meter == b.meter and a.when != b.when)
        usual = Counter(b.when - a.when for a, b in pairs).most_common(1)
        return usual[0][0] if usual and usual[0][0] <= _LONGEST_STEP else None

    @cached_property
    def _ends_are_inclusive(self) -> bool:
        """Whether an end date is a period's last day, and not the next one's first."""
        if self.source.hints.end_dates:
            return self.source.hints.end_dates == "inclusive"
        spans = [(meter, start, end) for meter, start, end in self.sample if start and end]
        if any(moment.time() != time() for _, start, end in spans for moment in (start, end)):
            return False
        gaps = Counter(b[1] - a[2] for a, b in pairwise(spans) if a[0] == b[0])
        if gaps[ONE_DAY] or gaps[timedelta()]:
            return gaps[ONE_DAY] > gaps[timedelta()]
        if counted := _counts_both_ends(self.table):
            return counted.most_common(1)[0][0]
        if all(start == end or (start.day == 1 and (end + ONE_DAY).day == 1) for _, start, end in spans):
            return True
        self.source.warn(
            "an end date is taken as the next period's first day; if it is the last, give --end-dates inclusive"
        )
        return False

    @cached_property
    def _dates(self) -> dict[str, list[datetime]]:
        dates = defaultdict(list)
        for written in _in_order(self.table):
            dates[written.meter].append(written.when)
        return dates

    @cached_property
    def _are_calendar_months(self) -> bool:
        is_bare_date = self.table.heading("date").lower() == "date" and "end" not in self.table.places
        return is_bare_date and all(written.when.day == 1 for written in self.sample)

    def _between_neighbours(self, meter: str, when: datetime, *, is_start: bool) -> tuple[datetime, datetime]:
        if self._are_calendar_months:
            self.source.warn("each row is taken as the calendar month that begins on its date")
            return when, _months_on(when, 1)
        dates, when = self._dates[meter], when.replace(tzinfo=None)
        place = bisect_left(dates, when) + (1 if is_start else -1)
        other = dates[place] if 0 <= place < len(dates) else None
        if other is None and {b - a for a, b in pairwise(dates)} == {_WEEK}:
            other = when + _WEEK if is_start else when - _WEEK
        if other is None or abs(other - when) > _LONGEST_PERIOD:
            self.source.warn(f"nothing says how long the period of {when.date()} is, so it is taken as a month")
            other = _months_on(when, 1 if is_start else -1)
        return (when, other) if is_start else (other, when)


def _months_on(moment: datetime, months: int) -> datetime:
    return datetime.combine(add_months(moment.date(), months), moment.timetz())


def _parts(text: str) -> list[str]:
    return [part.strip() for part in _RANGE.split(text[:200])]


def _may_mean(text: str) -> list[date]:
    """The dates that a cell could be, before the order of day and month is settled."""
    days = []
    for order in ("mdy", "dmy"):
        with suppress(Refusal):
            days.append(values.parse_date(text, order))
    return days


def _is_a_date(text: str) -> bool:
    return bool(_SINCE_1970.fullmatch(text) or _may_mean(text))


def _with_dates_in_place(table: Table) -> Table:
    """The table, with its date columns judged by their cells: "Date" may hold a month or a range."""
    places, rows = dict(table.places), list(islice(table, 100))

    def mostly(column: str, test: Callable[[str], object]) -> bool:
        texts = [text for row in rows if (text := row.text(column))]
        return 2 * sum(bool(test(text)) for text in texts) > len(texts)

    def is_a_range(text: str) -> bool:
        return len(_parts(text)) == 2

    def is_a_read_date(text: str) -> bool:
        days = [] if "month" in table.heading("period").lower() else _may_mean(text)
        return bool(days) and all(day.day != 1 for day in days)

    for clock, dated in (("start time", "start"), ("end time", "end")):
        if dated not in places and mostly(clock, _is_a_date):
            places[dated] = places.pop(clock)
            places.pop("date", None)
    if "start time" in places and any(_MIDNIGHT_AT_THE_END.fullmatch(row.text("start time")) for row in rows):
        places.setdefault("end time", places.pop("start time"))  # hours 1 to 24
    if "start" in places and not {"end", "date"} & places.keys() and table.heading("start").lower().startswith("last"):
        places["date"] = places.pop("start")  # alone, "Last Read Date" closes its period
    if {"start", "end"} <= places.keys() or mostly("period", is_a_range):
        places.pop("date", None)
    elif "date" in places and mostly("date", lambda t: is_a_range(t) or (_MONTH.fullmatch(t) and not _is_a_date(t))):
        places["period"] = places.pop("date")
    elif not {"start", "end", "date"} & places.keys() and mostly("period", is_a_read_date):
        places["date"] = places.pop("period")
    return replace(table, places=places)


def _sample(table: Table) -> list[RowTimes]:
    return _in_order(islice(table, _SAMPLE_ROWS))


def _in_order(rows: Iterable[TableRow]) -> list[RowTimes]:
    found = set()
    for row in rows:
        with suppress(Refusal, ValueError, ArithmeticError):
            meter, start, end = _written(row)
            found.add(RowTimes(meter, start and start.replace(tzinfo=None), end and end.replace(tzinfo=None)))
    return sorted(found, key=lambda written: (written.meter, written.when, written.start or written.when))


def _agrees_with_its_days(table: Table) -> bool:
    """Whether most rows' counts of days are the time since the row before."""
    counted: list[tuple[date, int]] = []
    for row in islice(table, _SAMPLE_ROWS):
        with suppress(Refusal, ValueError, ArithmeticError):
            counted.append((_written(row).when.date(), int(row.number("days") or 0)))
    agree = [abs((b - a).days - days) <= 1 for (a, _), (b, days) in pairwise(sorted(counted))]
    return 2 * sum(agree) > len(agree)


def _counts_both_ends(table: Table) -> Counter[bool]:
    """How many rows' counts of days include the end date, and how many do not."""
    counted: Counter[bool] = Counter()
    for row in islice(table, _SAMPLE_ROWS):
        with suppress(Refusal, ValueError, ArithmeticError):
            _, start, end = _written(row)
            if start and end and (days := row.number("days")) and (extra := days - (end - start).days) in (0, 1):
                counted[extra == 1] += 1
    return counted


def _is_plausible(sample: list[RowTimes]) -> bool:
    lengths = [end - start for _, start, end in sample if start and end]
    neighbours = [(a, b) for a, b in pairwise(sample) if a.meter == b.meter]
    if lengths:
        in_turn = all(a.when <= (b.start or b.when) for a, b in neighbours)
        return in_turn and all(timedelta() <= length <= _LONGEST_PERIOD for length in lengths)
    return all(b.when - a.when <= _LONGEST_PERIOD for a, b in neighbours)


def _written(row: TableRow) -> RowTimes:
    places = row.table.places
    if not {"start", "end", "date"} & places.keys():
        return RowTimes(row.text("meter"), *_period(row))
    start = end = None
    if "start" in places or ("start time" in places and "date" in places):
        start = _moment(row, "start" if "start" in places else "date", "start time")
    if "end" in places or ("date" in places and ("start" in places or start is None)):
        end = _moment(row, "end" if "end" in places else "date", "end time")
    elif start and "end time" in places:
        end = _moment(row, "start" if "start" in places else "date", "end time")
        end += ONE_DAY if end.replace(tzinfo=None) < start.replace(tzinfo=None) else timedelta()
    return RowTimes(row.text("meter"), start, end)


def _moment(row: TableRow, column: str, clock_column: str) -> datetime:
    if seconds := _SINCE_1970.fullmatch(row.text(column)):
        return datetime.fromtimestamp(int(seconds[1]), UTC)
    if (day := row.day(column)) is None:
        raise Refusal(f"{row.table.heading(column)} is empty")
    text = row.text(clock_column)
    if text.isdecimal() and len(text) < 3:
        return datetime.combine(day, time()) + timedelta(hours=int(text))
    clock = row.time(clock_column if text else column)
    if text and clock is None:
        raise Refusal(f"{row.table.heading(clock_column)}: {text[:40]!r} is not a time of day")
    return _at(day, clock)


def _at(day: date, clock: _Clock) -> datetime:
    since_midnight, zone = clock or (timedelta(), None)
    return datetime.combine(day, time(), zone) + since_midnight


def _period(row: TableRow) -> tuple[datetime, datetime]:
    """The start and end in one cell, such as "Jan 5, 2024 - Feb 3, 2024", "2024-01" or "Jan 2024"."""
    text, order = row.text("period"), row.table.options.date_order
    days: list[date]
    clocks: list[_Clock] = [None, None]
    if len(parts := _parts(text)) == 2:
        clocks = list(map(values.parse_time, parts))
        end = values.parse_date(parts[1], order)
        start = values.parse_date(f"{parts[0]} {end.year}" if _NO_YEAR.fullmatch(parts[0]) else parts[0], order)
        days = [add_months(start, -12) if start > end and _NO_YEAR.fullmatch(parts[0]) else start, end]
    else:
        if match := _MONTH.fullmatch(text) or _MONTH.fullmatch(f"{text} {row.text('year')}"):
            month, year = match[2] or match[3] or match[5], match[1] or match[4] or match[6]
            first = values.parse_date(f"1 {month} {year}", "dmy")
        else:
            first = values.parse_date(text, order)
        days = [first, add_months(first, 1)]
    return _at(days[0], clocks[0]), _at(days[1], clocks[1])
