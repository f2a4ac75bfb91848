"""The tables of `rating`."""

from decimal import Decimal

from sqlalchemy import Boolean, Date, Index, Integer, MetaData, text

from citygate_runtime.columns import Cents, Document, Millionths, key, required, utility_table
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import RatedBill

metadata = MetaData()

bills = utility_table(
    "bills",
    metadata,
    key("account"),
    key("number", Integer),
    required("bill_id"),
    required("start", Date),
    required("end", Date),
    required("live", Boolean),
    required("usage", Millionths),
    required("unit"),
    required("total", Cents),
    required("inputs", Document(UsageClosed)),
    required("bill", Document(RatedBill)),
    Index(
        "one_live_bill_per_period",
        *("utility", "account", "start"),
        unique=True,
        sqlite_where=text("live"),
        postgresql_where=text("live"),
    ),
)


def usage_billed(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(bills.c.account.concat("/").concat(bills.c.unit).label("by"), bills.c.usage, bills.c.live)


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(bills.c.account, bills.c.total, bills.c.live)
