"""Reads the ledger: closed months, deferral balances, postings, gas in storage, booked bills and revenue."""

from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import Literal

import orjson
import sqlalchemy as sa

from citygate_api import Page
from citygate_api.gas_cost.ledger import BookedBill, ClosedMonth
from citygate_gas_cost.domain.months import shift
from citygate_gas_cost.store.queries.filters import EARLIEST, LATEST
from citygate_gas_cost.store.tables import billed, closed_months, deferrals, entries, postings, revenue, storage
from citygate_runtime.paging import Pager
from citygate_runtime.sql import THIS_UTILITY, Condition, Row, matching
from citygate_runtime.transaction import Tx
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue, StorageMonth

_LAST_CLOSED = sa.select(sa.func.max(closed_months.c.month)).where(closed_months.c.utility == THIS_UTILITY)


def last_closed_month(tx: Tx) -> str | None:
    month: str | None = tx.scalar(_LAST_CLOSED)
    return month


def first_month(tx: Tx) -> str | None:
    """When the books begin: the first month that is closed, or that has an entry or a bill."""
    tables = (closed_months, entries, revenue)
    firsts = (tx.scalar(tx.select(table).with_only_columns(sa.func.min(table.c.month))) for table in tables)
    return min(filter(None, firsts), default=None)


def first_open_month(tx: Tx) -> str | None:
    closed = last_closed_month(tx)
    return shift(closed, 1) if closed else first_month(tx)


def page_closed_months(tx: Tx, paging: Pager) -> Page[ClosedMonth]:
    return paging.page(tx, tx.select(closed_months), [closed_months.c.month], ClosedMonth.model_validate)


def deferral_months(
    tx: Tx, mechanism: str | None = None, *, first: str = EARLIEST, last: str = LATEST
) -> list[Deferral]:
    """Each sub-account's closed months from `first` through `last`, by sub-account, oldest first."""
    query = tx.select(deferrals, deferrals.c.month.between(first, last), **matching(mechanism=mechanism))
    return [Deferral.model_validate(row) for row in tx.rows(query.order_by("mechanism", "subaccount", "month"))]


def page_deferrals(
    tx: Tx, paging: Pager, mechanism: str | None = None, subaccount: str | None = None, month: str | None = None
) -> Page[Deferral]:
    query = tx.select(deferrals, **matching(mechanism=mechanism, subaccount=subaccount, month=month))
    order = [deferrals.c.mechanism, deferrals.c.subaccount, deferrals.c.month]
    return paging.page(tx, query, order, Deferral.model_validate)


def all_postings(tx: Tx) -> list[Posting]:
    return _postings(tx)


def postings_from_bills(tx: Tx, mechanism: str) -> list[Posting]:
    return _postings(tx, mechanism=mechanism, source="bills")


def postings_of_kinds(tx: Tx, mechanism: str, kinds: Sequence[str]) -> list[Posting]:
    return _postings(tx, postings.c.kind.in_(kinds), mechanism=mechanism)


def postings_without_interest(tx: Tx, mechanism: str, *, first: str, last: str) -> list[Posting]:
    return _postings(tx, postings.c.month.between(first, last), postings.c.source != "interest", mechanism=mechanism)


def _postings(tx: Tx, *conditions: Condition, **equal: str) -> list[Posting]:
    return [row.posting for row in tx.rows(tx.select(postings, *conditions, **equal).order_by("month", "line"))]


def page_postings(
    tx: Tx, paging: Pager, mechanism: str | None = None, subaccount: str | None = None, month: str | None = None
) -> Page[Posting]:
    query = tx.select(postings, **matching(mechanism=mechanism, subaccount=subaccount, month=month))
    return paging.page(tx, query, [postings.c.mechanism, postings.c.month, postings.c.line], lambda row: row.posting)


def storage_months(tx: Tx, *, first: str = EARLIEST, last: str = LATEST) -> list[StorageMonth]:
    """The closed months of Gas Stored from `first` through `last`, oldest first."""
    return [row.stored for row in tx.rows(tx.select(storage, storage.c.month.between(first, last)).order_by("month"))]


def page_storage(tx: Tx, paging: Pager) -> Page[StorageMonth]:
    return paging.page(tx, tx.select(storage), [storage.c.month], lambda row: row.stored)


def months_booked(tx: Tx, bill_ids: Iterable[str]) -> dict[str, tuple[str, bool]]:
    """The month that each of these bills is booked in, and whether as a prior-period adjustment."""
    rows = tx.fetch(billed.c.bill_id, bill_ids, only=["bill_id", "month", "prior_period"])
    return {row.bill_id: (row.month, row.prior_period) for row in rows}


def count_and_total_bills(tx: Tx, month: str) -> tuple[int, Decimal | None]:
    """How many bills and cancellations a month has, and their total if it has any."""
    query = tx.select(billed, month=month).with_only_columns(sa.func.count(), sa.func.sum(billed.c.total))
    count, total = tx.rows(query)[0]
    return count, total


def bill_totals(tx: Tx, *, by: Literal["account", "month"]) -> dict[str, Decimal]:
    return tx.totals(billed.c[by], billed.c.total)


def page_booked_bills(
    tx: Tx,
    paging: Pager,
    month: str,
    schedule: str | None = None,
    component: str | None = None,
    prior_period: bool | None = None,
) -> Page[BookedBill]:
    query = tx.select(billed, **matching(month=month, schedule=schedule, prior_period=prior_period))
    if component:
        as_key = orjson.dumps(component).decode() + ":"
        query = query.where(sa.type_coerce(billed.c.components, sa.Text).contains(as_key, autoescape=True))
    return paging.page(tx, query, [billed.c.bill_id, billed.c.sign], BookedBill.model_validate)


def revenue_totals(tx: Tx, *, by: Literal["component", "month"]) -> dict[str, Decimal]:
    return tx.totals(revenue.c[by], revenue.c.amount)


def revenue_in_months(tx: Tx, *, first: str, last: str) -> list[Revenue]:
    return _revenue(tx, revenue.c.month.between(first, last))


def revenue_of_components(tx: Tx, components: Collection[str]) -> list[Revenue]:
    return _revenue(tx, revenue.c.component.in_(components))


def page_revenue(tx: Tx, paging: Pager, month: str | None = None, component: str | None = None) -> Page[Revenue]:
    order = [revenue.c.month, revenue.c.schedule, revenue.c.component, revenue.c.unit, revenue.c.prior]
    return paging.page(tx, tx.select(revenue, **matching(month=month, component=component)), order, _revenue_of)


def _revenue(tx: Tx, condition: Condition) -> list[Revenue]:
    return [_revenue_of(row) for row in tx.rows(tx.select(revenue, condition).order_by(*revenue.primary_key))]


def _revenue_of(row: Row) -> Revenue:
    return Revenue(prior_period=bool(row.prior), **row._mapping)
