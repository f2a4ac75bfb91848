"""The Nacha rules for debits: prenotes, re-presentment and notifications of change."""

import re
from datetime import date, timedelta
from typing import Literal

from pydantic import Field

from citygate_payments.domain import autopay, payments
from citygate_payments.domain.book import Book
from citygate_payments.domain.calendars import banking_days_after
from citygate_payments.domain.state import Payment
from citygate_schemas.fields import Record
from citygate_schemas.money import dollars
from citygate_schemas.records.payments import ACCOUNT_NUMBER

MAY_BE_PRESENTED_AGAIN = frozenset({"R01", "R09"})
RECALLED, DUPLICATE = "R06", "R24"  # neither is the customer's doing
_MOST_PRESENTMENTS = 3
_PRESENTMENT_WINDOW = timedelta(days=180)
_BANKING_DAYS_AFTER_PRENOTE = 3

# Where each change code puts its corrections, within the 29 characters of corrected data.
_CORRECTIONS = {
    "C01": {"number": slice(0, 17)},
    "C02": {"routing_number": slice(0, 9)},
    "C03": {"routing_number": slice(0, 9), "number": slice(9, 29)},
    "C05": {"kind": slice(0, 2)},
    "C06": {"number": slice(0, 17), "kind": slice(17, 29)},
    "C07": {"routing_number": slice(0, 9), "number": slice(9, 26), "kind": slice(26, 28)},
}
_KINDS = {"27": "checking", "28": "checking", "37": "savings", "38": "savings"}
_SHAPES = {"number": ACCOUNT_NUMBER, "routing_number": "[0-9]{9}", "kind": "checking|savings"}


class BankAccount(Record):
    """A bank account. `entry_class` is how it was authorized: in writing (PPD), online (WEB) or by a business (CCD)."""

    routing_number: str
    number: str = Field(repr=False)
    kind: Literal["checking", "savings"]
    holder: str
    entry_class: Literal["PPD", "WEB", "CCD"]


def first_live_day(prenote_settled_on: date) -> date:
    return banking_days_after(prenote_settled_on, _BANKING_DAYS_AFTER_PRENOTE)


def corrected(account: BankAccount, code: str, data: str) -> BankAccount | None:
    """The account after a notification of change. None if it changes nothing that is kept, or cannot be read."""
    changes = {name: data[place].strip() for name, place in _CORRECTIONS.get(code, {}).items()}
    if "kind" in changes:
        changes["kind"] = _KINDS.get(changes["kind"], "")
    readable = changes and all(re.fullmatch(_SHAPES[name], value) for name, value in changes.items())
    return account.model_copy(update=changes) if readable else None


def settlement_day(today: date) -> date:
    """When the entries of a file that is sent today take effect."""
    return banking_days_after(today, 1)


def is_too_late(payment: Payment, today: date) -> bool:
    first = payment.first_settled_on
    return first is not None and settlement_day(today) > first + _PRESENTMENT_WINDOW


def why_not_present_again(book: Book, payment: Payment) -> str | None:
    if payment.state != "returned" or payment.return_code not in MAY_BE_PRESENTED_AGAIN:
        return "only a bank draft that was returned for lack of funds (R01 or R09) may be presented again"
    if payment.presented_again_as:
        return f"it has been presented again as {payment.presented_again_as}"
    if payment.presentment >= _MOST_PRESENTMENTS:
        return "a draft may be presented again only twice"
    if is_too_late(payment, book.today):
        return f"it would settle more than {_PRESENTMENT_WINDOW.days} days after it first did"
    if payments.still_owed(book, payment) < payment.amount:
        return "some of its debt has been paid since, and a draft must be presented again for the same amount"
    if payment.automatic and not autopay.is_enrolled(book):
        return "the account is no longer on auto-pay"
    return None


def present_again(book: Book, payment: Payment) -> Payment:
    again = Payment(book.next_id("P"), book.account, payment.amount, payment.tender, payment.channel, book.today)
    again.automatic, again.method_id = payment.automatic, payment.method_id
    again.presentment, again.first_settled_on = payment.presentment + 1, payment.first_settled_on
    payment.presented_again_as = again.payment_id
    book.keep(payment)
    payments.begin(book, again)
    text = f"We are asking your bank again for {dollars(again.amount)}. Please do not also pay that another way."
    book.notify("payment_presented_again", "We are trying your payment again", text)
    return again
