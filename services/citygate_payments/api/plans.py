"""Auto-pay and pre-pay."""

from datetime import UTC, date, datetime

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.payments.plans import (
    AuthorizationRecord,
    AutoPayCancellation,
    AutoPayEnd,
    AutoPayEnrollment,
    AutoPayStatus,
    CustomerInstruction,
    Draft,
    PrePayElection,
    PrePayStatus,
)
from citygate_payments import store
from citygate_payments.api.common import is_customer, not_in_the_future, staff_only, write_account
from citygate_payments.api.methods import usable_method
from citygate_payments.books import book_of, read_book
from citygate_payments.domain import autopay, payments, prepay
from citygate_payments.domain.book import Book
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.base import new_id
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import add_months
from citygate_tariff import BillingInput, price

router = Router()


@router.serve(contract.get_auto_pay)
def get_auto_pay(tx: Tx, account: str) -> AutoPayStatus:
    book = read_book(tx, account)
    how = book.state.auto_pay if autopay.is_enrolled(book) else None
    offered, barred_until = book.rules.auto_pay is not None, autopay.may_return_on(book)
    return AutoPayStatus(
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


@router.serve(contract.enroll_in_auto_pay)
def enroll_in_auto_pay(call: Call, account: str, enrollment: AutoPayEnrollment) -> AutoPayStatus:
    def enroll(tx: Tx) -> AutoPayStatus:
        with book_of(tx, account) as book:
            method = usable_method(tx, account, enrollment.method_id)
            received_on, received_by = _record(call, tx, account, "authorized", enrollment, method.method_id)
            if method.tender == "card" and received_by != "web" and autopay.plan_of(book).cards_by_web_only:
                raise Conflict("auto-pay by card must be set up by the customer, through their web account")
            autopay.enroll(book, method.method_id, method.tender, method.channel, received_on)
        return get_auto_pay(tx, account)

    return write_account(call, account, enroll)


@router.serve(contract.cancel_auto_pay)
def cancel_auto_pay(call: Call, account: str, cancellation: AutoPayCancellation | None = None) -> AutoPayStatus:
    notice = cancellation or AutoPayCancellation()

    def cancel(tx: Tx) -> AutoPayStatus:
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


@router.serve(contract.discontinue_auto_pay)
def discontinue_auto_pay(call: Call, account: str, end: AutoPayEnd) -> AutoPayStatus:
    def discontinue(tx: Tx) -> AutoPayStatus:
        with book_of(tx, account) as book:
            _record(call, tx, account, "discontinued by the Company", CustomerInstruction(note=end.reason))
            autopay.discontinue(book, end.reason)
        return get_auto_pay(tx, account)

    return write_account(call, account, discontinue)


@router.serve(contract.list_auto_pay_authorizations)
def list_auto_pay_authorizations(tx: Tx, paging: Pager, account: str) -> Page[AuthorizationRecord]:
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


@router.serve(contract.get_pre_pay)
def get_pre_pay(tx: Tx, account: str) -> PrePayStatus:
    book = read_book(tx, account)
    program, year = book.rules.pre_pay, book.state.pre_pay
    billed, estimate = _last_year(tx, book) if program else (None, None)
    required = year.required if year else prepay.qualifying_amount(billed, estimate)
    is_active, owed = book.is_pre_paid, book.state.balance + book.state.written_off
    return PrePayStatus(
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


@router.serve(contract.elect_pre_pay)
def elect_pre_pay(call: Call, account: str, election: PrePayElection | None = None) -> PrePayStatus:
    own_estimate = election.estimate if election else None
    staff_only(call, estimate=own_estimate)

    def elect(tx: Tx) -> PrePayStatus:
        with book_of(tx, account) as book:
            billed, estimate = _last_year(tx, book)
            if (required := prepay.qualifying_amount(billed, own_estimate or estimate)) is None:
                raise Conflict("this location has no year of bills yet, so the Company must give an estimate")
            prepay.elect(book, required)
        return get_pre_pay(tx, account)

    return write_account(call, account, elect)


@router.serve(contract.leave_pre_pay, per_account=True)
def leave_pre_pay(tx: Tx, account: str) -> PrePayStatus:
    with book_of(tx, account) as book:
        prepay.leave(book, tx.today)
    return get_pre_pay(tx, account)
