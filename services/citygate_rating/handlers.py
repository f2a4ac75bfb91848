"""Usage in, charges out; and the rate book that prices them."""

from collections import defaultdict

from citygate_rating import store
from citygate_rating.domain.billing import rate
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import UtilityLoaded
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import ChargesRated, RateBookPublished
from citygate_tariff import RateBook


def adopt_tariffs(tx: Tx, messages: list[UtilityLoaded]) -> None:
    """Add what is new in the utility's folder. A version that is already here stays as it is."""
    (loaded,) = messages
    offered = RateBook.model_validate(loaded.rate_book)
    book = tx.rate_book if tx.document_revision("rates") else RateBook()
    known = {(version.schedule, version.effective): version for version in book.versions}
    for version in offered.versions:
        if known.setdefault((version.schedule, version.effective), version) != version:
            raise Conflict(f"{version.schedule} of {version.effective} is already in force with other figures")
    factors = [*book.factors, *(factor for factor in offered.factors if factor not in book.factors)]
    _publish(tx, RateBook(versions=list(known.values()), factors=factors))


def adopt_factors(tx: Tx, messages: list[FactorsFiled]) -> None:
    (filed,) = messages
    kept = [factor for factor in tx.rate_book.factors if factor.filing not in (filed.filing, *filed.withdraws)]
    new = [factor.model_copy(update={"filing": filed.filing}) for factor in filed.factors]
    _publish(tx, RateBook(versions=tx.rate_book.versions, factors=kept + new))


def _publish(tx: Tx, book: RateBook) -> None:
    revision = tx.document_revision("rates") + 1
    tx.keep_document("rates", revision, book.model_dump_json())
    tx.publish(RateBookPublished(utility=tx.utility, revision=revision, rate_book=book.model_dump(mode="json")))


def rate_usage(tx: Tx, messages: list[UsageClosed]) -> None:
    """Price each period, and cancel the live bills that it overlaps."""
    bills, book = store.bills, tx.rate_book
    earlier: dict[str, list[Row]] = defaultdict(list)
    for row in tx.fetch(
        bills.c.account, (m.account for m in messages), only=["account", "number", "start", "end", "live"]
    ):
        earlier[row.account].append(row)
    new, cancelled = [], []
    for usage in messages:
        number = len(earlier[usage.account]) + 1
        try:
            bill = None if usage.void else rate(book, usage, number)
        except Refusal as refusal:
            tx.hold(usage, refusal)
            continue
        replaced = [r.number for r in earlier[usage.account] if r.live and r.start < usage.end and usage.start < r.end]
        cancels = []
        if replaced:
            query = tx.select(bills, bills.c.number.in_(replaced), account=usage.account).order_by("start")
            cancels = [row.bill for row in tx.rows(query)]
            cancelled += [{"account": usage.account, "number": old, "live": False} for old in replaced]
        if bill:
            figures = {name: getattr(bill, name) for name in ("bill_id", "start", "end", "usage", "unit", "total")}
            new.append(
                {"account": usage.account, "number": number, "live": True, "inputs": usage, "bill": bill, **figures}
            )
        tx.publish(
            ChargesRated(
                utility=tx.utility,
                correlation=usage.correlation,
                account=usage.account,
                bill_date=usage.bill_date,
                bill=bill,
                cancels=cancels,
                reason=usage.reason,
            )
        )
    tx.update(bills, cancelled)
    tx.insert(bills, new)
