"""Serves auto-pay and pre-pay."""

from citygate_api import payments as contract
from citygate_payments.domain import autopay, prepay
from citygate_payments.store.queries.account_books import read_book
from citygate_payments.store.queries.methods import page_of_authorizations, stored_method
from citygate_payments.store.queries.statements import last_year_at_location
from citygate_payments.use_cases import plans
from citygate_payments.use_cases.calls import is_customer, write_account
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO

router = Router()
router.forward(contract.list_auto_pay_authorizations, page_of_authorizations)


@router.serve(contract.get_auto_pay)
def get_auto_pay(tx: Tx, account: str) -> contract.AutoPayStatus:
    book = read_book(tx, account)
    how = book.state.auto_pay if autopay.is_enrolled(book) else None
    offered, barred_until = book.rules.auto_pay is not None, autopay.may_return_on(book)
    return contract.AutoPayStatus(
        account=account,
        offered=offered,
        status=("ending" if how.ends else "active") if how else "removed" if barred_until else "none",
        method_id=how.method_id if how else None,
        method=stored_method(tx, how.method_id).label if how else None,
        starts=how.starts if how else None,
        ends=how.ends if how else None,
        drafts_final_bill=bool(how and how.drafts_final_bill),
        changes_apply_from=autopay.first_due_date_affected(book, tx.today) if offered else None,
        next_drafts=[contract.Draft(date=due, amount=amount) for due, amount in autopay.coming_drafts(book).items()],
        failures=sorted(book.state.failed_drafts.values()),
        may_return_on=barred_until,
    )


@router.serve(contract.enroll_in_auto_pay)
def enroll_in_auto_pay(call: Call, account: str, enrollment: contract.AutoPayEnrollment) -> contract.AutoPayStatus:
    def enroll(tx: Tx) -> contract.AutoPayStatus:
        plans.enroll_in_auto_pay(tx, account, enrollment, by_customer=is_customer(call))
        return get_auto_pay(tx, account)

    return write_account(call, account, enroll)


@router.serve(contract.cancel_auto_pay)
def cancel_auto_pay(
    call: Call, account: str, cancellation: contract.AutoPayCancellation | None = None
) -> contract.AutoPayStatus:
    notice = cancellation or contract.AutoPayCancellation()

    def cancel(tx: Tx) -> contract.AutoPayStatus:
        plans.cancel_auto_pay(tx, account, notice, by_customer=is_customer(call))
        return get_auto_pay(tx, account)

    return write_account(call, account, cancel)


@router.serve(contract.discontinue_auto_pay, per_account=True)
def discontinue_auto_pay(tx: Tx, account: str, end: contract.AutoPayEnd) -> contract.AutoPayStatus:
    plans.discontinue_auto_pay(tx, account, end.reason)
    return get_auto_pay(tx, account)


@router.serve(contract.get_pre_pay)
def get_pre_pay(tx: Tx, account: str) -> contract.PrePayStatus:
    book = read_book(tx, account)
    program, year = book.rules.pre_pay, book.state.pre_pay
    billed, estimate = last_year_at_location(tx, book) if program else (None, None)
    required = year.required if year else prepay.qualifying_amount(billed, estimate)
    is_active, owed = book.is_pre_paid, book.state.balance + book.state.written_off
    return contract.PrePayStatus(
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
def elect_pre_pay(call: Call, account: str, election: contract.PrePayElection | None = None) -> contract.PrePayStatus:
    own_estimate = election.estimate if election else None
    if is_customer(call):
        plans.refuse_staff_fields(estimate=own_estimate)

    def elect(tx: Tx) -> contract.PrePayStatus:
        plans.elect_pre_pay(tx, account, own_estimate)
        return get_pre_pay(tx, account)

    return write_account(call, account, elect)


@router.serve(contract.leave_pre_pay, per_account=True)
def leave_pre_pay(tx: Tx, account: str) -> contract.PrePayStatus:
    plans.leave_pre_pay(tx, account)
    return get_pre_pay(tx, account)
