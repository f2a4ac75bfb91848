"""Keeps the imported usage of each premises, for the eligibility review."""

from collections.abc import Sequence

from citygate_rating.store.accounts import save_past_usage
from citygate_rating.store.queries.accounts import past_usage_at
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import HistoryImported, PastUsage
from citygate_schemas.units import convert


def keep_history(tx: Tx, imports: Sequence[HistoryImported]) -> None:
    """Store each period in the billing unit, in place of the stored ones that it overlaps."""
    if not any(version.eligibility for version in tx.rate_book.versions):
        return
    known = past_usage_at(tx, (history.premises for history in imports))
    unit, merged = tx.rules.billing_unit, {}
    for history in imports:
        new = [
            PastUsage(start=period.start, end=period.end, quantity=convert(period.quantity, history.unit, unit))
            for period in history.periods
        ]
        old = known.get(history.premises, [])
        kept = [each for each in old if not any(each.start < p.end and p.start < each.end for p in new)]
        merged[history.premises] = sorted(kept + new, key=lambda period: period.start)
    save_past_usage(tx, merged)
