"""The tables of `budget`."""

from decimal import Decimal

from sqlalchemy import Boolean, Date, Index, Integer, MetaData, text

from citygate_budget.domain.plan import ReportedStanding
from citygate_runtime.columns import Cents, Document, Exact, Millionths, key, optional, required, utility_table

metadata = MetaData()


def _where_set(name: str, column: str, *then: str) -> Index:
    """An index of only the few rows that have a value in `column`."""
    is_set = text(f"{column} IS NOT NULL")
    return Index(name, "utility", column, *then, sqlite_where=is_set, postgresql_where=is_set)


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
    optional("degree_days", Exact),
    optional("normal_degree_days", Exact),
)

normals = utility_table("normals", metadata, key("station"), required("degree_days", Document(dict[str, Decimal])))

passed_on = utility_table("passed_on", metadata, key("account"), required("charges", Cents))

standings = utility_table(
    "standings",
    metadata,
    key("account"),
    required("revision", Integer),
    required("standing", Document(ReportedStanding)),
)

# An account's latest plan, with a column for each field of `Plan`. Earlier ones live on in entries and events.
plans = utility_table(
    "plans",
    metadata,
    key("account"),
    required("customer"),
    required("enrolled_on", Date),
    required("signed_by"),
    required("credit_choice"),
    required("read_day", Integer),
    required("amount", Cents),
    required("first_month", Integer),
    required("billed_month", Integer),
    required("billed_through", Date),
    required("deferred", Cents),
    required("made_up", Cents),
    required("changes", Integer),
    required("held", Boolean),
    optional("first_billed_on", Date),
    optional("ended_on", Date),
    optional("end_reason"),
    required("entries", Integer),
    optional("check_on", Date),
    optional("warned_of", Date),
    optional("projected_on", Date),
    optional("projected_settlement", Cents),
    optional("large_miss", Cents),
    Index("plans_by_customer", "utility", "customer"),
    _where_set("plans_to_check", "check_on"),
    _where_set("plans_by_large_miss", "large_miss", "account"),
)

entries = utility_table(
    "entries",
    metadata,
    key("account"),
    key("number", Integer),
    required("date", Date),
    required("kind"),
    optional("bill_id"),
    required("actual", Cents),
    required("billed", Cents),
    required("deferred_balance", Cents),
    required("budget_amount", Cents),
    optional("offer_amount", Cents),
)

events = utility_table(
    "events",
    metadata,
    key("account"),
    key("event_id"),
    required("date", Date),
    required("kind"),
    required("amount", Cents),
    required("actor"),
    required("detail"),
    optional("review_id"),
    _where_set("events_by_review", "review_id", "account"),
)

reviews = utility_table(
    "reviews",
    metadata,
    key("review_id"),
    required("kind"),
    required("date", Date),
    required("actor"),
    required("finished", Boolean),
    required("plans", Integer),
    required("changed", Integer),
    required("failed", Integer),
)

PLAN_FIELDS = [column.name for column in plans.columns][1:]
