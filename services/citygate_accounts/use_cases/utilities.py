"""Loads a utility's folder, and closes its business days."""

from collections.abc import Mapping
from datetime import date, datetime

from citygate_runtime.delivery import UNKNOWN_UTILITY
from citygate_runtime.known import account_changes, keep_utility
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import DayClosed, UtilityLoaded
from citygate_schemas.periods import ONE_DAY
from citygate_tariff import RateBook, parse_utility


def load_utility(tx: Tx, *, files: Mapping[str, str], business_date: date | None) -> RateBook:
    """Keep and publish a folder's rules. Returns its rate book, which `rating` is left to put in force."""
    if tx.utility == UNKNOWN_UTILITY:
        cause = f"the id {UNKNOWN_UTILITY!r} is kept for messages that name no utility"
        raise Refusal(cause, code="utility_id_reserved")
    parsed = parse_utility(files)
    if tx.is_loaded and business_date not in (None, tx.today):
        raise Conflict(f"the business date is {tx.today}; it moves only by closing days", code="business_date_fixed")
    if tx.is_loaded and parsed.rules.billing_unit != tx.rules.billing_unit:
        raise Conflict(f"the billing unit is {tx.rules.billing_unit}, and cannot change", code="billing_unit_fixed")
    first_day = business_date or datetime.now(parsed.rules.zone).date()
    loaded = UtilityLoaded(
        utility=tx.utility,
        revision=tx.document_revision("utility") + 1,
        business_date=tx.today if tx.is_loaded else first_day,
        rules=parsed.rules,
        rate_book=parsed.rate_book.model_dump(mode="json"),
    )
    keep_utility(tx, [loaded])
    if loaded.revision == 1:
        tx.keep_document("rates", 0, parsed.rate_book.model_dump_json())  # until `rating` publishes its own
    tx.publish(loaded)
    return parsed.rate_book


def close_day(tx: Tx, day: date) -> None:
    """Close the open business day. Naming one that is already closed does nothing."""
    if day > tx.today:
        raise Conflict(f"days close in order, and the open one is {tx.today}", code="day_not_open")
    if day == tx.today:
        tx.publish(DayClosed(utility=tx.utility, day=day, account_changes=account_changes(tx, day)))
        tx.open_day(day + ONE_DAY)
