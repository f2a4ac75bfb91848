"""A filing's life: drafted, then filed or discarded, and perhaps withdrawn."""

import sqlalchemy as sa

from citygate_gas_cost import books, store
from citygate_gas_cost.drafting import prepare
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.records.filings import DraftFiling, Filing, FilingSummary


def draft(tx: Tx, request: DraftFiling, dry_run: bool) -> Filing:
    number = (tx.scalar(tx.select(store.filings).with_only_columns(sa.func.max(store.filings.c.number))) or 0) + 1
    filing, _ = prepare(tx, request, number)
    if not dry_run:
        summary = FilingSummary.model_validate(dict(filing))
        tx.insert(store.filings, [{"filing": filing.filing, "number": number, "summary": summary, "drafted": filing}])
    return filing


def find(tx: Tx, filing_id: str) -> Filing:
    """As it stands today."""
    drafted: Filing = _row(tx, filing_id).drafted
    summary = next(each for each in books.filings(tx, drafted.mechanism) if each.filing == filing_id)
    return drafted.model_copy(update=dict(summary))


def submit(tx: Tx, filing_id: str) -> Filing:
    """Every rule is tested again on the day of filing, and what is filed is exactly what was reviewed."""
    row = _draft_row(tx, filing_id)
    fresh, withdrawn = prepare(tx, row.drafted.request, row.number)
    if (fresh.lines, fresh.factors) != (row.drafted.lines, row.drafted.factors):
        raise Conflict(f"the inputs of {filing_id} have changed since it was drafted; draft it again")
    _mark(tx, row.summary, status="filed", filed_on=tx.today, filed_by=tx.actor)
    if withdrawn:
        _mark(tx, withdrawn, status="superseded", superseded_by=filing_id, withdrawn=True)
    if fresh.factors:
        withdraws = [withdrawn.filing] if withdrawn else []
        tx.publish(
            FactorsFiled(
                utility=tx.utility,
                filing=filing_id,
                mechanism=fresh.mechanism,
                factors=fresh.factors,
                withdraws=withdraws,
            )
        )
    return find(tx, filing_id)


def discard(tx: Tx, filing_id: str) -> Filing:
    _mark(tx, _draft_row(tx, filing_id).summary, status="discarded")
    return find(tx, filing_id)


def withdraw(tx: Tx, filing_id: str) -> Filing:
    """Take back a filing before its date with nothing in its place, as when the commission rejects it."""
    filing = find(tx, filing_id)
    if filing.filed_on is None:
        raise Conflict(f"{filing_id} was never filed, so it cannot be withdrawn; a draft is discarded")
    if filing.withdrawn:
        raise Conflict(f"{filing_id} is already {filing.status}")
    if filing.kind == "report":
        raise Conflict(f"{filing_id} is a report; to correct it, draft one that supersedes it")
    if filing.status != "filed":
        raise Conflict(f"{filing_id} took effect on {filing.effective}, so only a new filing can replace its factors")
    _mark(tx, _row(tx, filing_id).summary, status="withdrawn", withdrawn=True)
    tx.publish(
        FactorsFiled(
            utility=tx.utility, filing=filing_id, mechanism=filing.mechanism, factors=[], withdraws=[filing_id]
        )
    )
    return find(tx, filing_id)


def _row(tx: Tx, filing_id: str) -> Row:
    if row := tx.first(tx.select(store.filings, filing=filing_id)):
        return row
    raise NotFound(f"{tx.utility} has no filing {filing_id!r}")


def _draft_row(tx: Tx, filing_id: str) -> Row:
    row = _row(tx, filing_id)
    if row.summary.status == "discarded":
        raise Conflict(f"{filing_id} was discarded")
    if row.summary.status != "draft":
        raise Conflict(
            f"{filing_id} was filed on {row.summary.filed_on} and cannot change; draft one that supersedes it"
        )
    return row


def _mark(tx: Tx, summary: FilingSummary, **changes: object) -> None:
    tx.update(store.filings, [{"filing": summary.filing, "summary": summary.model_copy(update=changes)}])
