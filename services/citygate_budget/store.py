"""The tables of `budget`."""

from decimal import Decimal

from sqlalchemy import Date, MetaData

from citygate_runtime.columns import Cents, Millionths, key, required, utility_table
from citygate_runtime.transaction import Tx

metadata = MetaData()

# `account` is empty for history from before the premises was billed here.
usage_history = utility_table(
    "usage_history",
    metadata,
    key("premises"),
    key("start", Date),
    key("account"),
    required("end", Date),
    required("quantity", Millionths),
    required("unit"),
)

passed_on = utility_table("passed_on", metadata, key("account"), required("charges", Cents))


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(passed_on.c.account, passed_on.c.charges)
