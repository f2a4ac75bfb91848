"""Serves the payments that staff take, import and correct, and refunds of credit balances."""

from citygate_api import Page, payments as contract
from citygate_payments.store.queries.payments import account_payment, page_of_payments
from citygate_payments.store.queries.refunds import page_of_refunds
from citygate_payments.use_cases import payments, refunds
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day
from citygate_schemas.records.payments import UNMATCHED, Channel, PaymentState

router = Router()
router.forward(contract.import_remittance, payments.post_remittance)
router.forward(contract.get_account_payment, account_payment)
router.forward(contract.assign_payment, payments.assign)
router.forward(contract.reverse_payment, payments.reverse)


@router.serve(contract.take_payment)
def take_payment(call: Call, new: contract.NewPayment) -> contract.PaymentView:
    return call.write(lambda tx: payments.take(tx, new), [f"{call.utility}/{new.account}"] if new.account else None)


@router.serve(contract.list_payments)
def list_payments(
    tx: Tx,
    paging: Pager,
    state: PaymentState | None = None,
    channel: Channel | None = None,
    paid_on: Day | None = None,
    newest_first: bool = False,
) -> Page[contract.PaymentView]:
    return page_of_payments(tx, paging, state=state, channel=channel, paid_on=paid_on, newest_first=newest_first)


@router.serve(contract.list_suspense)
def list_suspense(tx: Tx, paging: Pager) -> Page[contract.PaymentView]:
    return page_of_payments(tx, paging, account=UNMATCHED, state="paid")


@router.serve(contract.list_account_payments)
def list_account_payments(
    tx: Tx, paging: Pager, account: str, newest_first: bool = False
) -> Page[contract.PaymentView]:
    return page_of_payments(tx, paging, account=account, newest_first=newest_first)


@router.serve(contract.return_payment)
def return_payment(tx: Tx, payment_id: str, correction: contract.PaymentCorrection) -> contract.PaymentView:
    return payments.record_return(tx, payment_id, correction.reason)


@router.serve(contract.request_refund, per_account=True)
def request_refund(tx: Tx, account: str, request: contract.RefundRequest | None = None) -> contract.RefundView:
    return refunds.request(tx, account, request.amount if request else None)


@router.serve(contract.list_account_refunds)
def list_account_refunds(tx: Tx, paging: Pager, account: str) -> Page[contract.RefundView]:
    return page_of_refunds(tx, paging, account=account)


@router.serve(contract.list_refunds)
def list_refunds(
    tx: Tx, paging: Pager, state: contract.RefundState = "due", overdue: bool = False
) -> Page[contract.RefundView]:
    return page_of_refunds(tx, paging, state=state, overdue=overdue)


@router.serve(contract.issue_refund)
def issue_refund(tx: Tx, refund_id: str, issue: contract.RefundIssue) -> contract.RefundView:
    return refunds.issue(tx, refund_id, by_processor=issue.by == "processor", reference=issue.reference or "")


@router.serve(contract.cancel_refund)
def cancel_refund(tx: Tx, refund_id: str, cancellation: contract.RefundCancellation) -> contract.RefundView:
    return refunds.cancel(tx, refund_id, cancellation.reason)
