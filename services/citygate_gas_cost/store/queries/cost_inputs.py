"""Reads what analysts entered: invoices, contracts, forecasts, interest rates and allocators."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import sqlalchemy as sa

from citygate_api import Page
from citygate_api.gas_cost.inputs import MonthlyRate
from citygate_gas_cost.domain.interest import published_percent
from citygate_gas_cost.store.queries.filters import EARLIEST, LATEST
from citygate_gas_cost.store.tables import allocators, contracts, entries, forecasts, interest_rates
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Condition, matching
from citygate_runtime.transaction import Tx
from citygate_schemas.records.gas_cost_inputs import Allocator, Contract, CostEntry, ForecastLine, invoice_key
from citygate_schemas.rules.gas_cost import InterestRules


def cost_entries(
    tx: Tx, *, first: str = EARLIEST, last: str = LATEST, mechanism: str | None = None, kinds: Sequence[str] = ()
) -> list[CostEntry]:
    """The entries booked from month `first` through `last`, by month and invoice. With no `kinds`, of every kind."""
    of_kinds = [entries.c.kind.in_(kinds)] if kinds else []
    return _entries(tx, entries.c.month.between(first, last), *of_kinds, **matching(mechanism=mechanism))


def invoice_entries(tx: Tx, supplier: str, invoice: str) -> list[CostEntry]:
    return _entries(tx, invoice_key=invoice_key(supplier, invoice))


def entries_numbered(tx: Tx, invoice: str) -> list[CostEntry]:
    """The entries of every supplier's invoice that has this number."""
    return _entries(tx, entries.c.invoice_key.endswith(invoice_key("", invoice), autoescape=True))


def _entries(tx: Tx, *conditions: Condition, **equal: object) -> list[CostEntry]:
    found = [(row.entry, row.line) for row in tx.rows(tx.select(entries, *conditions, **equal))]
    found.sort(key=lambda pair: (pair[0].month, pair[0].supplier, pair[0].invoice, pair[1]))
    return [entry for entry, _ in found]


def invoice_months(tx: Tx, keys: Iterable[str]) -> dict[str, str]:
    """The month of each of these invoices that is already entered, by its key."""
    return {row.invoice_key: row.month for row in tx.fetch(entries.c.invoice_key, keys, only=["invoice_key", "month"])}


def page_entries(
    tx: Tx, paging: Pager, month: str | None = None, mechanism: str | None = None, kind: str | None = None
) -> Page[CostEntry]:
    query = tx.select(entries, **matching(month=month, mechanism=mechanism, kind=kind))
    return paging.page(tx, query, [entries.c.month, entries.c.invoice_key, entries.c.line], lambda row: row.entry)


def all_contracts(tx: Tx) -> list[Contract]:
    return [row.contract for row in tx.rows(tx.select(contracts).order_by("start", "name"))]


def page_contracts(tx: Tx, paging: Pager) -> Page[Contract]:
    return paging.page(tx, tx.select(contracts), [contracts.c.name, contracts.c.start], lambda row: row.contract)


def forecast_lines(tx: Tx, mechanism: str, period: str) -> list[ForecastLine]:
    return [row.forecast for row in tx.rows(tx.select(forecasts, mechanism=mechanism, period=period).order_by("line"))]


def latest_forecast_period(tx: Tx, mechanism: str) -> str | None:
    query = tx.select(forecasts, mechanism=mechanism).with_only_columns(sa.func.max(forecasts.c.period))
    period: str | None = tx.scalar(query)
    return period


def page_forecasts(
    tx: Tx, paging: Pager, mechanism: str | None = None, period: str | None = None
) -> Page[ForecastLine]:
    query = tx.select(forecasts, **matching(mechanism=mechanism, period=period))
    order = [forecasts.c.mechanism, forecasts.c.period, forecasts.c.line]
    return paging.page(tx, query, order, lambda row: row.forecast)


def interest_percent(tx: Tx, rules: InterestRules, month: str) -> Decimal | None:
    """The yearly interest rate in a month: the one that was entered, or else the published one."""
    entered = tx.first(tx.select(interest_rates, series=rules.series, month=month))
    return entered.percent if entered else published_percent(rules, month)


def page_interest_rates(tx: Tx, paging: Pager) -> Page[MonthlyRate]:
    order = [interest_rates.c.series, interest_rates.c.month]
    return paging.page(tx, tx.select(interest_rates), order, MonthlyRate.model_validate)


def all_allocators(tx: Tx) -> list[Allocator]:
    return [row.share for row in tx.rows(tx.select(allocators).order_by(*allocators.primary_key))]


def page_allocators(tx: Tx, paging: Pager) -> Page[Allocator]:
    order = [allocators.c.name, allocators.c.month, allocators.c.customer_class]
    return paging.page(tx, tx.select(allocators), order, lambda row: row.share)
