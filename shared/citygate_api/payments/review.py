"""The review queue."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.payments.amounts import Dollars
from citygate_api.roles import CLERKS, STAFF
from citygate_schemas.fields import Command, Id, Reason, Record
from citygate_schemas.money import Money


class ReviewCase(Record):
    case_id: str
    day: date
    source: str = Field(description="stripe, bank or close")
    cause: str
    amount: Money | None
    account: str | None
    payment_id: str | None
    state: Literal["open", "resolved"]
    resolution: str


class CaseResolution(Command):
    action: Literal["dismiss", "post", "cancel"] = Field(
        description="post: the processor did receive the money. cancel: the case's open attempt took none"
    )
    reason: Reason
    amount: Dollars | None = Field(default=None, description="For post, in dollars; by default, the case's")
    account: Id | None = Field(default=None, description="For post; by default the case's, or else suspense")


_route = Routes("payments", "Review")


@_route.paged("/review-cases", STAFF)
def list_review_cases(state: Literal["open", "resolved"] = "open") -> Page[ReviewCase]:
    """Events, returns and attempts that moved no money because something did not match. Oldest first."""


@_route("POST", "/review-cases/{case_id}/resolve", CLERKS)
def resolve_review_case(case_id: str, resolution: CaseResolution) -> ReviewCase:
    """Close a case: dismiss it, post its money, or cancel its attempt."""
