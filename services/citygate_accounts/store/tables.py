"""The tables of `accounts`. An account's whole state is in the runtime's known_accounts, as in other services."""

from sqlalchemy import Date, Index, MetaData

from citygate_runtime.columns import key, optional, required, utility_table

metadata = MetaData()

directory = utility_table(
    "directory",
    metadata,
    key("account"),
    required("customer"),
    required("search_text"),
    required("start", Date),
    optional("end", Date),
    Index("directory_by_customer", "utility", "customer"),
)

# Where each meter was named at a start of service, until `metering` removes it from there.
meter_premises = utility_table("meter_premises", metadata, key("meter"), required("premises"))
