"""The Full Year Pre-Pay Option (ENSTAR §705f)."""

from collections.abc import Iterable
from datetime import date, timedelta

from citygate_payments.domain.book import Book
from citygate_payments.domain.collections import credit_timely_payment, undo_timely_payment
from citygate_payments.domain.journal import PRE_PAY_CREDITS
from citygate_payments.domain.refunds import cancel_refund, owe_refund
from citygate_payments.domain.state import Payment, PrePay
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.rating import Charges, RatedBill
from citygate_schemas.money import Money, dollars
from citygate_schemas.periods import ONE_DAY, add_months
from citygate_schemas.rules.payments import PrePayRules
from citygate_tariff import BillingInput, RateBook, price

_READ_DATE_DRIFT = timedelta(days=7)  # read dates wander, so twelve bills seldom span a year to the day


def program_of(book: Book) -> PrePayRules:
    if book.rules.pre_pay is None:
        raise Conflict("this utility has no pre-pay program", code="pre_pay_not_offered")
    return book.rules.pre_pay


def preceding_year(bills: Iterable[RatedBill], months: int) -> list[RatedBill]:
    """The location's bills for its latest twelve months of service; none if they do not cover that long."""
    ordered = sorted(bills, key=lambda bill: bill.start)
    if not ordered:
        return []
    start = add_months(ordered[-1].end, -months)
    year = [bill for bill in ordered if bill.end > start + _READ_DATE_DRIFT]
    covered = sum((bill.end - bill.start for bill in year), timedelta())
    return year if covered >= ordered[-1].end - start - _READ_DATE_DRIFT else []


def cost_today(rate_book: RateBook, account: Account, bill: RatedBill, today: date) -> Money:
    """What a past bill's gas would cost at today's rates and terms."""
    period = BillingInput(bill.start, bill.end, bill.usage, bill.unit, [account.terms_on(today)])
    period.bill_date = period.rates_on = today
    period.jurisdiction, period.service_class = account.jurisdiction, account.service_class
    return price(rate_book, period).total


def qualifying_amount(billed: Money | None, estimate: Money | None) -> Money | None:
    """The least pre-payment: the lower of the preceding twelve months' bills and the Company's estimate."""
    return min((amount for amount in (billed, estimate) if amount is not None and amount > 0), default=None)


def elect(book: Book, required: Money) -> None:
    program = program_of(book)
    if book.is_closed:
        raise Conflict("service has ended on this account", code="account_closed")
    if (current := book.state.pre_pay) and current.started_on:
        raise Conflict(f"the account is pre-paid through {current.until}", code="account_pre_paid")
    book.state.pre_pay = PrePay(book.today, required, book.today + timedelta(days=program.election_days))


def start_if_paid(book: Book) -> None:
    """Start the year and give the credit, once the pre-payment has come over and above any outstanding balance."""
    election, program = book.state.pre_pay, book.rules.pre_pay
    if election is None or program is None or election.started_on or book.credit_balance < election.required:
        return
    election.started_on, election.until = book.today, add_months(book.today, program.months) - ONE_DAY
    election.credit, election.margin = program.credit, book.credit_balance - election.required
    book.state.unfunded_pre_pay = None
    book.credit("prepay_credit", program.credit, PRE_PAY_CREDITS, "Pre-pay credit")
    if book.state.refund:
        cancel_refund(book, book.state.refund, "The credit became a pre-payment")
    text = f"We have added {dollars(program.credit)} to your pre-payment. Your year runs through {election.until}."
    book.notify("pre_pay_started", "Your pre-payment was received", text)


def count_bills(book: Book, charges: Charges) -> None:
    """Count the year's bills. A rebill is not a further one, and one that is cancelled outright no longer counts."""
    year = _latest_year(book)
    if year and year.started_on:
        if charges.bill is None:
            year.bills = max(0, year.bills - sum(bill.end >= year.started_on for bill in charges.cancels))
        elif not charges.cancels:
            year.bills += 1


def payment_undone(book: Book, payment: Payment, amount: Money) -> None:
    """Reverse the credit if the money that earned it has come back."""
    year = _latest_year(book)
    if year and year.started_on and payment.paid_on <= year.started_on:
        year.margin -= amount
        if year.margin < 0 and book.is_pre_paid:
            book.take_back("prepay_credit", year.credit, PRE_PAY_CREDITS, "Pre-pay credit reversed: payment undone")
            undo_timely_payment(book, year.credit, year.started_on)
            book.state.pre_pay, book.state.unfunded_pre_pay = None, year


def payment_stands(book: Book, payment: Payment, amount: Money) -> None:
    """Count money paid by the year's first day toward it, whenever it is seen, as when a dispute is won."""
    state, year = book.state, _latest_year(book)
    if year and year.started_on and payment.paid_on <= year.started_on:
        year.margin += amount
        if year.margin >= 0 and not book.is_pre_paid:
            book.credit("prepay_credit", year.credit, PRE_PAY_CREDITS, "Pre-pay credit restored")
            credit_timely_payment(book, year.credit, year.started_on)
            state.unfunded_pre_pay = None
            if year.until >= book.today and not book.is_closed:
                state.pre_pay = year
                if state.refund:
                    cancel_refund(book, state.refund, "The credit became a pre-payment")
                text = f"Your {dollars(year.credit)} credit is restored. Your year runs through {year.until}."
                book.notify("pre_pay_restored", "Your pre-payment stands", text)


def leave(book: Book, ended_on: date) -> None:
    """Leave the program, and refund what is left. Leaving before the ninth bill reverses the credit (§705f(3))."""
    year = book.state.pre_pay
    if year is None:
        raise Conflict(f"account {book.account} is not in the pre-pay program", code="not_on_pre_pay")
    book.state.pre_pay = None
    if year.started_on:
        if _is_early(book, year):  # a new debt: the bills that the credit paid were not late
            book.charge("prepay_credit", year.credit, PRE_PAY_CREDITS, "Pre-pay credit reversed: left early")
        owe_refund(book, "Left the pre-pay program", ended_on)


def end_service(book: Book, ended_on: date) -> None:
    if book.state.pre_pay:
        leave(book, ended_on)
    if (year := book.state.unfunded_pre_pay) and _is_early(book, year):
        book.state.unfunded_pre_pay = None


def end_if_over(book: Book) -> None:
    """End a year that has run out. What is left goes to future bills, unless a refund is asked for (§705f(2))."""
    year = book.state.pre_pay
    if year and year.until < book.today:
        if not year.started_on and sum(book.state.pending.values()) - book.state.balance >= year.required:
            year.until = book.today  # the election waits for a payment that is on its way
            return
        book.state.pre_pay = None
        if year.started_on:
            left = (
                f" {dollars(book.credit_balance)} is left. It will go toward your bills, unless you ask for a refund."
            )
            text = f"Your pre-paid year ended on {year.until}.{left if book.credit_balance else ''}"
            book.notify("pre_pay_ended", "Your pre-paid year has ended", text)


def _latest_year(book: Book) -> PrePay | None:
    return book.state.pre_pay if book.is_pre_paid else book.state.unfunded_pre_pay


def _is_early(book: Book, year: PrePay) -> bool:
    return book.rules.pre_pay is not None and year.bills < book.rules.pre_pay.bills_to_keep_credit
