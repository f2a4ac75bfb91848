"""Refunds of credit balances."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.payments.amounts import Dollars
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Name, Reason, Record
from citygate_schemas.money import Money

RefundState = Literal["due", "sending", "paid", "cancelled"]


class RefundView(Record):
    refund_id: str
    account: str
    amount: Money
    reason: str
    requested_on: date
    due_by: date
    held_until: date | None = Field(default=None, description="It cannot be issued sooner, as a payment may bounce")
    state: RefundState
    issued_on: date | None
    payment_id: str | None = Field(description="The payment that it went back to")
    reference: str


class RefundRequest(Command):
    amount: Dollars | None = Field(default=None, description="By default, the whole credit balance")


class RefundIssue(Command):
    by: Literal["check", "processor"] = "check"
    reference: Name | None = Field(default=None, description="The check's number")


class RefundCancellation(Command):
    reason: Reason


_route = Routes("payments", "Refunds")


@_route("POST", "/accounts/{account}/refunds", CLERKS | CUSTOMER, status=201)
def request_refund(account: str, request: RefundRequest | None = None) -> RefundView:
    """Ask for a credit balance back. Asking again gives the same refund."""


@_route.paged("/accounts/{account}/refunds", STAFF | CUSTOMER)
def list_account_refunds(account: str) -> Page[RefundView]: ...


@_route.paged("/refunds", STAFF)
def list_refunds(state: RefundState = "due", overdue: bool = False) -> Page[RefundView]:
    """Refunds in one state, the nearest deadline first."""


@_route("POST", "/refunds/{refund_id}/issue", CLERKS)
def issue_refund(refund_id: str, issue: RefundIssue) -> RefundView:
    """Record a check, or send the money back to the latest processor payment that is large enough."""


@_route("POST", "/refunds/{refund_id}/cancel", CLERKS)
def cancel_refund(refund_id: str, cancellation: RefundCancellation) -> RefundView:
    """Leave the credit on the account, for future bills."""
