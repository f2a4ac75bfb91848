"""Posts a bill, and draws up its statement."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import islice

from citygate_payments.domain import autopay, journal, payments, prepay
from citygate_payments.domain.book import Book
from citygate_payments.domain.collections import lower_late_fee, pay_off_arrangement
from citygate_payments.domain.refunds import owe_refund, release_deposit
from citygate_payments.domain.state import OwedItem
from citygate_schemas.messages.budget import BillIssued, BudgetPosting
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.payments import Activity, DueSooner, Offer, Statement
from citygate_schemas.written_dates import long_day

_PAYMENT_KINDS = frozenset({"payment", "return", "reversal"})


def statement_id(account: str, number: int) -> str:
    return f"{account}-S{number:04d}"


def post_bill(book: Book, issued: BillIssued) -> Statement | None:
    """Post a bill and return its statement. Revenue and tax are at actual; the receivable moves by what falls due."""
    state, bill = book.state, issued.bill
    for sign, signed in issued.signed_bills():
        memo = f"Gas from {long_day(signed.start)} to {long_day(signed.end)}" + (" cancelled" if sign < 0 else "")
        book.post("bill", journal.bill_postings(signed, sign), signed.bill_id, memo, issued.bill_date)
    if issued.budget:
        _post_deferral(book, issued, issued.budget)
    state.messages += issued.notices
    if bill is None and not issued.cancels:
        _bring_due(book, issued)
        return None

    due = book.due_date(issued.bill_date)
    if bill and bill.make_up_days:  # §705a(2)
        due = max(due, issued.bill_date + timedelta(days=bill.make_up_days))
    _freeze_paid_items(book, due)
    autopay.drop_unannounced_drafts(book, due)
    _open_item(book, issued, due)
    if bill and bill.final:
        _end_service(book, bill, due)
    elif bill and any(cancelled.final for cancelled in issued.cancels):
        state.final_due = None  # service goes on after all
    prepay.count_bills(book, issued)
    if issued.budget and issued.budget.refund_credit:
        owe_refund(book, "Budget plan credit", issued.bill_date)
    if bill and issued.budget and (offer := issued.budget.offer):
        state.offer = Offer(bill.bill_id, offer.amount, offer.months, due)
    _bill_waiting_items(book, issued, due)
    payments.lower_waiting_drafts(book)
    return _statement(book, issued, due)


def _post_deferral(book: Book, issued: BillIssued, budget: BudgetPosting) -> None:
    if budget.deferred or budget.transferred:
        lines = {
            journal.RECEIVABLE: -budget.deferred,
            journal.DEFERRED: budget.deferred + budget.transferred,
            journal.TRANSFERS: -budget.transferred,
        }
        reference = issued.bill.bill_id if issued.bill else ""
        book.post("budget", lines, reference, f"Budget plan {budget.kind}", issued.bill_date)


def _bring_due(book: Book, issued: BillIssued) -> None:
    """Put a deferred balance on the account at once, due with the next bill (§705e(7)(d))."""
    if amount := issued.amount_due:
        book.state.activity.append(Activity(issued.bill_date, "budget", "Budget plan balance", amount))
        if amount > 0:
            book.owe(journal.entry_id(book.account, book.state.entries), "charge", amount)
        elif issued.budget and issued.budget.kind == "transfer":
            pay_off_arrangement(book, -amount)
        else:
            book.lower("", -amount)
    if issued.budget and issued.budget.refund_credit:
        owe_refund(book, "Budget plan credit", issued.bill_date)


def _freeze_paid_items(book: Book, due: date) -> None:
    """Keep what was paid ahead of time paid, so that the new bill does not come before it."""
    if any(item.due > due or not item.billed for item in book.state.items):
        _set_apart_what_is_paid(book, due)
        unpaid = {item.reference for item, _ in book.open_items()}
        for item in book.state.items:
            if item.reference not in unpaid:
                if item.due > due:  # other charges may yet come before it, and are then drafted in its name
                    item.to_draft = item.amount
                item.billed, item.due = True, min(item.due, due)


def _set_apart_what_is_paid(book: Book, due: date) -> None:
    """Split off the paid part of a make-up bill with longer to run, such as the payment of the bill it replaced."""
    for item, unpaid in islice(book.open_items(), 1):
        if item.kind == "bill" and item.due > due and unpaid < item.amount:
            paid = replace(item, reference=f"{item.reference}/{book.state.statements}", amount=item.amount - unpaid)
            item.amount = unpaid
            book.state.items.insert(book.state.items.index(item), paid)


def _open_item(book: Book, issued: BillIssued, due: date) -> None:
    """Owe the new bill in place of the cancelled ones and their late fees. On a budget plan, what was asked stands."""
    amount, bill = issued.amount_due, issued.bill
    if issued.budget is None:
        for cancelled in issued.cancels:
            if item := book.item(cancelled.bill_id):
                lower_late_fee(book, item, ZERO, "the bill was cancelled")
            if cancelled.total > 0:
                book.lower(cancelled.bill_id, cancelled.total)
                amount += cancelled.total
    if amount > 0:
        reference = bill.bill_id if bill else journal.entry_id(book.account, book.state.entries)
        item = OwedItem(reference, "bill", issued.bill_date, due, amount, billed=True, to_draft=amount)
        item.bears_late_fee = bill is None or bill.make_up_days is None
        book.add_item(item)
    else:
        book.lower("", -amount)


def _end_service(book: Book, bill: RatedBill, due: date) -> None:
    """Close the account at its final bill. A refund's days run from the end of service, or from a correction."""
    since = bill.bill_date if book.is_closed else bill.end
    if book.is_closed:
        _take_in_later_charges(book)
    prepay.end_service(book, bill.end)  # first, so that a reversed credit falls due with this bill
    book.state.final_due = due
    if book.state.deposit:
        release_deposit(book, book.state.deposit, "account", "Deposit applied to the final bill")
    owe_refund(book, "Credit left after the final bill", since)


def _take_in_later_charges(book: Book) -> None:
    """Make charges since the final bill fall due with its correction. Otherwise they would take part of its draft."""
    for item, _ in book.open_items():
        if item.kind in ("fee", "charge") and item.to_draft is None and item.due >= book.today:
            item.billed = False


def _bill_waiting_items(book: Book, issued: BillIssued, due: date) -> None:
    """Make other charges fall due with this bill, and with them the next installment of each arrangement."""
    arrangements: set[str] = set()
    for item in book.state.items:
        if item.billed:
            continue
        if item.kind == "installment":
            arrangement = item.reference.rpartition("/")[0]
            if issued.cancels or arrangement in arrangements:
                if book.is_closed:
                    item.billed, item.due = True, max(item.due, due)
                continue
            arrangements.add(arrangement)
        item.billed, item.day, item.due, item.to_draft = True, issued.bill_date, due, item.amount
    book.state.items.sort(key=lambda item: (not item.billed, item.due, item.kind == "bill" and item.due == due))


def _statement(book: Book, issued: BillIssued, due: date) -> Statement:
    state = book.state
    later = past_due = ZERO
    sooner: dict[date, Money] = {}
    unpaid = {item.reference: amount for item, amount in book.open_items(counting_pending=True)}
    for item in state.items:
        amount = unpaid.get(item.reference, ZERO)
        if not item.billed or item.due > due:
            later += amount
        elif item.due < issued.bill_date:
            past_due += amount
        elif item.due < due and amount:
            sooner[item.due] = sooner.get(item.due, ZERO) + amount
        elif item.due == due and item.to_draft:
            item.to_draft = min(item.to_draft, amount)
    if past_due and issued.bill and (new := book.item(issued.bill.bill_id)):
        new.arrears_shown = max(ZERO, past_due - state.declined)
    draft = autopay.coming_drafts(book).get(due)
    paid = ZERO - sum(line.amount for line in state.activity if line.kind in _PAYMENT_KINDS)
    forward = state.balance - issued.amount_due
    due_sooner = [DueSooner(due_date=day, amount=amount) for day, amount in sooner.items()]
    state.statements += 1
    statement = Statement(
        statement_id=statement_id(book.account, state.statements),
        account=book.account,
        bill_date=issued.bill_date,
        due_date=due,
        previous_balance=state.statement_balance,
        activity=state.activity,
        payments=paid,
        other_charges=forward - state.statement_balance + paid,
        balance_forward=forward,
        bill=issued.bill,
        cancels=issued.cancels,
        reason=issued.reason,
        budget=issued.budget,
        current_charges=issued.amount_due,
        balance=state.balance,
        not_yet_due=later,
        amount_due=state.balance - later,
        past_due=past_due,
        due_sooner=due_sooner,
        draft_amount=draft,
        draft_date=due if draft else None,
        notices=[part.notice for part in due_sooner] + state.messages,
        # After a bounce, bills are on paper until a good address is given (§705c(1)(a)).
        delivery="email" if state.paperless and not state.paperless.bounced else "paper",
    )
    state.statement_balance, state.activity, state.messages = state.balance, [], []
    return statement
