from datetime import date
from decimal import Decimal as D

from citygate_payments.domain import payments, refunds
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import AccountState, Payment
from citygate_schemas.rules.payments import PaymentsRules

RULES = PaymentsRules.model_validate(
    {"terms": {"source": "test", "due_days": 25}, "refunds": {"source": "test", "within_days": 25}}
)


def test_a_failed_refund_joins_a_later_one_and_keeps_its_own_deadline():
    book = Book("A1", AccountState(), RULES, date(2025, 1, 2))
    card = Payment("P1", "A1", D(100), "card", "stripe", book.today)
    payments.receive(book, card)
    first = refunds.request_refund(book, D(30))
    refunds.issue_refund(book, first, "", card)
    book.today = date(2025, 1, 10)
    second = refunds.request_refund(book, D(20))
    refunds.fail_refund(book, first, card, "the card was closed", was_accepted=True)
    assert (second.amount, second.due_by) == (50, date(2025, 1, 27))
