"""Auto-pay and pre-pay."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.payments.amounts import Dollars
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Day, Id, Note, Reason, Record
from citygate_schemas.money import Money


class Draft(Record):
    date: date
    amount: Money


class AutoPayStatus(Record):
    account: str
    offered: bool
    status: Literal["none", "active", "ending", "removed"]
    method_id: str | None
    method: str | None
    starts: date | None = Field(description="The first due date that is covered")
    ends: date | None = Field(description="The first due date that is no longer covered")
    drafts_final_bill: bool
    changes_apply_from: date | None = Field(description="The first due date that a notice given today would affect")
    next_drafts: list[Draft]
    failures: list[date]
    may_return_on: date | None


class CustomerInstruction(Command):
    received_on: Day | None = Field(default=None, description="Staff only: when a written notice arrived")
    received_by: Literal["web", "written"] | None = Field(default=None, description="Staff only: written by default")
    note: Note = Field(default="", description="Who signed, or the words agreed to")


class AutoPayEnrollment(CustomerInstruction):
    method_id: Id


class AutoPayCancellation(CustomerInstruction):
    final_bill_only: bool = Field(default=False, description="Stay enrolled, but do not draft the final bill")


class AutoPayEnd(Command):
    reason: Reason


class AuthorizationRecord(Record):
    action: str
    received_on: date
    received_by: str
    recorded_at: datetime
    recorded_by: str
    method_id: str | None
    note: str


class PrePayStatus(Record):
    account: str
    offered: bool
    status: Literal["none", "elected", "active"]
    credit: Money | None
    billed_last_year: Money | None = Field(description="At this location; none without twelve months of bills")
    estimate: Money | None = Field(description="That year's use at today's rates")
    required: Money | None = Field(description="The least pre-payment that earns the credit")
    outstanding: Money = Field(description="What must be paid before or with it")
    to_pay: Money | None = Field(description="What is still to be paid for the credit to be given")
    started_on: date | None
    until: date | None = Field(description="The last day of the pre-paid year, or of an election's wait for payment")
    bills: int
    credit_is_kept_on_leaving: bool


class PrePayElection(Command):
    estimate: Dollars | None = Field(default=None, description="Staff only: the Company's own estimate for the year")


_route = Routes("payments", "Auto-pay and pre-pay")


@_route("GET", "/accounts/{account}/auto-pay", STAFF | CUSTOMER)
def get_auto_pay(account: str) -> AutoPayStatus: ...


@_route("PUT", "/accounts/{account}/auto-pay", CLERKS | CUSTOMER)
def enroll_in_auto_pay(account: str, enrollment: AutoPayEnrollment) -> AutoPayStatus:
    """Authorize drafts for this account alone, or change their method."""


@_route("POST", "/accounts/{account}/auto-pay/cancel", CLERKS | CUSTOMER)
def cancel_auto_pay(account: str, cancellation: AutoPayCancellation | None = None) -> AutoPayStatus:
    """Record the customer's notice. If it misses the cut-off, `next_drafts` shows the one more payment."""


@_route("POST", "/accounts/{account}/auto-pay/discontinue", CLERKS)
def discontinue_auto_pay(account: str, end: AutoPayEnd) -> AutoPayStatus:
    """End auto-pay at once, as the Company's own decision."""


@_route.paged("/accounts/{account}/auto-pay/authorizations", STAFF | CUSTOMER)
def list_auto_pay_authorizations(account: str) -> Page[AuthorizationRecord]:
    """Every instruction that started or ended auto-pay, with how it was received."""


@_route("GET", "/accounts/{account}/pre-pay", STAFF | CUSTOMER)
def get_pre_pay(account: str) -> PrePayStatus:
    """The quote, and how the account stands in the program."""


@_route("POST", "/accounts/{account}/pre-pay", CLERKS | CUSTOMER, status=201)
def elect_pre_pay(account: str, election: PrePayElection | None = None) -> PrePayStatus:
    """Elect to pre-pay. The credit is given when `to_pay` has been received, by any means."""


@_route("POST", "/accounts/{account}/pre-pay/leave", CLERKS | CUSTOMER)
def leave_pre_pay(account: str) -> PrePayStatus:
    """Leave the program. What is left becomes a refund, and leaving early reverses the credit."""
