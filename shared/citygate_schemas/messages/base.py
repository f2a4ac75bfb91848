"""The envelope that every message shares."""

from os import urandom
from time import time_ns
from typing import ClassVar

from pydantic import Field

from citygate_schemas.fields import Record, UtilityId


def new_id() -> str:
    """A new unique id. Ids are ordered by time, so that indexes grow at one end."""
    return f"{time_ns() // 1000:014x}{urandom(7).hex()}"


class Message(Record):
    topic: ClassVar[str]

    id: str = Field(default_factory=new_id, min_length=1, max_length=100)
    version: int = Field(default=1, ge=1, le=1)
    utility: UtilityId
    correlation: str = Field(default="", max_length=100, description="Follows a read or a request to its effects")

    @property
    def key(self) -> str:
        """The message's ordering key. Order holds among a topic's messages with the same key."""
        return self.utility


class AccountMessage(Message):
    account: str

    @property
    def key(self) -> str:
        return f"{self.utility}/{self.account}"
