"""The exception queue, and the edits that people make to reads."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from pydantic import AwareDatetime, Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import CLERKS, STAFF
from citygate_schemas.fields import Command, Id, Quantity, Reason, Record
from citygate_schemas.records.metering import ExceptionKind

ResolutionAction = Literal["accept", "correct", "estimate"]
ExceptionState = Literal["open", "accepted", "corrected", "estimated", "cleared"]


class ReadException(Record):
    exception_id: str
    kind: ExceptionKind
    meter: str
    account: str
    at: datetime | None
    until: datetime | None = Field(description="The last of a run of reads with the same fault")
    value: Decimal | None
    detail: str
    holds: bool = Field(description="Its reads are left out of bills while it is open")
    state: ExceptionState = Field(description="`cleared`: later reads explained it")
    actions: list[ResolutionAction]
    raised_on: date
    resolved_by: str | None
    resolved_at: datetime | None
    reason: str | None


class ExceptionResolution(Command):
    action: ResolutionAction
    value: Quantity | None = Field(default=None, description="The right value, to correct a read or settle a conflict")
    reason: Reason


class EditRead(Command):
    at: AwareDatetime
    start: AwareDatetime | None = Field(default=None, description="For an interval")
    value: Quantity | None = Field(default=None, description="In the meter's unit. Left out, the read is not used")
    reason: Reason


class ReadEdit(Record):
    edit_id: str
    at: datetime
    start: datetime | None
    action: ResolutionAction | Literal["amend"] = Field(
        description="`amend`: a setting, exchange or removal was put right"
    )
    value: Decimal | None
    made_by: str
    made_at: datetime
    reason: str


_route = Routes("metering", "Metering")


@_route.paged("/read-exceptions", STAFF)
def list_read_exceptions(
    state: ExceptionState | Literal["all"] = "open",
    kind: ExceptionKind | None = None,
    account: Id | None = None,
    meter: Id | None = None,
) -> Page[ReadException]:
    """The faults found in reads, oldest first. Only the open ones, unless `state` says otherwise."""


@_route("GET", "/read-exceptions/{exception_id}", STAFF)
def get_read_exception(exception_id: Id) -> ReadException: ...


@_route("POST", "/read-exceptions/{exception_id}/resolution", CLERKS)
def resolve_read_exception(exception_id: Id, order: ExceptionResolution) -> ReadException:
    """Accept the read as it is, correct it, or leave it out so that its time is estimated. Bills follow."""


@_route("POST", "/meters/{meter}/read-edits", CLERKS, status=201)
def edit_read(meter: Id, order: EditRead) -> ReadEdit:
    """State what a read should be, whether or not one was received. The raw read stays as it came."""


@_route.paged("/meters/{meter}/read-edits", STAFF)
def list_read_edits(meter: Id) -> Page[ReadEdit]:
    """Who changed what, when and why; oldest first."""
