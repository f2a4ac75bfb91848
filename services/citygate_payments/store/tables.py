"""The tables of `payments`. Postings, statements and authorizations are only ever added to; triggers see to it."""

from sqlalchemy import BigInteger, Boolean, Date, Index, Integer, MetaData, text

from citygate_payments.domain.state import AccountState, Dispute
from citygate_runtime.columns import Cents, Document, Instant, key, optional, required, utility_table
from citygate_schemas.records.payments import Statement

metadata = MetaData()


def _sparse_index(table: str, column: str, *rest: str) -> Index:
    """An index that leaves out the rows where the column is null."""
    filled = text(f"{column} IS NOT NULL")
    return Index(f"{table}_by_{column}", "utility", column, *rest, sqlite_where=filled, postgresql_where=filled)


# `wake_on` is the next day whose close has something to do for the account.
books = utility_table(
    "books",
    metadata,
    key("account"),
    required("balance", Cents),
    required("past_due", Cents),
    optional("wake_on", Date),
    required("state", Document(AccountState)),
    _sparse_index("books", "wake_on"),
)

# `date` is the fact's own. `posted_on` is the business day whose journal it is in, which was open at the time.
postings = utility_table(
    "postings",
    metadata,
    key("account"),
    key("entry", Integer),
    key("gl_account"),
    required("date", Date),
    required("posted_on", Date),
    required("kind"),
    required("reference"),
    required("memo"),
    required("amount", Cents),
)

statements = utility_table(
    "statements",
    metadata,
    key("account"),
    key("number", Integer),
    required("bill_date", Date),
    required("delivery"),
    required("statement", Document(Statement)),
    Index("statements_by_date", "utility", "bill_date", "account", "number"),
)

payments = utility_table(
    "payments",
    metadata,
    key("payment_id"),
    required("account"),
    required("amount", Cents),
    required("tender"),
    required("channel"),
    required("paid_on", Date),
    required("state"),
    required("reference"),
    required("automatic", Boolean),
    required("cause"),
    required("fee", Cents),
    required("refunded", Cents),
    required("refunds_failed", Cents),
    optional("method_id"),
    optional("processor_id"),
    optional("charge_id"),
    optional("session_id"),
    optional("url"),
    required("disputes", Document(dict[str, Dispute])),
    optional("return_code"),
    required("presentment", Integer),
    optional("first_settled_on", Date),
    optional("presented_again_as"),
    Index("payments_by_account", "utility", "account", "paid_on"),
    Index("payments_by_state", "utility", "state", "paid_on"),
    _sparse_index("payments", "processor_id"),
    _sparse_index("payments", "charge_id"),
)

refunds = utility_table(
    "refunds",
    metadata,
    key("refund_id"),
    required("account"),
    required("amount", Cents),
    required("reason"),
    required("requested_on", Date),
    required("due_by", Date),
    optional("limit", Cents),
    required("state"),
    optional("issued_on", Date),
    optional("payment_id"),
    required("reference"),
    Index("refunds_by_state", "utility", "state", "due_by"),
    Index("refunds_by_account", "utility", "account"),
)

# `token` is the processor's name for the method, or the sealed details of a bank account.
methods = utility_table(
    "methods",
    metadata,
    key("method_id"),
    required("account"),
    required("tender"),
    required("channel"),
    required("label"),
    required("state"),
    required("added_on", Date),
    required("token"),
    optional("customer"),
    optional("usable_from", Date),
    required("cause", default=""),
    Index("methods_by_account", "utility", "account"),
    Index("methods_by_state", "utility", "state"),
)

authorizations = utility_table(
    "authorizations",
    metadata,
    key("account"),
    key("record_id"),
    required("action"),
    required("received_on", Date),
    required("received_by"),
    required("recorded_at", Instant),
    required("recorded_by"),
    optional("method_id"),
    required("note"),
)

notices = utility_table(
    "notices",
    metadata,
    key("notice_id"),
    required("account"),
    required("day", Date),
    required("kind"),
    required("subject"),
    required("text"),
    required("on_paper", Boolean),
    optional("email"),
    Index("notices_by_account", "utility", "account", "day"),
    Index("notices_by_day", "utility", "day"),
)

# What a person must look at. `payment_id` is set where the case is about one of ours.
cases = utility_table(
    "cases",
    metadata,
    key("case_id"),
    required("day", Date),
    required("source"),
    required("cause"),
    optional("amount", Cents),
    optional("account"),
    optional("payment_id"),
    required("state", default="open"),
    required("resolution", default=""),
    Index("cases_by_state", "utility", "state", "day"),
)

# Work for the processor or the mail server. `not_before` is in seconds since 1970.
jobs = utility_table(
    "jobs",
    metadata,
    key("kind"),
    key("subject"),
    required("queue"),
    required("not_before", BigInteger),
    required("tries", Integer),
    required("cause"),
    Index("jobs_by_queue", "utility", "queue", "not_before"),
)

connections = utility_table("connections", metadata, key("name"), required("sealed"))

counters = utility_table("counters", metadata, key("name"), required("value", BigInteger))

# `awaits` names the processor's payment or charge, while that matches none of ours.
events = utility_table(
    "events",
    metadata,
    key("event_id"),
    required("type"),
    required("received_at", Instant),
    required("via"),
    required("sealed"),
    required("state"),
    optional("awaits"),
    _sparse_index("events", "awaits"),
)

bank_files = utility_table(
    "bank_files",
    metadata,
    key("file_id"),
    required("created_on", Date),
    required("effective_on", Date),
    required("debits", Integer),
    required("prenotes", Integer),
    required("total", Cents),
    required("sealed"),
)

bank_entries = utility_table(
    "bank_entries",
    metadata,
    key("trace"),
    required("file_id"),
    required("account"),
    required("method_id"),
    optional("payment_id"),
    required("amount", Cents),
)

# The returns and notifications of change that have been acted on.
bank_answers = utility_table("bank_answers", metadata, key("answer"), required("day", Date))
