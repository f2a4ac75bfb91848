"""What the passing of days does to an account, and what follows from any change to it."""

from datetime import date, timedelta

from citygate_payments.domain import autopay, collections, payments, prepay, refunds
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import AccountStanding
from citygate_schemas.money import ZERO
from citygate_schemas.periods import ONE_DAY

# A paid item is kept for as long as its payment might well come back, so that it can reopen with its own due date.
_PAID_ITEMS_KEPT = timedelta(days=180)


def catch_up(book: Book) -> None:
    """Do what fell due on the days that have closed. This comes before any other change to the account."""
    state = book.state
    if state.removal:
        autopay.lift_served_removal(book)
    if state.wake_on and state.wake_on < book.today:
        autopay.draft(book)
        collections.charge_late_fees(book)
        collections.send_collection_notice(book)
        prepay.end_if_over(book)
    for item in state.items:
        if item.to_draft is not None and item.due < book.today:
            item.to_draft = None


def review(book: Book) -> bool:
    """Draw the consequences of a change. True if the account's standing has changed."""
    state = book.state
    payments.lower_waiting_drafts(book)
    refunds.recover_write_off(book)
    prepay.start_if_paid(book)
    if book.is_closed and state.refund is None:
        refunds.owe_refund(book, "Credit on a closed account", book.today)
    refunds.follow_credit_balance(book)
    _forget_old_items(book)
    state.pending_drafts = {name: due for name, due in state.pending_drafts.items() if name in state.pending}
    state.declined = min(state.declined, max(ZERO, state.balance))
    if state.offer and all(item.reference != state.offer.bill_id for item, _ in book.open_items(counting_pending=True)):
        state.offer = None

    if state.collecting:  # a payment on its way only suspends them, as it may fail
        state.collecting = collections.notices_in_force(book, counting_pending=False)
    before, state.standing = state.standing, collections.standing_of(book)
    if before.past_due and not state.standing.past_due:
        _cleared(book, before)
    state.wake_on = _next_close_that_matters(book)
    changed = state.standing != before
    state.standing_revision += changed
    return changed


def _cleared(book: Book, before: AccountStanding) -> None:
    """Count good months afresh once arrears are cleared, unless it turns out that the bill was paid on time."""
    state, billed_on = book.state, before.oldest_past_due_bill_date
    if state.removal and billed_on and state.last_paid_on and state.last_paid_on > book.due_date(billed_on):
        state.removal.good_since = max(state.removal.good_since, state.last_paid_on)


def _forget_old_items(book: Book) -> None:
    state, long_ago = book.state, book.today - _PAID_ITEMS_KEPT
    while state.items and state.items[0].due < long_ago and state.items[0].amount <= state.credits:
        state.credits -= state.items.pop(0).amount


def _next_close_that_matters(book: Book) -> date | None:
    days = []
    for item, _ in book.open_items(counting_pending=True):
        if item.billed and (item.due >= book.today or item.to_draft):
            days.append(item.due)
        elif item.bears_late_fee and item.late is None:
            days.append(book.today)
    if book.state.standing.past_due and (notice_day := collections.next_notice_day(book)):
        days.append(max(notice_day - ONE_DAY, book.today))
    if book.state.pre_pay:
        days.append(book.state.pre_pay.until)
    return min(days, default=None)
