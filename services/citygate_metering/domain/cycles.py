"""Read cycles (ENSTAR §705a(1), §705b), and the local days that they are counted in."""

from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from citygate_schemas.messages.accounts import Account
from citygate_schemas.periods import add_months

SHORTEST_PERIOD = timedelta(days=10)


class ReadSchedule(NamedTuple):
    """An account's place in the read cycle. `agreement` holds hashes of all that its bills rest on."""

    account: str
    premises: str
    station: str
    agreement: str
    billed_through: date
    next_close: date | None


@lru_cache(maxsize=4096)
def midnight(day: date, zone: tzinfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


def local_day(instant: int, zone: tzinfo) -> date:
    return datetime.fromtimestamp(instant, zone).date()


def next_close(account: Account, billed_through: date) -> date | None:
    """The next read date of the account's cycle, or the end of service if that comes first."""
    if account.end is not None and account.end <= billed_through:
        return None
    dates = [account.end] if account.end else []
    if account.cycle:
        earliest = billed_through + SHORTEST_PERIOD
        read_date = earliest.replace(day=account.cycle)
        skipped = months_between(account, "bill_every_months", billed_through) - 1
        dates.append(add_months(read_date, skipped + (read_date < earliest)))
    return min(dates, default=None)


def months_between(account: Account, term: str, day: date) -> int:
    """The months between bills or reads that an account's term sets: two on a bi-monthly cycle, else one."""
    return 2 if account.terms_on(day).values.get(term) == "2" else 1


def read_is_nearly_overdue(last_actual: date, period_end: date, max_months: int) -> bool:
    """Whether the next cycle is the last chance to read the meter in time (§705b)."""
    return add_months(period_end, 2) > add_months(last_actual, max_months)
