"""Reads the rate book's earlier revisions, and what stands in the way of changing it."""

from functools import lru_cache

from citygate_rating.store.queries.bills import has_priced_bills
from citygate_rating.store.tables import rate_books
from citygate_runtime.transaction import Tx
from citygate_tariff import RateBook, Version

REFUSED_LOAD = "refused-load"


def rate_book_at(tx: Tx, revision: int) -> RateBook:
    (row,) = tx.rows(tx.select(rate_books, revision=revision))
    return _parsed(row.body)


@lru_cache(maxsize=8)
def _parsed(body: str) -> RateBook:
    return RateBook.model_validate_json(body)


def why_frozen(tx: Tx, book: RateBook, offered: Version) -> str | None:
    """Why a version cannot replace the book's own, or None. One may be replaced until it has priced a bill."""
    same_day = {
        v.revision: v for v in book.versions if (v.schedule, v.effective) == (offered.schedule, offered.effective)
    }
    if same_day.get(offered.revision, offered) == offered or not has_priced_bills(tx, offered):
        return None
    return (
        f"{offered.title} has priced bills, so its figures cannot change; "
        f"give the new ones a later `effective`, or `revision: {max(same_day) + 1}` to correct it"
    )


def why_load_was_refused(tx: Tx) -> list[str]:
    """The causes for which the last load of the utility's folder changed no rate. Empty if it was adopted."""
    causes = tx.document(REFUSED_LOAD, str) if tx.document_revision(REFUSED_LOAD) else ""
    return [cause.strip() for cause in causes.splitlines()]
