"""What `payments` sends to itself."""

from citygate_schemas.messages.base import Message


class CloseContinues(Message):
    """More accounts have something due from the days that have closed."""

    topic = "payments-work"
