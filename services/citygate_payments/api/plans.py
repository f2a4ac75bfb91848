"""Auto-pay and pre-pay."""

from datetime import UTC, date, datetime
from typing import Literal

from pydantic import Field

from citygate_payments import store
from citygate_payments.api.common import Dollars, is_customer, not_in_the_future, staff_only, write_account
from citygate_payments.api.methods import usable_method
from citygate_payments.books import book_of, read_book
from citygate_payments.domain import autopay, payments, prepay
from citygate_payments.domain.book import Book
from citygate_runtime.auth import CLERKS, CUSTOMER, STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.fields import Command, Day, Id, Note, Reason, Record
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.base import new_id
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import add_months
from citygate_tariff import BillingInput, price

routes = Routes("Auto-pay and pre-pay")


class Draft(Record):
    date: date
    amount: Money


class AutoPay(Record):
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


class PrePay(Record):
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


@routes.get("/accounts/{account}/auto-pay", STAFF | CUSTOMER)
def get_auto_pay(tx: Tx, account: str) -> AutoPay:
    book = read_book(tx, account)
    how = book.state.auto_pay if autopay.is_enrolled(book) else None
    offered, barred_until = book.rules.auto_pay is not None, autopay.may_return_on(book)
    return AutoPay(
        account=account,
        offered=offered,
        status=("ending" if how.ends else "active") if how else "removed" if barred_until else "none",
        method_id=how.method_id if how else None,
        method=tx.fetch(store.methods.c.method_id, [how.method_id])[0].label if how else None,
        starts=how.starts if how else None,
        ends=how.ends if how else None,
        drafts_final_bill=bool(how and how.drafts_final_bill),
        changes_apply_from=autopay.first_due_date_affected(book, tx.today) if offered else None,
        next_drafts=[Draft(date=due, amount=amount) for due, amount in autopay.coming_drafts(book).items()],
        failures=sorted(book.state.failed_drafts.values()),
        may_return_on=barred_until,
    )


def _record(
    call: Call, tx: Tx, account: str, action: str, given: CustomerInstruction, method_id: str | None = None
) -> tuple[date, str]:
    """Keep the instruction, and return when and how it was received."""
    staff_only(call, received_on=given.received_on, received_by=given.received_by)
    received_on = not_in_the_future(tx, given.received_on)
    received_by = given.received_by or ("web" if is_customer(call) else "written")
    what = {"account": account, "record_id": new_id(), "action": action, "method_id": method_id, "note": given.note}
    how = {"received_on": received_on, "received_by": received_by, "recorded_by": tx.actor}
    tx.insert(store.authorizations, [{**what, **how, "recorded_at": datetime.now(UTC)}])
    return received_on, received_by


@routes.put("/accounts/{account}/auto-pay", CLERKS | CUSTOMER)
def enroll_in_auto_pay(call: Call, account: str, enrollment: AutoPayEnrollment) -> AutoPay:
    """Authorize drafts for this account alone, or change their method."""

    def enroll(tx: Tx) -> AutoPay:
        with book_of(tx, account) as book:
            method = usable_method(tx, account, enrollment.method_id)
            received_on, received_by = _record(call, tx, account, "authorized", enrollment, method.method_id)
            if method.tender == "card" and received_by != "web" and autopay.plan_of(book).cards_by_web_only:
                raise Conflict("auto-pay by card must be set up by the customer, through their web account")
            autopay.enroll(book, method.method_id, method.tender, method.channel, received_on)
        return get_auto_pay(tx, account)

    return write_account(call, account, enroll)


@routes.post("/accounts/{account}/auto-pay/cancel", CLERKS | CUSTOMER)
def cancel_auto_pay(call: Call, account: str, cancellation: AutoPayCancellation | None = None) -> AutoPay:
    """The customer's notice. If it misses the cut-off, `next_drafts` shows the one more payment."""
    notice = cancellation or AutoPayCancellation()

    def cancel(tx: Tx) -> AutoPay:
        with book_of(tx, account) as book:
            action = "declined the final draft" if notice.final_bill_only else "cancelled"
            received_on, _ = _record(call, tx, account, action, notice)
            if notice.final_bill_only:
                autopay.skip_final_bill(book)
            else:
                autopay.cancel(book, received_on)
            payments.stop_unauthorized_drafts(book)
        return get_auto_pay(tx, account)

    return write_account(call, account, cancel)


@routes.post("/accounts/{account}/auto-pay/discontinue", CLERKS)
def discontinue_auto_pay(call: Call, account: str, end: AutoPayEnd) -> AutoPay:
    """The Company ends it, at once."""

    def discontinue(tx: Tx) -> AutoPay:
        with book_of(tx, account) as book:
            _record(call, tx, account, "discontinued by the Company", CustomerInstruction(note=end.reason))
            autopay.discontinue(book, end.reason)
        return get_auto_pay(tx, account)

    return write_account(call, account, discontinue)


@routes.get("/accounts/{account}/auto-pay/authorizations", STAFF | CUSTOMER)
def list_auto_pay_authorizations(tx: Tx, account: str, paging: Paging) -> Page[AuthorizationRecord]:
    table = store.authorizations
    return paging.page(tx, tx.select(table, account=account), [table.c.record_id], AuthorizationRecord.model_validate)


def _last_year(tx: Tx, book: Book) -> tuple[Money | None, Money | None]:
    """What the location was billed in the preceding twelve months, and what that use would cost now."""
    account, months = tx.account(book.account), prepay.program_of(book).months
    recent = store.statements.c.bill_date >= add_months(tx.today, -months - 2)
    rows = tx.fetch(store.statements.c.account, (a.account for a in tx.accounts_at([account.premises])), recent)
    cancelled = {bill.bill_id for row in rows for bill in row.statement.cancels}
    bills = [bill for row in rows if (bill := row.statement.bill) and bill.bill_id not in cancelled]
    if not (year := prepay.preceding_year(bills, months)):
        return None, None
    billed = sum((bill.total for bill in year), ZERO)
    try:
        return billed, sum((_cost_today(tx, account, bill) for bill in year), ZERO)
    except Refusal:
        return billed, None


def _cost_today(tx: Tx, account: Account, bill: RatedBill) -> Money:
    period = BillingInput(bill.start, bill.end, bill.usage, bill.unit, [account.terms_on(tx.today)])
    period.bill_date = period.rates_on = tx.today
    period.jurisdiction, period.service_class = account.jurisdiction, account.service_class
    return price(tx.rate_book, period).total


@routes.get("/accounts/{account}/pre-pay", STAFF | CUSTOMER)
def get_pre_pay(tx: Tx, account: str) -> PrePay:
    """The quote, and how the account stands in the program."""
    book = read_book(tx, account)
    program, year = book.rules.pre_pay, book.state.pre_pay
    billed, estimate = _last_year(tx, book) if program else (None, None)
    required = year.required if year else prepay.qualifying_amount(billed, estimate)
    is_active, owed = book.is_pre_paid, book.state.balance + book.state.written_off
    return PrePay(
        account=account,
        offered=program is not None,
        status="active" if is_active else "elected" if year else "none",
        credit=program.credit if program else None,
        billed_last_year=billed,
        estimate=estimate,
        required=required,
        outstanding=max(ZERO, owed),
        to_pay=None if required is None or is_active else max(ZERO, required + owed),
        started_on=year.started_on if year else None,
        until=year.until if year else None,
        bills=year.bills if year else 0,
        credit_is_kept_on_leaving=bool(year and program and is_active and year.bills >= program.bills_to_keep_credit),
    )


@routes.post("/accounts/{account}/pre-pay", CLERKS | CUSTOMER, status_code=201)
def elect_pre_pay(call: Call, account: str, election: PrePayElection | None = None) -> PrePay:
    """Elect to pre-pay. The credit is given when `to_pay` has been received, by any means."""
    own_estimate = election.estimate if election else None
    staff_only(call, estimate=own_estimate)

    def elect(tx: Tx) -> PrePay:
        with book_of(tx, account) as book:
            billed, estimate = _last_year(tx, book)
            if (required := prepay.qualifying_amount(billed, own_estimate or estimate)) is None:
                raise Conflict("this location has no year of bills yet, so the Company must give an estimate")
            prepay.elect(book, required)
        return get_pre_pay(tx, account)

    return write_account(call, account, elect)


@routes.post("/accounts/{account}/pre-pay/leave", CLERKS | CUSTOMER, per_account=True)
def leave_pre_pay(tx: Tx, account: str) -> PrePay:
    """What is left becomes a refund. Leaving early reverses the credit."""
    with book_of(tx, account) as book:
        prepay.leave(book, tx.today)
    return get_pre_pay(tx, account)
