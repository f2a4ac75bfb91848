"""Saves filings."""

from citygate_gas_cost.store.tables import filings
from citygate_runtime.transaction import Tx
from citygate_schemas.records.filings import Filing, FilingSummary


def save_draft(tx: Tx, filing: Filing, number: int) -> None:
    summary = FilingSummary.model_validate(dict(filing))
    tx.insert(filings, [{"filing": filing.filing, "number": number, "summary": summary, "drafted": filing}])


def update_summary(tx: Tx, summary: FilingSummary, **changes: object) -> None:
    """Record what has happened to a filing. What was drafted never changes."""
    tx.update(filings, [{"filing": summary.filing, "summary": summary.model_copy(update=changes)}])
