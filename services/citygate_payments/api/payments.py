"""Payments that staff take, import and correct."""

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.payments.amounts import Dollars
from citygate_api.payments.payments import (
    PREVIEW_ROWS,
    Assignment,
    NewPayment,
    PaymentCorrection,
    PaymentView,
    Remittance,
    RemittanceRow,
    Repeats,
    Reversal,
)
from citygate_payments import store
from citygate_payments.api.common import given, not_in_the_future
from citygate_payments.books import Books, book_of
from citygate_payments.domain import autopay, payments
from citygate_payments.domain.state import Payment
from citygate_payments.events import resume_waiting
from citygate_payments.formats.remittance import Remitted, identities, read_remittance
from citygate_payments.repeats import ACCOUNT_GIVEN, find_repeats
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.fields import Day
from citygate_schemas.messages.base import new_id
from citygate_schemas.money import ZERO, dollars
from citygate_schemas.records.payments import UNMATCHED, Channel, PaymentState
from citygate_schemas.rules.payments import Tender
from citygate_schemas.table_options import TableOptions

router = Router()
_payments = store.payments
_ORDER = [_payments.c.paid_on, _payments.c.payment_id]


@router.serve(contract.take_payment)
def take_payment(call: Call, new: NewPayment) -> PaymentView:
    def take(tx: Tx) -> PaymentView:
        paid_on = not_in_the_future(tx, new.paid_on)
        payment = Payment(f"C{new_id()}", new.account or UNMATCHED, new.amount, new.tender, "counter", paid_on)
        payment.reference = new.reference or ""
        if new.reference and new.tender != "cash":
            _refuse_repeat(tx, payment)
        if new.account is None:
            with Books(tx) as books:
                payments.receive(books[UNMATCHED], payment)
        else:
            with book_of(tx, new.account) as book:
                if not new.approved:
                    autopay.require_allowed(book, new.tender)
                payment.payment_id = book.next_id("P")
                payments.receive(book, payment)
        return PaymentView.model_validate(payment)

    return call.write(take, [f"{call.utility}/{new.account}"] if new.account else None)


def _refuse_repeat(tx: Tx, payment: Payment) -> None:
    if earlier := find_repeats(tx, [payment]).get(payment.payment_id):
        where = "waits in suspense" if earlier.account == UNMATCHED else "is already posted"
        raise Conflict(
            f"{dollars(payment.amount)} with this reference {where} as {earlier.payment_id}, paid on "
            f"{earlier.paid_on}; if this is another payment, give it another reference"
        )


@router.serve(contract.import_remittance)
def import_remittance(
    call: Call,
    file: Upload,
    options: TableOptions,
    dry_run: bool = False,
    tender: Tender = "check",
    total: Dollars | None = None,
    repeats: Repeats = "refuse",
) -> Remittance:
    with call.read() as tx:
        today = tx.today
    rows = read_remittance(file.path, file.name, options, today, tender, total)
    if dry_run:
        with call.read() as tx:
            return _remit(tx, rows, repeats, dry_run=True)
    return call.write(lambda tx: _remit(tx, rows, repeats, dry_run=False))


def _remitted_payments(tx: Tx, rows: list[Remitted]) -> list[Payment]:
    known = tx.accounts(name for row in rows for name in (row.account, row.account.upper()))
    made = []
    for payment_id, row in zip(identities(rows), rows, strict=True):
        account = next((name for name in (row.account, row.account.upper()) if name in known), UNMATCHED)
        payment = Payment(payment_id, account, row.amount, row.tender, "file", row.paid_on or tx.today)
        payment.reference = row.reference
        if account == UNMATCHED:
            payment.reference = f"{row.reference} {ACCOUNT_GIVEN} {row.account or 'none'})".strip()
        made.append(payment)
    return made


def _already_posted(tx: Tx, rows: list[Remitted], remitted: list[Payment], repeats: Repeats) -> set[str]:
    ids = [payment.payment_id for payment in remitted]
    same = {row.payment_id for row in tx.fetch(_payments.c.payment_id, ids, only=["payment_id"])}
    alike = {} if repeats == "post" else find_repeats(tx, [p for p in remitted if p.payment_id not in same], same)
    if alike and repeats == "refuse":
        found = [(row, alike[name]) for row, name in zip(rows, ids, strict=True) if name in alike]
        raise Conflict(
            f"nothing was stored, because the file seems to repeat {len(found):,} of the payments already posted; "
            "take those rows out, or set repeats to skip or post",
            [
                f"line {row.line}: {dollars(row.amount)} looks like {earlier.payment_id}, paid on {earlier.paid_on}"
                for row, earlier in found[:PREVIEW_ROWS]
            ],
        )
    return same | alike.keys()


def _remit(tx: Tx, rows: list[Remitted], repeats: Repeats, *, dry_run: bool) -> Remittance:
    remitted = _remitted_payments(tx, rows)
    already = _already_posted(tx, rows, remitted, repeats)
    new, lines = [payment for payment in remitted if payment.payment_id not in already], []
    for payment, row in zip(remitted, rows, strict=True):
        placed = "suspense" if payment.account == UNMATCHED else "posted"
        shown = {"account": row.account, "amount": row.amount, "paid_on": payment.paid_on, "reference": row.reference}
        lines.append({"line": row.line, "outcome": "duplicate" if payment.payment_id in already else placed, **shown})
    if not dry_run:
        with Books(tx, (payment.account for payment in new)) as books:
            for payment in new:
                payments.receive(books[payment.account], payment)
    posted = [payment.amount for payment in new if payment.account != UNMATCHED]
    unmatched = [payment.amount for payment in new if payment.account == UNMATCHED]
    lines.sort(key=lambda line: line["outcome"] == "posted")
    return Remittance(
        dry_run=dry_run,
        posted=len(posted),
        posted_amount=sum(posted, ZERO),
        suspense=len(unmatched),
        suspense_amount=sum(unmatched, ZERO),
        duplicates=len(rows) - len(new),
        rows=[RemittanceRow.model_validate(line) for line in lines[:PREVIEW_ROWS]],
    )


@router.serve(contract.list_payments)
def list_payments(
    tx: Tx,
    paging: Pager,
    state: PaymentState | None = None,
    channel: Channel | None = None,
    paid_on: Day | None = None,
    newest_first: bool = False,
) -> Page[PaymentView]:
    query = tx.select(_payments, **given(state=state, channel=channel, paid_on=paid_on))
    return paging.page(tx, query, _ORDER, PaymentView.model_validate, newest_first=newest_first)


@router.serve(contract.list_suspense)
def list_suspense(tx: Tx, paging: Pager) -> Page[PaymentView]:
    return paging.page(tx, tx.select(_payments, account=UNMATCHED, state="paid"), _ORDER, PaymentView.model_validate)


@router.serve(contract.list_account_payments)
def list_account_payments(tx: Tx, paging: Pager, account: str, newest_first: bool = False) -> Page[PaymentView]:
    query = tx.select(_payments, account=account)
    return paging.page(tx, query, _ORDER, PaymentView.model_validate, newest_first=newest_first)


@router.serve(contract.get_account_payment)
def get_account_payment(tx: Tx, account: str, payment_id: str) -> PaymentView:
    if row := tx.first(tx.select(_payments, payment_id=payment_id, account=account)):
        return PaymentView.model_validate(row)
    raise NotFound(f"account {account} has no payment {payment_id!r}")


@router.serve(contract.assign_payment)
def assign_payment(tx: Tx, payment_id: str, assignment: Assignment) -> PaymentView:
    tx.account(assignment.account)
    with Books(tx) as books:
        payment = books.payment(payment_id)
        payments.move(books[payment.account], books[assignment.account], payment, assignment.reason)
    resume_waiting(tx, [payment])
    return PaymentView.model_validate(payment)


@router.serve(contract.return_payment)
def return_payment(tx: Tx, payment_id: str, correction: PaymentCorrection) -> PaymentView:
    with Books(tx) as books:
        payment = _outside_the_processor(books.payment(payment_id))
        payments.give_back(books[payment.account], payment, correction.reason)
    return PaymentView.model_validate(payment)


@router.serve(contract.reverse_payment)
def reverse_payment(tx: Tx, payment_id: str, correction: Reversal) -> PaymentView:
    with Books(tx) as books:
        payment = _outside_the_processor(books.payment(payment_id))
        if payment.channel == "nacha" and payment.state == "paid" and not correction.deleted_at_bank:
            raise Conflict(f"this draft has gone to the bank ({payment.reference}); the bank must delete it first")
        undo = payments.cancel if payment.state == "queued" else payments.reverse
        undo(books[payment.account], payment, correction.reason)
    return PaymentView.model_validate(payment)


def _outside_the_processor(payment: Payment) -> Payment:
    if payment.channel in payments.PROCESSORS:
        raise Conflict("this payment went through the processor, which reports what becomes of it; refund it instead")
    return payment
