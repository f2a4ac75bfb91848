"""Keeps the rate book. Every revision of it stays, so any bill can be priced again as it was."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from citygate_rating import store
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.rating import RateBookPublished
from citygate_tariff import RateBook, Version

_REFUSED_LOAD = "refused-load"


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


def why_frozen(tx: Tx, book: RateBook, offered: Version) -> str | None:
    """A version may be replaced until it has priced a bill, live or cancelled."""
    same_day = {
        v.revision: v for v in book.versions if (v.schedule, v.effective) == (offered.schedule, offered.effective)
    }
    if same_day.get(offered.revision, offered) == offered or not is_used(tx, offered):
        return None
    return (
        f"{offered.title} has priced bills, so its figures cannot change; "
        f"give the new ones a later `effective`, or `revision: {max(same_day) + 1}` to correct it"
    )


def with_versions(tx: Tx, book: RateBook, offered: Sequence[Version]) -> RateBook:
    if causes := [cause for version in offered if (cause := why_frozen(tx, book, version))]:
        raise Conflict(causes[0], causes[1:])
    return book.with_versions(offered)


def adopt_folder(tx: Tx, offered: RateBook) -> None:
    """The folder's versions join those here. Its factors, taxes and rules replace the folder's earlier ones.

    A folder that alters a used version changes no rate. Parking it would hold up the load that mends it, so its
    cause is kept for the audit until then.
    """
    book, refused = tx.rate_book if tx.document_revision("rates") else RateBook(), ""
    try:
        versions = with_versions(tx, book, offered.versions).versions
    except Conflict as conflict:
        refused = str(conflict)
    else:
        filed = [factor for factor in book.factors if factor.filing and factor not in offered.factors]
        publish(tx, offered.model_copy(update={"versions": versions, "factors": [*offered.factors, *filed]}))
    if refused or tx.document_revision(_REFUSED_LOAD):
        tx.keep_document(_REFUSED_LOAD, tx.document_revision("utility"), refused)


def refused_load(tx: Tx) -> Iterator[str]:
    if tx.document_revision(_REFUSED_LOAD):
        yield from map(str.strip, tx.document(_REFUSED_LOAD, str).splitlines())


def is_used(tx: Tx, version: Version) -> bool:
    used = store.bills.c.versions.contains(f"|{version.title}|", autoescape=True)
    return tx.first(tx.select(store.bills, used).with_only_columns(store.bills.c.number).limit(1)) is not None
