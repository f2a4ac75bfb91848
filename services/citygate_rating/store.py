"""The tables of `rating`."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

import orjson
from sqlalchemy import Boolean, Date, Index, Integer, MetaData, Text, text, tuple_, type_coerce

from citygate_rating.domain.inputs import BillInputs
from citygate_runtime.columns import Cents, Document, Millionths, key, optional, required, utility_table
from citygate_runtime.sql import Query, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import PastUsage
from citygate_schemas.messages.rating import RatedBill

metadata = MetaData()
_CHUNK = 1000

bills = utility_table(
    "bills",
    metadata,
    key("account"),
    key("number", Integer),
    required("bill_id"),
    required("start", Date),
    required("end", Date),
    required("bill_date", Date),
    required("live", Boolean),
    required("closed_usage", Millionths),  # as metering closed it, whatever a rebill put in its place
    required("unit"),
    required("total", Cents),
    required("versions"),  # their titles, as |GS 2024-07-01|GS 2024-09-01|
    required("inputs", Document(BillInputs)),
    required("bill", Document(RatedBill)),
    Index(
        "one_live_bill_per_period",
        *("utility", "account", "start"),
        unique=True,
        sqlite_where=text("live"),
        postgresql_where=text("live"),
    ),
    Index("bills_by_date", "utility", "bill_date"),
)

# Lets a period that follows the last be billed without reading the account's bills.
billed_accounts = utility_table(
    "billed_accounts",
    metadata,
    key("account"),
    required("bills", Integer),
    required("billed_through", Date),
    required("schedule"),
)

rate_books = utility_table("rate_books", metadata, key("revision", Integer), required("body"))

gas_days = utility_table(
    "gas_days",
    metadata,
    key("account"),
    key("day", Date),
    optional("nominated", Millionths),
    optional("interrupted", Boolean),
    optional("allowed", Millionths),
    optional("used", Millionths),
)

past_usage = utility_table("past_usage", metadata, key("premises"), required("periods", Document(list[PastUsage])))


def each_bill(tx: Tx, query: Query) -> Iterator[Row]:
    """The rows of a query on `bills`, by account and number, a chunk in memory at a time."""
    order = (bills.c.account, bills.c.number)
    query = query.add_columns(order[0].label("at_account"), order[1].label("at_number")).order_by(*order).limit(_CHUNK)
    rows = tx.rows(query)
    while rows:
        yield from rows
        after = tuple_(*order) > (rows[-1].at_account, rows[-1].at_number)
        rows = tx.rows(query.where(after)) if len(rows) == _CHUNK else []


def usage_billed(tx: Tx) -> dict[str, Decimal]:
    by = bills.c.account.concat("/").concat(bills.c.unit).label("by")
    return tx.totals(by, bills.c.closed_usage, bills.c.live)


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(bills.c.account, bills.c.total, bills.c.live)


def charges_by_component(tx: Tx) -> dict[str, Decimal]:
    """Read from the bills themselves, so that no running total can drift from them."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    query = tx.select(bills, bills.c.live).with_only_columns(type_coerce(bills.c.bill, Text))
    for row in each_bill(tx, query):
        for line in orjson.loads(row[0])["lines"]:
            for code, amount in line["components"].items():
                totals[code] += Decimal(amount)
    return totals
