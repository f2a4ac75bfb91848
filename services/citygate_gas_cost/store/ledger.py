"""Saves to the ledger: booked bills with their revenue, and what closing a month makes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from citygate_api.gas_cost.ledger import ClosedMonth
from citygate_gas_cost.domain.revenue import BillBooking
from citygate_gas_cost.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.records.deferrals import Deferral, Posting, StorageMonth

_REVENUE_KEY = ("month", "schedule", "component", "unit", "prior")
_POSTING_COLUMNS = {"mechanism", "month", "subaccount", "source", "kind"}


def save_storage_month(tx: Tx, stored: StorageMonth) -> None:
    tx.insert(tables.storage, [{"month": stored.month, "stored": stored}])


def save_deferrals(tx: Tx, deferrals: Sequence[Deferral], postings: Sequence[Posting]) -> None:
    """Save one mechanism's month: each sub-account's balance, and the postings behind them."""
    tx.insert(tables.deferrals, [row.model_dump() for row in deferrals])
    rows = [
        {**posting.model_dump(include=_POSTING_COLUMNS), "line": line, "posting": posting}
        for line, posting in enumerate(postings, 1)
    ]
    tx.insert(tables.postings, rows)


def lock_month(tx: Tx, closed: ClosedMonth) -> None:
    tx.insert(tables.closed_months, [closed.model_dump()])


def save_bookings(tx: Tx, bookings: Iterable[BillBooking]) -> None:
    """Save a row for each bill, and add its volume and amounts to the month's revenue by component."""
    billed = []
    sums: dict[tuple[str, str, str, int], dict[str, list[Decimal]]] = defaultdict(dict)
    for account, sign, bill, month, prior in bookings:
        components: dict[str, Decimal] = {}
        for line in bill.lines:
            for code, amount in line.components.items():
                components[code] = components.get(code, 0) + sign * amount
        billed.append(
            {
                "bill_id": bill.bill_id,
                "sign": sign,
                "account": account,
                "month": month,
                "prior_period": prior,
                "schedule": bill.schedule,
                "total": sign * bill.total,
                "components": components,
            }
        )
        volume, by_code = sign * bill.usage, sums[month, bill.schedule, bill.unit, int(prior)]
        for code, amount in components.items():
            if totals := by_code.get(code):
                totals[0] += volume
                totals[1] += amount
            else:
                by_code[code] = [volume, amount]
    tx.insert(tables.billed, billed)
    rows = [
        dict(zip(_REVENUE_KEY, (month, schedule, code, unit, prior), strict=True), volume=volume, amount=amount)
        for (month, schedule, unit, prior), by_code in sums.items()
        for code, (volume, amount) in by_code.items()
    ]
    tx.upsert(tables.revenue, rows, add=["volume", "amount"])
