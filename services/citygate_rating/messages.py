"""Messages that `rating` sends to itself."""

from datetime import date

from citygate_schemas.messages.base import AccountMessage


class RebillOrdered(AccountMessage):
    """One account's share of a rebill run: price again its live bills with service in [start, end)."""

    topic = "rating-work"

    start: date
    end: date | None = None
    schedule: str | None = None
    reason: str
