"""Moves what is encrypted onto the deployment's present secret, so that the previous one can be dropped."""

from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Routes
from citygate_api.roles import OPERATORS
from citygate_schemas.fields import Command, Record

SecretKind = Literal["connections", "bank_accounts", "bank_files", "events"]


class ResumePoint(Command):
    kind: SecretKind = "connections"
    after: str = Field(default="", max_length=200)


class ReEncryption(Record):
    rewritten: int
    unreadable: list[str] = Field(description="What no known secret opens. It is left as it is")
    next: ResumePoint | None = Field(description="Post this to go on; null at the end")


_route = Routes("payments", "Processors")


@_route("POST", "/re-encryptions", OPERATORS)
def re_encrypt(place: ResumePoint) -> ReEncryption:
    """Encrypt one batch afresh, so that the utility's other work does not wait long. Doing it again does no harm."""
