"""Reads the books."""

from collections.abc import Sequence
from decimal import Decimal

import sqlalchemy as sa

from citygate_gas_cost import store
from citygate_gas_cost.domain import filings as filing_rules
from citygate_gas_cost.domain.interest import published_percent
from citygate_gas_cost.domain.months import shift
from citygate_runtime.sql import THIS_UTILITY, Condition, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue, StorageMonth
from citygate_schemas.records.filings import FilingSummary
from citygate_schemas.records.gas_cost_inputs import Allocator, Contract, CostEntry
from citygate_schemas.rules.gas_cost import InterestRules

_LAST_CLOSED = sa.select(sa.func.max(store.closed_months.c.month)).where(store.closed_months.c.utility == THIS_UTILITY)


def last_closed(tx: Tx) -> str | None:
    month: str | None = tx.scalar(_LAST_CLOSED)
    return month


def first_month(tx: Tx) -> str | None:
    """When the books begin: the first month that is closed, or that has an entry or a bill."""
    tables = (store.closed_months, store.entries, store.revenue)
    firsts = (tx.scalar(tx.select(table).with_only_columns(sa.func.min(table.c.month))) for table in tables)
    return min(filter(None, firsts), default=None)


def first_open(tx: Tx) -> str | None:
    closed = last_closed(tx)
    return shift(closed, 1) if closed else first_month(tx)


def revenue_of(row: Row) -> Revenue:
    return Revenue(prior_period=bool(row.prior), **row._mapping)


def revenue(tx: Tx, *conditions: Condition) -> list[Revenue]:
    query = tx.select(store.revenue, *conditions).order_by(*store.revenue.primary_key)
    return [revenue_of(row) for row in tx.rows(query)]


def entries(tx: Tx, *conditions: Condition, **equal: str) -> list[CostEntry]:
    found = [(row.entry, row.line) for row in tx.rows(tx.select(store.entries, *conditions, **equal))]
    found.sort(key=lambda pair: (pair[0].month, pair[0].supplier, pair[0].invoice, pair[1]))
    return [entry for entry, _ in found]


def postings(tx: Tx, *conditions: Condition, **equal: str) -> list[Posting]:
    query = tx.select(store.postings, *conditions, **equal).order_by("month", "line")
    return [row.posting for row in tx.rows(query)]


def deferrals(tx: Tx, *conditions: Condition, **equal: str) -> list[Deferral]:
    """By sub-account, oldest first."""
    query = tx.select(store.deferrals, *conditions, **equal).order_by("mechanism", "subaccount", "month")
    return [Deferral.model_validate(row) for row in tx.rows(query)]


def storage(tx: Tx, first: str, last: str) -> list[StorageMonth]:
    query = tx.select(store.storage, store.storage.c.month.between(first, last)).order_by("month")
    return [row.stored for row in tx.rows(query)]


def closed_storage(tx: Tx) -> list[StorageMonth]:
    return storage(tx, "0000", "9999")


def contracts(tx: Tx) -> list[Contract]:
    return [row.contract for row in tx.rows(tx.select(store.contracts).order_by("start", "name"))]


def allocators(tx: Tx) -> list[Allocator]:
    return [row.share for row in tx.rows(tx.select(store.allocators).order_by(*store.allocators.primary_key))]


def interest_percent(tx: Tx, rules: InterestRules, month: str) -> Decimal | None:
    """An entered rate comes before a published one."""
    entered = tx.first(tx.select(store.interest_rates, series=rules.series, month=month))
    return entered.percent if entered else published_percent(rules, month)


def filings(tx: Tx, mechanism: str) -> Sequence[FilingSummary]:
    """Oldest first, as they stand today."""
    query = tx.select(store.filings).with_only_columns(store.filings.c.summary).order_by(store.filings.c.number)
    return filing_rules.as_of(tx.today, [row.summary for row in tx.rows(query) if row.summary.mechanism == mechanism])
