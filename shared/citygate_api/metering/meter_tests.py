"""Meter tests: the request and its deposit, the result, the report, and the adjustment of bills (ENSTAR §702)."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Day, Id, Note, Record
from citygate_schemas.money import Money


class MeterTest(Record):
    test_id: str
    meter: str
    account: str
    requested_by: Literal["customer", "company"]
    requested_on: date
    due_on: date = Field(description="When the customer's notice runs out")
    witness: str
    deposit: Money
    tested_on: date | None
    accuracy_percent: Decimal | None
    tampering: bool | None
    deposit_returned: bool | None
    outcome: Literal["no_adjustment", "refund", "back_bill", "under_minimum"] | None
    adjust_from: date | None
    adjustment: Money | None = Field(description="The change in charges already billed; a refund is negative")
    report: str | None


class RequestTest(Command):
    meter: Id | None = Field(default=None, description="If the account has more than one")
    witness: Note = Field(default="", description="Who is to be present for the customer")


class OrderTest(Command):
    account: Id
    meter: Id | None = None


class RecordResult(Command):
    tested_on: Day | None = Field(default=None, description="Today, if left out")
    accuracy_percent: Annotated[Decimal, Field(ge=0, le=1000, decimal_places=3)] = Field(
        description="Registered gas as a share of true: 102 is fast, and 0 does not register"
    )
    error_since: Day | None = Field(default=None, description="The date of the cause, if it can be fixed")
    tampering: bool = False
    back_bill: bool = Field(default=True, description="The company may back-bill a slow meter, but need not")


_route = Routes("metering", "Metering")


@_route("POST", "/accounts/{account}/meter-tests", CLERKS | CUSTOMER, status=201)
def request_meter_test(account: str, order: RequestTest) -> MeterTest:
    """Ask for a test as the customer. The deposit is charged to the account, and is due with the next bill."""


@_route("POST", "/meter-tests", CLERKS, status=201)
def order_meter_test(order: OrderTest) -> MeterTest:
    """Order the company's own test, which needs no notice and no deposit."""


@_route("POST", "/meter-tests/{test_id}/result", CLERKS)
def record_meter_test(test_id: Id, result: RecordResult) -> MeterTest:
    """Record the result, settle the deposit, bill the affected periods again, and send the customer the report."""


@_route.paged("/meter-tests", STAFF)
def list_meter_tests(waiting: bool = False) -> Page[MeterTest]:
    """Meter tests, newest first. With `waiting`, only those with no result yet."""


@_route("GET", "/meter-tests/{test_id}", STAFF)
def get_meter_test(test_id: Id) -> MeterTest: ...


@_route.paged("/accounts/{account}/meter-tests", STAFF | CUSTOMER)
def list_account_meter_tests(account: str) -> Page[MeterTest]: ...
