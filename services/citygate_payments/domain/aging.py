"""The receivable, by how long it has been past due."""

from bisect import bisect_left
from collections.abc import Iterable

from pydantic import Field

from citygate_payments.domain.book import Book
from citygate_schemas.fields import Record
from citygate_schemas.money import ZERO, Money

_LAST_DAYS = (0, 30, 60, 90)
_BANDS = ("current", "days_1_30", "days_31_60", "days_61_90", "over_90")


class Aging(Record):
    current: Money
    days_1_30: Money
    days_31_60: Money
    days_61_90: Money
    over_90: Money
    credits: Money = Field(description="Credit balances, as a negative amount")
    total: Money


def aging_of(books: Iterable[Book]) -> Aging:
    bands = dict.fromkeys((*_BANDS, "credits"), ZERO)
    for book in books:
        bands["credits"] -= book.credit_balance
        for item, unpaid in book.open_items():
            days_past_due = (book.today - item.due).days if item.billed else 0
            bands[_BANDS[bisect_left(_LAST_DAYS, days_past_due)]] += unpaid
    return Aging(**bands, total=sum(bands.values(), ZERO))
