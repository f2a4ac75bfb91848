"""Messages that `metering` sends to itself."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_schemas.messages.base import Message

ReviewCause = Literal["late_read", "edit", "weather"]


class PeriodsDue(Message):
    """A share of a day's cycle, small enough for one transaction."""

    topic = "metering-work"

    day: date
    accounts: list[str]


class ReviewDue(Message):
    """Premises whose reads must be validated again, and whose billed periods may have changed."""

    topic = "metering-reviews"

    premises: dict[str, int] = Field(description="For each, the earliest instant affected, in seconds since 1970")
    cause: ReviewCause = Field(default="late_read", description="`weather` touches history alone, and no bill")
    reason: str = ""
