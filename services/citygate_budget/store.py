"""The tables of `budget`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from sqlalchemy import Boolean, Date, Index, Integer, MetaData, func, select, text

from citygate_budget.domain.plan import Plan, Standing
from citygate_runtime.columns import Cents, Document, Exact, Millionths, key, optional, required, utility_table
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO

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
    "standings", metadata, key("account"), required("revision", Integer), required("standing", Document(Standing))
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


def plan_of(row: Row) -> Plan:
    return Plan(**dict(zip(PLAN_FIELDS, row[1:], strict=True)))


def plans_of(tx: Tx, accounts: Iterable[str]) -> dict[str, Plan]:
    return {row.account: plan_of(row) for row in tx.fetch(plans.c.account, accounts)}


def open_plans_of(tx: Tx, accounts: Iterable[str]) -> dict[str, Plan]:
    return {account: plan for account, plan in plans_of(tx, accounts).items() if plan.is_open}


def standings_of(tx: Tx, accounts: Iterable[str]) -> dict[str, Standing]:
    """An account that has none stored is current."""
    found = dict.fromkeys(accounts, Standing())
    return found | {row.account: row.standing for row in tx.fetch(standings.c.account, found)}


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(passed_on.c.account, passed_on.c.charges)


def deferred_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(plans.c.account, plans.c.deferred)


def plans_out_of_balance(tx: Tx) -> Iterator[str]:
    actual, billed = tx.totals(entries.c.account, entries.c.actual), tx.totals(entries.c.account, entries.c.billed)
    for account, deferred in deferred_by_account(tx).items():
        if billed.get(account, ZERO) + deferred != actual.get(account, ZERO):
            yield f"{account}: billed {billed.get(account)} + deferred {deferred} is not actual {actual.get(account)}"


def entries_out_of_step(tx: Tx) -> Iterator[str]:
    so_far = func.sum(entries.c.actual - entries.c.billed).over(
        partition_by=entries.c.account, order_by=entries.c.number
    )
    columns = entries.c.account, entries.c.number, (entries.c.deferred_balance != so_far).label("differs")
    checked = tx.select(entries).with_only_columns(*columns).subquery()
    for row in tx.rows(select(checked).where(checked.c.differs)):
        yield f"{row.account}: the deferred balance of entry {row.number} does not follow from the entries up to it"


def moves_that_did_not_arrive(tx: Tx) -> Iterator[str]:
    """A balance that is lost between two addresses leaves each account's own books in balance."""
    moved = tx.totals(entries.c.account, entries.c.actual, entries.c.kind == "transfer")
    by_customer: defaultdict[str, Decimal] = defaultdict(Decimal)
    for name, account in tx.accounts(moved).items():
        by_customer[account.customer] += moved[name]
    for customer, difference in by_customer.items():
        if difference:
            yield f"customer {customer}: the deferred balances that arrived, less those that left, are {difference}"
