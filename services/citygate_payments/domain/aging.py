"""The receivable, by how long it has been past due."""

from bisect import bisect_left
from collections.abc import Iterable

from citygate_payments.domain.book import Book
from citygate_schemas.money import ZERO
from citygate_schemas.records.payments import Aging

_LAST_DAYS = (0, 30, 60, 90)
_BANDS = ("current", "days_1_30", "days_31_60", "days_61_90", "over_90")


def aging_of(books: Iterable[Book]) -> Aging:
    bands = dict.fromkeys((*_BANDS, "credits"), ZERO)
    for book in books:
        bands["credits"] -= book.credit_balance
        for item, unpaid in book.open_items():
            days_past_due = (book.today - item.due).days if item.billed else 0
            bands[_BANDS[bisect_left(_LAST_DAYS, days_past_due)]] += unpaid
    return Aging(**bands, total=sum(bands.values(), ZERO))
