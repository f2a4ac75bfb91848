"""The Auto Pay Plan (ENSTAR §705d)."""

from collections import defaultdict
from datetime import date

from citygate_payments.domain.book import Book
from citygate_payments.domain.calendars import count_forward, is_business_day
from citygate_payments.domain.collections import past_due_items
from citygate_payments.domain.state import Authorization, OwedItem, Payment, Removal
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO, Money, dollars
from citygate_schemas.periods import ONE_DAY, add_months
from citygate_schemas.records.payments import Channel
from citygate_schemas.rules.payments import AutoPayRules, Tender


def plan_of(book: Book) -> AutoPayRules:
    if book.rules.auto_pay is None:
        raise Conflict("this utility has no auto-pay plan", code="auto_pay_not_offered")
    return book.rules.auto_pay


def first_due_date_affected(book: Book, received_on: date) -> date:
    """The first due date that a notice counts for: at least three business days after it came (§705d(3))."""
    calendar, days = book.rules.calendar, plan_of(book).notice_business_days
    return count_forward(received_on - ONE_DAY, days, lambda day: is_business_day(day, calendar)) + ONE_DAY


def is_enrolled(book: Book) -> bool:
    authorization = book.state.auto_pay
    return authorization is not None and (authorization.ends is None or authorization.ends > book.today)


def enroll(book: Book, method_id: str, tender: Tender, channel: Channel, received_on: date) -> None:
    """Authorize drafts for this location (§705d(2)). For one that is enrolled, this changes the method."""
    starts, before = first_due_date_affected(book, received_on), book.state.auto_pay
    if again := may_return_on(book):
        raise Conflict(
            f"this account was removed from auto-pay for failed payments, and may return on {again}",
            code="removed_from_auto_pay",
        )
    authorization = Authorization(method_id, tender, channel, starts)
    if before and is_enrolled(book):
        authorization.starts, authorization.drafts_final_bill = before.starts, before.drafts_final_bill
    book.state.auto_pay, book.state.removal = authorization, None
    text = f"Bills due on or after {authorization.starts} will be paid on their due dates.{_next_draft(book)}"
    book.notify("auto_pay_started", "You are enrolled in auto-pay", text)


def cancel(book: Book, received_on: date) -> None:
    """End the plan on the customer's notice. One that misses the cut-off leaves one more draft (§705d(3))."""
    authorization, ends = _authorization(book), first_due_date_affected(book, received_on)
    authorization.ends = min(ends, authorization.ends or ends)
    text = f"No bill due on or after {authorization.ends} will be paid automatically.{_next_draft(book)}"
    book.notify("auto_pay_ended", "Your auto-pay is cancelled", text)


def skip_final_bill(book: Book) -> None:
    """Keep the final bill out of auto-pay, which otherwise drafts it (§705d(5))."""
    _authorization(book).drafts_final_bill = False


def discontinue(book: Book, why: str) -> None:
    """End the plan at once, as the Company may at any time (§705d(2)(c))."""
    _authorization(book).ends = book.today
    book.notify("auto_pay_ended", "Your auto-pay has ended", f"{why} Please pay your bills another way.")


def covers(book: Book, item: OwedItem) -> bool:
    authorization = book.state.auto_pay
    if authorization is None or item.due < authorization.starts or is_withdrawn_for(book, item.due):
        return False
    return not _follows_the_final_bill(book, item)


def _follows_the_final_bill(book: Book, item: OwedItem) -> bool:
    """Whether an item came after the final bill, by its billing day: an earlier make-up bill may fall due later."""
    final_due = book.state.final_due
    return final_due is not None and min(item.due, book.due_date(item.day)) > final_due


def drop_unannounced_drafts(book: Book, due: date) -> None:
    """Keep what was billed after the final bill from being drafted when that bill is corrected, due on `due`."""
    for item in book.state.items:
        if item.due != due and _follows_the_final_bill(book, item):
            item.to_draft = None


def is_withdrawn_for(book: Book, due: date) -> bool:
    """Whether the plan's end, or the customer's word about the final bill, reaches this due date."""
    if (authorization := book.state.auto_pay) is None:
        return False
    has_ended = authorization.ends is not None and due >= authorization.ends
    return has_ended or (due >= (book.state.final_due or date.max) and not authorization.drafts_final_bill)


def coming_drafts(book: Book) -> dict[date, Money]:
    """The drafts to come, by due date: what the statement showed as due, less what has been paid since (§705d(1)).

    A declined draft is left out, as it must be paid by check or cash (§705d(6)).
    """
    drafts: dict[date, Money] = defaultdict(lambda: ZERO)
    if book.state.auto_pay:
        arrears = -book.state.declined
        for item, unpaid in book.open_items(counting_pending=True):
            if item.to_draft and covers(book, item):
                forward = max(ZERO, min(arrears, item.arrears_shown))
                drafts[item.due] += min(unpaid, item.to_draft) + forward
                arrears -= forward
            else:
                arrears += unpaid
    return dict(drafts)


def draft(book: Book) -> None:
    """Store an attempt for each due date that has closed."""
    how = book.state.auto_pay
    for due, amount in coming_drafts(book).items():
        if how and due < book.today:
            payment = Payment(book.next_id("P"), book.account, amount, how.tender, how.channel, due)
            queue_draft(book, payment, how.method_id)


def queue_draft(book: Book, payment: Payment, method_id: str | None) -> None:
    payment.automatic, payment.method_id = True, method_id
    book.state.pending[payment.payment_id] = payment.amount
    book.state.pending_drafts[payment.payment_id] = payment.paid_on
    book.attempts.append(payment)
    book.keep(payment)


def count_failure(book: Book, payment: Payment) -> None:
    """Count a failed draft on its due date, whenever it fails. Two in twelve months end the plan (§705d(6))."""
    state, plan = book.state, book.rules.auto_pay
    if state.removal:
        state.removal.good_since = max(state.removal.good_since, book.today)
    if plan is None or not payment.automatic:
        return
    state.failed_drafts[payment.payment_id] = payment.paid_on
    if state.removal is None and _too_many_failures(book, plan):
        state.removal, state.auto_pay = Removal(book.today, book.today, state.auto_pay), None
        text = (
            f"{plan.failures_to_remove} automatic payments failed within {plan.failure_window_months} months. "
            f"Please pay by {_listed(plan.tenders_after_removal)}. You may enroll again after "
            f"{plan.good_months_to_return} months in a row with no late or failed payment."
        )
        book.notify("auto_pay_removed", "You have been removed from auto-pay", text, must_print=True)


def forget_failure(book: Book, payment: Payment) -> None:
    """Forget the failure of a payment that proved good, and undo a removal that rested on it."""
    state, plan = book.state, book.rules.auto_pay
    counted = state.failed_drafts.pop(payment.payment_id, None)
    if counted and plan and state.removal and not _too_many_failures(book, plan):
        state.auto_pay, state.removal = state.removal.authorization, None
        book.notify("auto_pay_restored", "Your removal from auto-pay is withdrawn", "Your payment went through.")


def may_return_on(book: Book) -> date | None:
    """The day on which twelve good months will be complete; none if nothing bars the account (§705d(6))."""
    removal, plan = book.state.removal, book.rules.auto_pay
    if removal is None or plan is None:
        return None
    since = book.today if book.state.standing.past_due else removal.good_since
    day = add_months(since, plan.good_months_to_return)
    return day if day > book.today else None


def lift_served_removal(book: Book) -> None:
    """Lift a removal after twelve good months. A later slip does not bring it back."""
    removal, plan = book.state.removal, book.rules.auto_pay
    if removal and plan and not may_return_on(book):
        served_on = add_months(removal.good_since, plan.good_months_to_return)
        if all(item.due >= served_on for item, _ in past_due_items(book)):
            book.state.removal = None


def allowed_tenders(book: Book) -> list[Tender] | None:
    """The tenders allowed after a removal: cash, or what the Company approves (§705d(6)). None means any."""
    return plan_of(book).tenders_after_removal if may_return_on(book) else None


def require_allowed(book: Book, tender: Tender) -> None:
    if (allowed := allowed_tenders(book)) and tender not in allowed:
        raise Conflict(
            f"after its removal from auto-pay, this account must pay by {_listed(allowed)}", code="tender_not_allowed"
        )


def _too_many_failures(book: Book, plan: AutoPayRules) -> bool:
    days = sorted(book.state.failed_drafts.values())
    return len(days) >= plan.failures_to_remove and days[-1] < add_months(
        days[-plan.failures_to_remove], plan.failure_window_months
    )


def _authorization(book: Book) -> Authorization:
    if book.state.auto_pay is None or not is_enrolled(book):
        raise Conflict(f"account {book.account} is not on auto-pay", code="not_on_auto_pay")
    return book.state.auto_pay


def _next_draft(book: Book) -> str:
    return "".join(f" {dollars(amount)} will be drafted on {due}." for due, amount in coming_drafts(book).items())


def _listed(tenders: list[Tender]) -> str:
    return " or ".join(tender.replace("_", " ") for tender in tenders)
