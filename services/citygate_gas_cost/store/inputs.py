"""Saves and deletes what analysts enter."""

from collections import Counter
from collections.abc import Sequence

from citygate_gas_cost.domain.months import span
from citygate_gas_cost.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.records.gas_cost_inputs import (
    Allocator,
    Contract,
    CostEntry,
    ForecastLine,
    InterestRate,
    invoice_key,
    normalized,
)


def save_entries(tx: Tx, entries: Sequence[CostEntry]) -> None:
    """Save new invoices, and number the lines of each in the order given."""
    rows = []
    lines: Counter[str] = Counter()
    for entry in entries:
        key = entry.invoice_key
        lines[key] += 1
        found_by = {"month": entry.month, "mechanism": entry.mechanism, "kind": entry.kind}
        rows.append({"invoice_key": key, "line": lines[key], **found_by, "entry": entry})
    tx.insert(tables.entries, rows)


def delete_invoice(tx: Tx, supplier: str, invoice: str) -> None:
    tx.delete(tables.entries, invoice_key=invoice_key(supplier, invoice))


def save_contracts(tx: Tx, contracts: Sequence[Contract]) -> None:
    rows = [{"name": normalized(each.contract), "start": each.start, "contract": each} for each in contracts]
    tx.upsert(tables.contracts, rows)


def delete_contract(tx: Tx, contract: Contract) -> None:
    tx.delete(tables.contracts, name=normalized(contract.contract), start=contract.start)


def replace_forecast(tx: Tx, mechanism: str | None, period: str, lines: Sequence[ForecastLine]) -> int:
    """Replace a period's whole forecast. Returns how many lines it had."""
    where = {"mechanism": mechanism, "period": period}
    replaced = tx.delete(tables.forecasts, **where)
    tx.insert(tables.forecasts, [{**where, "line": n, "forecast": line} for n, line in enumerate(lines, 1)])
    return replaced


def save_interest_rates(tx: Tx, rates: Sequence[InterestRate]) -> None:
    """Save each rate under every month that it covers."""
    rows = [
        {"series": rate.series, "month": month, "percent": rate.percent}
        for rate in rates
        for month in span(rate.first_month, rate.last_month)
    ]
    tx.upsert(tables.interest_rates, rows)


def save_weights(tx: Tx, shares: Sequence[Allocator]) -> None:
    rows = [
        {"name": normalized(each.allocator), "month": each.month, "customer_class": each.customer_class, "share": each}
        for each in shares
    ]
    tx.upsert(tables.allocators, rows)


def delete_weights(tx: Tx, allocator: str, month: str) -> None:
    tx.delete(tables.allocators, name=normalized(allocator), month=month)
