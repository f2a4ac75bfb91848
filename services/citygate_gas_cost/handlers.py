"""Charges in; billed volume and revenue by rate component."""

from collections import defaultdict
from decimal import Decimal

from citygate_gas_cost import store
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.periods import month_of


def count_revenue(tx: Tx, messages: list[ChargesRated]) -> None:
    billed = []
    sums: dict[tuple[str, str, str, str], list[Decimal]] = defaultdict(lambda: [Decimal(0), Decimal(0)])
    for charges in messages:
        month = month_of(charges.bill_date)
        for sign, bill in charges.signed_bills():
            components = {code: sign * amount for line in bill.lines for code, amount in line.components.items()}
            row = {"bill_id": bill.bill_id, "sign": sign, "account": charges.account, "month": month}
            billed.append({**row, "total": sign * bill.total, "components": components})
            for code, amount in components.items():
                totals = sums[month, bill.schedule, code, bill.unit]
                totals[0] += sign * bill.usage
                totals[1] += amount
    tx.insert(store.billed, billed)
    names = ("month", "schedule", "component", "unit", "volume", "amount")
    rows = [dict(zip(names, (*where, *totals), strict=True)) for where, totals in sums.items()]
    tx.upsert(store.revenue, rows, add=["volume", "amount"])
