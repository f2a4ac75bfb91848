"""The totals that the audit compares."""

from decimal import Decimal

from sqlalchemy import func, select

from citygate_budget.store.tables import entries, passed_on, plans
from citygate_runtime.transaction import Tx


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(passed_on.c.account, passed_on.c.charges)


def deferred_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(plans.c.account, plans.c.deferred)


def entered_by_account(tx: Tx) -> tuple[dict[str, Decimal], dict[str, Decimal]]:
    """The actual charges, and the amounts billed, in each account's entries."""
    return tx.totals(entries.c.account, entries.c.actual), tx.totals(entries.c.account, entries.c.billed)


def transferred_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(entries.c.account, entries.c.actual, entries.c.kind == "transfer")


def entries_with_wrong_balance(tx: Tx) -> list[tuple[str, int]]:
    """The account and number of each entry whose deferred balance is not the sum of the entries up to it."""
    so_far = func.sum(entries.c.actual - entries.c.billed).over(
        partition_by=entries.c.account, order_by=entries.c.number
    )
    columns = entries.c.account, entries.c.number, (entries.c.deferred_balance != so_far).label("differs")
    checked = tx.select(entries).with_only_columns(*columns).subquery()
    return [(row.account, row.number) for row in tx.rows(select(checked).where(checked.c.differs))]
