"""Changes the rate book: by a utility's folder, by single versions, and by filed factors."""

from collections.abc import Sequence

from citygate_rating.store import rate_books
from citygate_rating.store.queries.bills import has_priced_bills
from citygate_rating.store.queries.tariffs import why_frozen
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.messages.rating import RateBookPublished
from citygate_tariff import RateBook, Version
from citygate_tariff.sheet import find_version


def adopt_folder(tx: Tx, offered: RateBook) -> None:
    """Add a folder's versions to those here. Its factors, taxes and rules replace the folder's earlier ones.

    A folder that alters a used version changes no rate. Parking it would hold up the load that mends it, so its
    cause is kept for the audit until then.
    """
    book, refused = tx.rate_book if tx.document_revision("rates") else RateBook(), ""
    try:
        versions = _with_versions(tx, book, offered.versions).versions
    except Conflict as conflict:
        refused = str(conflict)
    else:
        filed = [factor for factor in book.factors if factor.filing and factor not in offered.factors]
        _publish(tx, offered.model_copy(update={"versions": versions, "factors": [*offered.factors, *filed]}))
    rate_books.note_refused_load(tx, refused)


def adopt_factors(tx: Tx, filed: FactorsFiled) -> None:
    """Put a filing's factors in force, in place of those that it withdraws. Bills already issued stay as they are."""
    replaced = {filed.filing, *filed.withdraws} - {""}
    kept = [factor for factor in tx.rate_book.factors if factor.filing not in replaced]
    new = [factor.model_copy(update={"filing": filed.filing}) for factor in filed.factors]
    _publish(tx, tx.rate_book.model_copy(update={"factors": kept + new}))


def add_versions(tx: Tx, versions: Sequence[Version]) -> None:
    book = _with_versions(tx, tx.rate_book, versions)
    if book != tx.rate_book:
        _publish(tx, book)


def withdraw_version(tx: Tx, *, title: str) -> Version:
    """Take a version that has priced no bill out of the book, and return it."""
    book = tx.rate_book
    found = find_version(book, title, tx.today)
    if found.title != " ".join(title.split()):
        raise Conflict(f"name the version in full, such as {found.title!r}", code="version_title_incomplete")
    if has_priced_bills(tx, found):
        cause = f"{found.title} has priced bills, so it stays; correct it with a higher `revision`"
        raise Conflict(cause, code="version_in_use")
    rest = book.model_copy(update={"versions": [each for each in book.versions if each is not found]})
    if found.schedule not in rest.schedules:
        raise Conflict(f"{found.title} is the only version of {found.schedule}", code="only_version")
    _publish(tx, rest)
    return found


def _with_versions(tx: Tx, book: RateBook, offered: Sequence[Version]) -> RateBook:
    if causes := [cause for version in offered if (cause := why_frozen(tx, book, version))]:
        raise Conflict(causes[0], causes[1:], code="version_in_use")
    return book.with_versions(offered)


def _publish(tx: Tx, book: RateBook) -> None:
    revision = rate_books.add_revision(tx, book)
    tx.publish(RateBookPublished(utility=tx.utility, revision=revision, rate_book=book.model_dump(mode="json")))
