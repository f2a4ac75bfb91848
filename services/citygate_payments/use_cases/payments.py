"""Posts payments from the counter and from remittance files, and corrects them."""

from citygate_api import TableOptions, Upload, payments as contract
from citygate_payments.domain import autopay, payments
from citygate_payments.domain.calendars import not_in_the_future
from citygate_payments.domain.state import Payment
from citygate_payments.formats.remittance import RemittedPayment, identities, read_remittance
from citygate_payments.store.queries.payments import ACCOUNT_GIVEN, find_duplicates, stored_payment_ids
from citygate_payments.use_cases.processor_events import resume_waiting
from citygate_payments.use_cases.subledger import Subledger, book_of
from citygate_runtime.http.calls import Call
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.base import new_id
from citygate_schemas.money import ZERO, Money, dollars
from citygate_schemas.records.payments import UNMATCHED
from citygate_schemas.rules.payments import Tender


def take(tx: Tx, new: contract.NewPayment) -> contract.PaymentView:
    """Post money that has been received, to its account or else to suspense."""
    paid_on = not_in_the_future(new.paid_on, tx.today)
    payment = Payment(f"C{new_id()}", new.account or UNMATCHED, new.amount, new.tender, "counter", paid_on)
    payment.reference = new.reference or ""
    if new.reference and new.tender != "cash":
        _refuse_repeat(tx, payment)
    if new.account is None:
        with Subledger(tx) as books:
            payments.receive(books[UNMATCHED], payment)
    else:
        with book_of(tx, new.account) as book:
            if not new.approved:
                autopay.require_allowed(book, new.tender)
            payment.payment_id = book.next_id("P")
            payments.receive(book, payment)
    return contract.PaymentView.model_validate(payment)


def _refuse_repeat(tx: Tx, payment: Payment) -> None:
    if earlier := find_duplicates(tx, [payment]).get(payment.payment_id):
        where = "waits in suspense" if earlier.account == UNMATCHED else "is already posted"
        raise Conflict(
            f"{dollars(payment.amount)} with this reference {where} as {earlier.payment_id}, paid on "
            f"{earlier.paid_on}; if this is another payment, give it another reference",
            code="duplicate_payment",
        )


def assign(tx: Tx, payment_id: str, assignment: contract.Assignment) -> contract.PaymentView:
    tx.account(assignment.account)
    with Subledger(tx) as books:
        payment = books.payment(payment_id)
        payments.move(books[payment.account], books[assignment.account], payment, assignment.reason)
    resume_waiting(tx, [payment])
    return contract.PaymentView.model_validate(payment)


def record_return(tx: Tx, payment_id: str, reason: str) -> contract.PaymentView:
    with Subledger(tx) as books:
        payment = _outside_the_processor(books.payment(payment_id))
        payments.give_back(books[payment.account], payment, reason)
    return contract.PaymentView.model_validate(payment)


def reverse(tx: Tx, payment_id: str, correction: contract.Reversal) -> contract.PaymentView:
    with Subledger(tx) as books:
        payment = _outside_the_processor(books.payment(payment_id))
        if payment.channel == "nacha" and payment.state == "paid" and not correction.deleted_at_bank:
            raise Conflict(
                f"this draft has gone to the bank ({payment.reference}); the bank must delete it first",
                code="draft_at_bank",
            )
        undo = payments.cancel if payment.state == "queued" else payments.reverse
        undo(books[payment.account], payment, correction.reason)
    return contract.PaymentView.model_validate(payment)


def _outside_the_processor(payment: Payment) -> Payment:
    if payment.channel in payments.PROCESSORS:
        raise Conflict(
            "this payment went through the processor, which reports what becomes of it; refund it instead",
            code="paid_through_processor",
        )
    return payment


def post_remittance(
    call: Call,
    file: Upload,
    options: TableOptions,
    dry_run: bool = False,
    tender: Tender = "check",
    total: Money | None = None,
    repeats: contract.Repeats = "refuse",
) -> contract.Remittance:
    """Read the file outside any transaction, and then post it in one. A dry run takes no lock."""
    with call.read() as tx:
        today = tx.today
    rows = read_remittance(file.path, file.name, options, today, tender, total)
    if dry_run:
        with call.read() as tx:
            return _remit(tx, rows, repeats, dry_run=True)
    return call.write(lambda tx: _remit(tx, rows, repeats, dry_run=False))


def _remitted_payments(tx: Tx, rows: list[RemittedPayment]) -> list[Payment]:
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


def _already_posted(
    tx: Tx, rows: list[RemittedPayment], remitted: list[Payment], repeats: contract.Repeats
) -> set[str]:
    ids = [payment.payment_id for payment in remitted]
    same = stored_payment_ids(tx, ids)
    alike = {} if repeats == "post" else find_duplicates(tx, [p for p in remitted if p.payment_id not in same], same)
    if alike and repeats == "refuse":
        found = [(row, alike[name]) for row, name in zip(rows, ids, strict=True) if name in alike]
        raise Conflict(
            f"nothing was stored, because the file seems to repeat {len(found):,} of the payments already posted; "
            "take those rows out, or set repeats to skip or post",
            [
                f"line {row.line}: {dollars(row.amount)} looks like {earlier.payment_id}, paid on {earlier.paid_on}"
                for row, earlier in found[: contract.PREVIEW_ROWS]
            ],
            code="duplicate_payment",
        )
    return same | alike.keys()


def _remit(tx: Tx, rows: list[RemittedPayment], repeats: contract.Repeats, *, dry_run: bool) -> contract.Remittance:
    remitted = _remitted_payments(tx, rows)
    already = _already_posted(tx, rows, remitted, repeats)
    new, lines = [payment for payment in remitted if payment.payment_id not in already], []
    for payment, row in zip(remitted, rows, strict=True):
        placed = "suspense" if payment.account == UNMATCHED else "posted"
        shown = {"account": row.account, "amount": row.amount, "paid_on": payment.paid_on, "reference": row.reference}
        lines.append({"line": row.line, "outcome": "duplicate" if payment.payment_id in already else placed, **shown})
    if not dry_run:
        with Subledger(tx, (payment.account for payment in new)) as books:
            for payment in new:
                payments.receive(books[payment.account], payment)
    posted = [payment.amount for payment in new if payment.account != UNMATCHED]
    unmatched = [payment.amount for payment in new if payment.account == UNMATCHED]
    lines.sort(key=lambda line: line["outcome"] == "posted")
    return contract.Remittance(
        dry_run=dry_run,
        posted=len(posted),
        posted_amount=sum(posted, ZERO),
        suspense=len(unmatched),
        suspense_amount=sum(unmatched, ZERO),
        duplicates=len(rows) - len(new),
        rows=[contract.RemittanceRow.model_validate(line) for line in lines[: contract.PREVIEW_ROWS]],
    )
