"""The tables of `gas_cost`."""

from decimal import Decimal

from sqlalchemy import BigInteger, Boolean, Date, Index, Integer, MetaData

from citygate_runtime.columns import Cents, Document, Exact, Millionths, key, optional, required, utility_table
from citygate_schemas.records.deferrals import Posting, StorageMonth
from citygate_schemas.records.filings import Filing, FilingSummary
from citygate_schemas.records.gas_cost_inputs import Allocator, Contract, CostEntry, ForecastLine

metadata = MetaData()

# A row for each bill (sign 1) and each cancellation (sign -1), under the month that it is booked in.
billed = utility_table(
    "billed",
    metadata,
    key("bill_id"),
    key("sign", Integer),
    required("account"),
    required("month"),
    required("prior_period", Boolean),
    required("schedule"),
    required("total", Cents),
    required("components", Document(dict[str, Decimal])),
    Index("billed_by_month", "utility", "month", "bill_id"),
)

revenue = utility_table(
    "revenue",
    metadata,
    key("month"),
    key("schedule"),
    key("component"),
    key("unit"),
    key("prior", Integer),
    required("volume", Millionths),
    required("amount", Cents),
)

entries = utility_table(
    "entries",
    metadata,
    key("invoice_key"),
    key("line", Integer),
    required("month"),
    required("mechanism"),
    required("kind"),
    required("entry", Document(CostEntry)),
    Index("entries_by_month", "utility", "month"),
)

contracts = utility_table(
    "contracts", metadata, key("name"), key("start", Date), required("contract", Document(Contract))
)

forecasts = utility_table(
    "forecasts",
    metadata,
    key("mechanism"),
    key("period"),
    key("line", Integer),
    required("forecast", Document(ForecastLine)),
)

interest_rates = utility_table("interest_rates", metadata, key("series"), key("month"), required("percent", Exact))

allocators = utility_table(
    "allocators", metadata, key("name"), key("month"), key("customer_class"), required("share", Document(Allocator))
)

closed_months = utility_table(
    "closed_months",
    metadata,
    key("month"),
    required("closed_on", Date),
    required("closed_by"),
    required("bills", BigInteger),
    required("billed", Cents),
)

postings = utility_table(
    "postings",
    metadata,
    key("mechanism"),
    key("month"),
    key("line", Integer),
    required("subaccount"),
    required("source"),
    required("kind"),
    required("posting", Document(Posting)),
)

deferrals = utility_table(
    "deferrals",
    metadata,
    key("mechanism"),
    key("subaccount"),
    key("month"),
    *(required(name, Cents) for name in ("opening", "costs", "recovered", "interest", "adjustments", "closing")),
    optional("interest_base", Exact),
    optional("interest_factor", Exact),
)

storage = utility_table("storage", metadata, key("month"), required("stored", Document(StorageMonth)))

# `drafted` is written once. `summary` holds what happens to the filing afterwards.
filings = utility_table(
    "filings",
    metadata,
    key("filing"),
    required("number", Integer),
    required("summary", Document(FilingSummary)),
    required("drafted", Document(Filing)),
)
