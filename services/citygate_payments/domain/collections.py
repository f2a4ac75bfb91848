"""Past-due balances: standing, late fees, notices and arrangements (ENSTAR §705c(3) and §706)."""

from datetime import date, timedelta

from citygate_payments.domain.book import Book
from citygate_payments.domain.journal import LATE_FEES
from citygate_payments.domain.state import CURRENT, AccountStanding, CollectionProgress, LateCharge, OwedItem
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.money import ZERO, Money, apportion, dollars, round_half_up
from citygate_schemas.periods import add_months
from citygate_schemas.rules.payments import LateFee
from citygate_schemas.written_dates import long_day


def past_due_items(book: Book) -> list[tuple[OwedItem, Money]]:
    """The items not paid by their due dates, with their unpaid parts. A payment on its way counts until it fails."""
    unpaid = book.open_items(counting_pending=True)
    return [(item, amount) for item, amount in unpaid if item.billed and item.due < book.today]


def installments(book: Book) -> list[tuple[OwedItem, Money]]:
    return [(item, amount) for item, amount in book.open_items() if item.kind == "installment"]


def standing_of(book: Book) -> AccountStanding:
    if not any(item.due < book.today or item.kind == "installment" for item, _ in book.open_items()):
        return CURRENT
    overdue, arranged = past_due_items(book), installments(book)
    return AccountStanding(
        past_due=sum((amount for _, amount in overdue), ZERO),
        oldest_past_due_bill_date=min((item.day for item, _ in overdue), default=None),
        on_arrangement=bool(arranged),
        arrangement_current=not (arranged and overdue),
        arrangement_balance=sum((amount for _, amount in arranged), ZERO),
    )


def late_fee(unpaid: Money, rules: LateFee | None) -> Money:
    if rules is None or unpaid <= rules.above:
        return ZERO
    return round_half_up(rules.flat + unpaid * rules.percent / 100)


def charge_late_fees(book: Book) -> None:
    shortfall = ZERO
    for item, unpaid in past_due_items(book):
        shortfall += unpaid
        if item.bears_late_fee and item.late is None:
            fee = late_fee(unpaid, book.rules.late_fee)
            item.late = LateCharge(_charge_late_fee(book, item, fee) if fee else "", fee, shortfall)


def _charge_late_fee(book: Book, item: OwedItem, fee: Money) -> str:
    return book.charge("fee", fee, LATE_FEES, f"Late fee on the bill of {long_day(item.day)}", item.reference)


def credit_timely_payment(book: Book, amount: Money, paid_on: date) -> None:
    """Take back the late fees that a payment made on time, but seen late, would have prevented."""
    for item in book.state.items:
        if item.late and paid_on <= item.due:
            item.late.shortfall -= amount
            fee = late_fee(min(item.amount, item.late.shortfall), book.rules.late_fee)
            amount += lower_late_fee(book, item, fee, "the payment was made on time")


def undo_timely_payment(book: Book, amount: Money, paid_on: date) -> None:
    """Charge the rest of a late fee, when the payment that kept it down has come to nothing."""
    for item in book.state.items:
        if item.late and paid_on <= item.due:
            before = late_fee(min(item.amount, item.late.shortfall), book.rules.late_fee)
            item.late.shortfall += amount
            if (rest := late_fee(min(item.amount, item.late.shortfall), book.rules.late_fee) - before) > 0:
                entry = _charge_late_fee(book, item, rest)
                item.late.reference, item.late.fee = item.late.reference or entry, item.late.fee + rest


def lower_late_fee(book: Book, item: OwedItem, fee: Money, why: str) -> Money:
    """Lower an item's late fee to `fee`, and return how much was taken back."""
    if item.late is None or fee >= item.late.fee:
        return ZERO
    excess, entry = item.late.fee - fee, item.late.reference
    book.credit("fee", excess, LATE_FEES, f"Late fee cancelled: {why}", entry, against=entry)
    item.late.fee = fee
    if not fee:
        item.late = None
    return excess


def notices_in_force(book: Book, *, counting_pending: bool = True) -> CollectionProgress | None:
    """The collection steps taken, while the debt that the last one named stands. A later bill needs its own."""
    taken, rules = book.state.collecting, book.rules.collections
    if taken is None or rules is None:
        return None
    unpaid = book.open_items(counting_pending=counting_pending)
    named = sum((amount for item, amount in unpaid if item.billed and item.due < taken.day), ZERO)
    return taken if named > rules.above else None


def next_notice_day(book: Book) -> date | None:
    """The day of the next notice. Each keeps its distance from the one before, however late that one went out."""
    rules, taken, overdue = book.rules.collections, book.state.collecting, past_due_items(book)
    number = taken.steps if taken else 0
    if rules is None or number >= len(rules.steps) or sum(amount for _, amount in overdue) <= rules.above:
        return None
    step = rules.steps[number]
    if step.discontinue_after_days is not None and book.is_closed:
        return None
    day = overdue[0][0].due + timedelta(days=step.days_past_due)
    if taken:
        return max(day, taken.day + timedelta(days=step.days_past_due - rules.steps[number - 1].days_past_due))
    return day


def send_collection_notice(book: Book) -> None:
    """Send the next notice if it is due. One of discontinuance is printed even for e-bills (§705c(1)(a), §706)."""
    day, taken = next_notice_day(book), book.state.collecting
    if day is None or day > book.today or book.rules.collections is None:
        return
    number = taken.steps if taken else 0
    step, cut_off = book.rules.collections.steps[number], None
    text = f"{dollars(standing_of(book).past_due)} is past due on account {book.account}."
    if step.discontinue_after_days is not None:
        cut_off = book.today + timedelta(days=step.discontinue_after_days)
        text += f" Your gas service may be discontinued on or after {cut_off}."
    book.notify(step.kind, step.subject, f"{text} {step.text}", must_print=cut_off is not None)
    book.state.collecting = CollectionProgress(number + 1, step.kind, book.today, cut_off)


def arrange(book: Book, months: int, amount: Money | None = None) -> None:
    """Spread the oldest balance over the next bills: by default, all that is past due."""
    if months > book.rules.arrangements.max_months:
        raise Refusal(
            f"an arrangement may run for at most {book.rules.arrangements.max_months} months",
            code="arrangement_too_long",
        )
    unpaid = list(book.open_items(counting_pending=True))
    amount = amount or standing_of(book).past_due
    if not amount:
        raise Conflict("nothing is past due; give the amount to spread", code="nothing_past_due")
    if amount > (owed := sum((part for _, part in unpaid), ZERO)):
        raise Conflict(f"only {dollars(owed)} is owed", code="amount_over_balance")
    _spread(book, unpaid, amount, months)


def accept_offer(book: Book, months: int | None = None) -> None:
    """Spread the part of a budget settlement that was offered (§705e(4)(b)(i))."""
    offer = book.state.offer
    if offer is None or offer.until < book.today:
        raise Conflict("no arrangement is on offer for this account", code="no_arrangement_offer")
    if (months := months or offer.months) > offer.months:
        raise Refusal(f"the offer is for at most {offer.months} months", code="arrangement_too_long")
    unpaid = [pair for pair in book.open_items(counting_pending=True) if pair[0].reference == offer.bill_id]
    if not unpaid:
        raise Conflict("the bill that the offer was for has been paid", code="no_arrangement_offer")
    _spread(book, unpaid, min(offer.amount, unpaid[0][1]), months)
    book.state.offer = None


def pay_off_arrangement(book: Book, amount: Money) -> None:
    """Clear what is left of an arrangement, which a budget plan takes over (§705e(2)(d))."""
    for item, unpaid in installments(book):
        taken = min(amount, unpaid)
        item.amount -= taken
        amount -= taken
    book.lower("", amount)


def _spread(book: Book, unpaid: list[tuple[OwedItem, Money]], amount: Money, months: int) -> None:
    left = amount
    for item, part in unpaid:
        taken = min(left, part)
        item.amount -= taken
        left -= taken
    name, parts = book.next_id("A"), apportion(amount, [amount / months] * months)
    for number, part in enumerate(parts, 1):
        due = add_months(book.today, number)
        book.add_item(OwedItem(f"{name}/{number}", "installment", book.today, due, part, billed=book.is_closed))
    when = f"each month from {add_months(book.today, 1)}" if book.is_closed else "with each of your next bills"
    text = f"You will pay {dollars(amount)} in {months} installments of about {dollars(parts[0])}, one {when}."
    book.notify("arrangement", "Your payment arrangement", text)
