"""The tables of `payments`."""

from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import Date, Integer, MetaData, func

from citygate_payments.domain.journal import REVENUE, TAXES
from citygate_runtime.columns import Cents, Document, key, optional, required, utility_table
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.rating import RatedBill

metadata = MetaData()

balances = utility_table(
    "balances",
    metadata,
    key("account"),
    required("balance", Cents),
    required("entries", Integer),
    required("statements", Integer),
)

postings = utility_table(
    "postings",
    metadata,
    key("account"),
    key("entry", Integer),
    key("gl_account"),
    required("date", Date),
    required("kind"),
    required("reference"),
    required("amount", Cents),
)

statements = utility_table(
    "statements",
    metadata,
    key("account"),
    key("number", Integer),
    required("bill_date", Date),
    required("due_date", Date),
    required("balance_forward", Cents),
    required("amount_due", Cents),
    optional("bill", Document(RatedBill)),
)


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    credits = tx.totals(postings.c.account, postings.c.amount, postings.c.gl_account.in_([REVENUE, TAXES]))
    return {account: -amount for account, amount in credits.items()}


def unbalanced_entries(tx: Tx) -> Iterator[str]:
    entry = postings.c.account, postings.c.entry
    query = tx.select(postings).with_only_columns(*entry).group_by(*entry).having(func.sum(postings.c.amount) != 0)
    return (f"entry {row.entry} of account {row.account}" for row in tx.rows(query))
