"""The ledger and its reports."""

import datetime

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import CUSTOMER, STAFF
from citygate_schemas.fields import Day, Record
from citygate_schemas.money import Money
from citygate_schemas.records.payments import Aging


class LedgerLine(Record):
    account: str
    entry_id: str
    date: datetime.date = Field(description="Of the fact: when the payment was made, or the bill dated")
    posted_on: datetime.date = Field(description="The business day whose journal it is in")
    kind: str
    gl_account: str
    debit: Money
    credit: Money
    reference: str
    memo: str


class ActivityLine(Record):
    entry_id: str
    date: datetime.date
    kind: str
    description: str
    reference: str
    amount: Money = Field(description="Negative for a payment or credit")
    balance: Money


class GlBalance(Record):
    gl_account: str
    debit: Money
    credit: Money


class TrialBalance(Record):
    through: datetime.date | None
    lines: list[GlBalance]
    debit: Money
    credit: Money


class GlLine(GlBalance):
    date: datetime.date = Field(description="The day on which the entries were posted")
    code: str = Field(description="The utility's own code for the account")


class AccountAging(Aging):
    account: str


class Delinquent(Record):
    account: str
    balance: Money
    past_due: Money
    oldest_past_due_bill_date: datetime.date | None
    stage: str | None
    discontinue_on: datetime.date | None
    on_arrangement: bool


class DailyCash(Record):
    date: datetime.date
    payments: int
    amount: Money


class PaymentsSummary(Record):
    as_of: datetime.date
    receivable: Money
    past_due: Money
    accounts_past_due: int
    received_today: Money
    received_this_month: Money
    pending: Money
    suspense: Money
    suspense_count: int
    refunds_due: Money
    refunds_due_count: int
    refunds_overdue_count: int
    review_count: int
    delayed_jobs_count: int = Field(description="Charges, refunds and mail that wait for another try")


_route = Routes("payments", "Ledger")


@_route.paged("/ledger", STAFF)
def list_ledger(account: str | None = None, since: Day | None = None, through: Day | None = None) -> Page[LedgerLine]:
    """Every posting, by account and then in order. `since` and `through` go by each fact's own date."""


@_route.paged("/accounts/{account}/activity", STAFF | CUSTOMER)
def list_account_activity(account: str, newest_first: bool = False) -> Page[ActivityLine]:
    """What moved the balance, in the order it was posted, with the balance after each."""


@_route("GET", "/trial-balance", STAFF)
def get_trial_balance(through: Day | None = None) -> TrialBalance:
    """The balances of what was posted through that day, so that they agree with the general ledger."""


@_route.paged("/general-ledger", STAFF)
def list_general_ledger(
    since: Day | None = None, through: Day | None = None, with_open_day: bool = False
) -> Page[GlLine]:
    """A balanced journal for each closed day, to post in the utility's accounting system. It never changes."""


@_route("GET", "/aging", STAFF)
def get_aging() -> Aging:
    """The whole receivable, by days past due."""


@_route.paged("/aging/accounts", STAFF)
def list_aging_by_account() -> Page[AccountAging]:
    """Each account that has a balance."""


@_route.paged("/past-due-accounts", STAFF)
def list_past_due_accounts() -> Page[Delinquent]:
    """The largest arrears first, each with the last notice sent."""


@_route("GET", "/payments-summary", STAFF)
def get_payments_summary() -> PaymentsSummary:
    """Cash, arrears, and the length of each queue."""


@_route.paged("/cash-by-day", STAFF)
def list_cash_by_day() -> Page[DailyCash]:
    """Payments that stand, by the day they were made. Newest first."""
