"""Messages that `metering` sends to itself."""

from datetime import date

from citygate_schemas.messages.base import Message


class PeriodsDue(Message):
    """A share of a day's cycle, small enough for one transaction."""

    topic = "metering-work"

    day: date
    accounts: list[str]
