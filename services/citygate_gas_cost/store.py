"""The tables of `gas_cost`."""

from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import Integer, MetaData

from citygate_runtime.columns import Cents, Document, Millionths, key, required, utility_table
from citygate_runtime.transaction import Tx

metadata = MetaData()

# A row for each bill (sign 1) and each cancellation (sign -1), under the month of its bill date.
billed = utility_table(
    "billed",
    metadata,
    key("bill_id"),
    key("sign", Integer),
    required("account"),
    required("month"),
    required("total", Cents),
    required("components", Document(dict[str, Decimal])),
)

revenue = utility_table(
    "revenue",
    metadata,
    key("month"),
    key("schedule"),
    key("component"),
    key("unit"),
    required("volume", Millionths),
    required("amount", Cents),
)


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(billed.c.account, billed.c.total)


def revenue_differences(tx: Tx) -> Iterator[str]:
    counted = tx.totals(revenue.c.month, revenue.c.amount)
    for month, total in tx.totals(billed.c.month, billed.c.total).items():
        if counted.get(month, 0) != total:
            yield f"{month}: bills of {total}, components of {counted.get(month, 0)}"
