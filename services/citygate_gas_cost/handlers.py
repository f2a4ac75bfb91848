"""Charges in; billed volume and revenue by rate component."""

from collections import defaultdict
from decimal import Decimal

from citygate_gas_cost import books, store
from citygate_gas_cost.domain.months import shift
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.periods import month_of

_REVENUE_KEY = ("month", "schedule", "component", "unit", "prior")


def count_revenue(tx: Tx, messages: list[ChargesRated]) -> None:
    """A bill is booked in the month of its date; or if that is closed, in the first open month."""
    closed = books.last_closed(tx)
    first_open = shift(closed, 1) if closed else ""
    cancelled = (bill.bill_id for charges in messages for bill in charges.cancels)
    booked = {
        row.bill_id: (row.month, row.prior_period)
        for row in tx.fetch(store.billed.c.bill_id, cancelled, only=["bill_id", "month", "prior_period"])
    }
    billed = []
    sums: dict[tuple[str, str, str, int], dict[str, list[Decimal]]] = defaultdict(dict)
    for charges in messages:
        dated = month_of(charges.bill_date)
        month = max(dated, first_open)
        # What undoes an earlier month's bill, and whatever replaces that bill, is a prior-period adjustment.
        undoes = {bill.bill_id: booked.get(bill.bill_id) != (month, False) for bill in charges.cancels}
        for sign, bill in charges.signed_bills():
            if sign < 0:
                prior = undoes[bill.bill_id]
            else:
                prior = dated < month or any(undoes.values()) or _makes_up_for_earlier(charges, month)
            components: dict[str, Decimal] = {}
            for line in bill.lines:
                for code, amount in line.components.items():
                    components[code] = components.get(code, 0) + sign * amount
            billed.append(
                {
                    "bill_id": bill.bill_id,
                    "sign": sign,
                    "account": charges.account,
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
    tx.insert(store.billed, billed)
    rows = [
        dict(zip(_REVENUE_KEY, (month, schedule, code, unit, prior), strict=True), volume=volume, amount=amount)
        for (month, schedule, unit, prior), by_code in sums.items()
        for code, (volume, amount) in by_code.items()
    ]
    tx.upsert(store.revenue, rows, add=["volume", "amount"])


def _makes_up_for_earlier(charges: ChargesRated, month: str) -> bool:
    """A correction that cancels nothing, such as the second half of a period that was split."""
    return bool(charges.reason and not charges.cancels and charges.bill and month_of(charges.bill.end) < month)
