"""The tables of `metering`."""

from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import BigInteger, Date, Index, Integer, MetaData

from citygate_runtime.columns import Exact, Millionths, key, optional, required, utility_table
from citygate_runtime.transaction import Tx

metadata = MetaData()

meters = utility_table(
    "meters",
    metadata,
    key("meter"),
    required("premises"),
    required("unit"),
    optional("dials", Integer),
    required("multiplier", Exact),
)

# Instants are seconds since 1970. A register read has no start.
reads = utility_table(
    "reads",
    metadata,
    key("meter"),
    key("at", BigInteger),
    key("kind"),
    optional("start", BigInteger),
    required("value", Millionths),
    required("unit"),
)

schedule = utility_table(
    "schedule",
    metadata,
    key("account"),
    required("billed_through", Date),
    optional("next_close", Date),
    Index("schedule_by_date", "utility", "next_close"),
)

periods = utility_table(
    "periods",
    metadata,
    key("account"),
    key("start", Date),
    required("end", Date),
    required("quantity", Millionths),
    required("unit"),
)


def usage_closed(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(periods.c.account.concat("/").concat(periods.c.unit).label("by"), periods.c.quantity)


def overdue_periods(tx: Tx) -> Iterator[str]:
    for row in tx.rows(tx.select(schedule, schedule.c.next_close < tx.today).limit(20)):
        yield f"account {row.account} has no usable read for {row.next_close}"
