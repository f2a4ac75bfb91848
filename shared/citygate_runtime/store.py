"""The tables that the runtime keeps in every service's store."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Index, Integer, LargeBinary, MetaData, Table

from citygate_runtime.columns import Document, Instant, Serial, key, optional, required, utility_table
from citygate_schemas.messages.accounts import Account

metadata = MetaData()

outbox = Table(
    "outbox",
    metadata,
    Column("seq", Serial, primary_key=True),
    required("utility"),
    required("messages", Integer),
    required("parcel", LargeBinary),
    required("written_at", BigInteger),
    sqlite_autoincrement=True,
)

inbox = utility_table("inbox", metadata, key("message_id"), required("seen_at", BigInteger))

# state: `parked` (needs a person), `waiting` (needs a fact), `behind` (an earlier one of its key), `ready`, `dismissed`
parked = Table(
    "parked",
    metadata,
    Column("seq", Serial, primary_key=True),
    required("utility"),
    required("topic"),
    required("key"),
    required("body", LargeBinary),
    required("state"),
    required("cause"),
    optional("needs"),
    required("parked_at", Instant),
    required("admitted", Boolean),  # its id is in the inbox, which a malformed message's is not
    Index("parked_by_key", "utility", "key"),
    Index("parked_by_state", "utility", "state", "needs"),
    sqlite_autoincrement=True,
)

known_utilities = utility_table("known_utilities", metadata, required("business_date", Date))

# How many changes to accounts, made on each business day, have reached this service.
account_changes = utility_table("account_changes", metadata, key("day"), required("arrived", BigInteger))

known_documents = utility_table(
    "known_documents", metadata, key("name"), required("revision", Integer), required("digest"), required("body")
)

known_accounts = utility_table(
    "known_accounts",
    metadata,
    key("account"),
    required("revision", Integer),
    required("premises"),
    required("state", Document(Account)),
    Index("known_accounts_by_premises", "utility", "premises"),
)

idempotency_keys = utility_table(
    "idempotency_keys",
    metadata,
    key("subject"),
    key("key"),
    required("fingerprint"),
    required("response"),
    required("seen_at", BigInteger),
)

audit_trail = utility_table(
    "audit_trail",
    metadata,
    key("entry_id"),
    required("at", Instant),
    required("subject"),
    required("role"),
    required("action"),
    required("path"),
    optional("account"),
    required("detail"),
    Index("audit_trail_by_account", "utility", "account", "entry_id"),
)
