"""Read cycles (ENSTAR §705a(1))."""

from datetime import date, timedelta

from citygate_schemas.messages.accounts import Account
from citygate_schemas.periods import add_months

SHORTEST_PERIOD = timedelta(days=10)


def next_close(account: Account, billed_through: date) -> date | None:
    """The next read date of the account's cycle, or the end of service if that comes first."""
    if account.end is not None and account.end <= billed_through:
        return None
    dates = [account.end] if account.end else []
    if account.cycle:
        earliest = billed_through + SHORTEST_PERIOD
        read_date = earliest.replace(day=account.cycle)
        dates.append(read_date if read_date >= earliest else add_months(read_date, 1))
    return min(dates, default=None)
