"""Saves the rate book. Every revision of it stays, so any bill can be priced again as it was."""

from citygate_rating.store.queries.tariffs import REFUSED_LOAD
from citygate_rating.store.tables import rate_books
from citygate_runtime.transaction import Tx
from citygate_tariff import RateBook


def add_revision(tx: Tx, book: RateBook) -> int:
    """Store a book as the one in force. Returns its revision."""
    revision, body = tx.document_revision("rates") + 1, book.model_dump_json()
    tx.keep_document("rates", revision, body)
    tx.insert(rate_books, [{"revision": revision, "body": body}])
    return revision


def note_refused_load(tx: Tx, cause: str) -> None:
    """Keep why the last load changed no rate. An empty cause clears an earlier one."""
    if cause or tx.document_revision(REFUSED_LOAD):
        tx.keep_document(REFUSED_LOAD, tx.document_revision("utility"), cause)
