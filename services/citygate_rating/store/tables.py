"""The tables of `rating`."""

from sqlalchemy import Boolean, Date, Index, Integer, MetaData, text

from citygate_rating.domain.inputs import BillInputs
from citygate_runtime.columns import Cents, Document, Millionths, key, optional, required, utility_table
from citygate_schemas.messages.metering import PastUsage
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
