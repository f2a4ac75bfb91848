"""Keeps the rate book. Every revision of it stays, so any bill can be priced again as it was."""

from collections.abc import Sequence
from functools import lru_cache

from citygate_rating import store
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.rating import RateBookPublished
from citygate_tariff import RateBook, Version


def publish(tx: Tx, book: RateBook) -> None:
    revision, body = tx.document_revision("rates") + 1, book.model_dump_json()
    tx.keep_document("rates", revision, body)
    tx.insert(store.rate_books, [{"revision": revision, "body": body}])
    tx.publish(RateBookPublished(utility=tx.utility, revision=revision, rate_book=book.model_dump(mode="json")))


def book_at(tx: Tx, revision: int) -> RateBook:
    return _parsed(tx.execute(tx.select(store.rate_books, revision=revision)).one().body)


@lru_cache(maxsize=8)
def _parsed(body: str) -> RateBook:
    return RateBook.model_validate_json(body)


def with_versions(tx: Tx, book: RateBook, offered: Sequence[Version]) -> RateBook:
    """A version may be replaced until it has priced a bill, live or cancelled."""
    known = {version.title: version for version in book.versions}
    for version in offered:
        if known.get(version.title, version) != version and is_used(tx, version):
            last = max(
                v.revision for v in book.versions if (v.schedule, v.effective) == (version.schedule, version.effective)
            )
            raise Conflict(
                f"{version.title} has priced bills, so its figures cannot change; "
                f"give the new ones a later `effective`, or `revision: {last + 1}` to correct it"
            )
    return book.with_versions(offered)


def is_used(tx: Tx, version: Version) -> bool:
    used = store.bills.c.versions.contains(f"|{version.title}|", autoescape=True)
    return tx.first(tx.select(store.bills, used).with_only_columns(store.bills.c.number).limit(1)) is not None
