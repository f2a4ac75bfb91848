"""Removes raw reads that are past their retention."""

from datetime import date

from citygate_metering.domain.cycles import midnight
from citygate_metering.store.queries.periods import first_unbilled_day
from citygate_metering.store.queries.reads import kept_from
from citygate_metering.store.reads import remove_before
from citygate_runtime.transaction import Tx
from citygate_schemas.periods import add_months

_ESTIMATES_REACH_MONTHS = 12


def expire_reads(tx: Tx) -> None:
    """Remove old reads, but keep those that an unbilled or estimated period may still need."""
    if not tx.is_loaded or kept_from(tx) == date.min:
        return
    first_day = min(add_months(kept_from(tx), -1), add_months(first_unbilled_day(tx), -_ESTIMATES_REACH_MONTHS))
    remove_before(tx, midnight(first_day, tx.rules.zone))
