"""Bills, the working behind them, and why one differs from the last."""

from datetime import date
from typing import Annotated

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import CUSTOMER, STAFF
from citygate_schemas.fields import Day, Record
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import Money
from citygate_schemas.records.rating import BillComparison
from citygate_tariff import Explanation


class Bill(RatedBill):
    account: str
    live: bool


class ExplainedBill(Explanation):
    bill: Bill
    priced_on: date = Field(description="The bill date for rates and taxes. A correction keeps its period's first")
    reproduced: bool = Field(description="Pricing the stored inputs again gave the bill's own lines, to the cent")


class BillRun(Record):
    bill_date: date
    bills: int
    total: Money


_route = Routes("rating", "Bills")


@_route.paged("/bills", STAFF)
def list_bills(
    account: Annotated[list[str] | None, Field(max_length=200, description="Only these accounts")] = None,
    since: Annotated[Day | None, Field(description="Only periods that end on or after this date")] = None,
    bill_date: Day | None = None,
) -> Page[Bill]:
    """Live bills, by account and then oldest first."""


@_route("GET", "/bill-explanations", STAFF)
def explain_bills(bill_id: Annotated[list[str], Field(max_length=200)]) -> Page[ExplainedBill]:
    """The explanations of those of the named bills that exist, live or cancelled."""


@_route("GET", "/bill-runs", STAFF)
def list_bill_runs(days: Annotated[int, Field(ge=1, le=400)] = 31) -> Page[BillRun]:
    """The count and total of live bills for each bill date of the last `days` days, oldest first."""


@_route.paged("/accounts/{account}/bills", STAFF | CUSTOMER)
def list_account_bills(account: str, cancelled: bool = False, newest_first: bool = False) -> Page[Bill]:
    """An account's bills, by period. `cancelled` adds those that are no longer live."""


@_route("GET", "/accounts/{account}/bills/{bill_id}", STAFF | CUSTOMER)
def get_bill(account: str, bill_id: str) -> Bill: ...


@_route("GET", "/accounts/{account}/bills/{bill_id}/explanation", STAFF | CUSTOMER)
def explain_bill(account: str, bill_id: str) -> ExplainedBill:
    """The bill priced again from its stored inputs and the rate book of its day, with the steps of every line."""


@_route("GET", "/accounts/{account}/bills/{bill_id}/comparison", STAFF | CUSTOMER)
def compare_bill(account: str, bill_id: str) -> BillComparison:
    """Why the bill differs from the live bill before it: days, rates, usage, weather, and what does not recur."""
