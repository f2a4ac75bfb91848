"""Files or discards a draft, and withdraws a filing that has not taken effect."""

from citygate_gas_cost.store.filings import update_summary
from citygate_gas_cost.store.queries.filings import find_filing, stored_filing
from citygate_gas_cost.use_cases.draft_filing import prepare
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.records.filings import Filing, FilingSummary


def submit(tx: Tx, filing_id: str) -> Filing:
    """File a draft and publish its factors. It is computed again today, and must be exactly what was reviewed."""
    number, summary, drafted = stored_filing(tx, filing_id)
    _check_is_draft(summary)
    fresh, withdrawn = prepare(tx, drafted.request, number)
    if (fresh.lines, fresh.factors) != (drafted.lines, drafted.factors):
        raise Conflict(
            f"the inputs of {filing_id} have changed since it was drafted; draft it again", code="draft_outdated"
        )
    update_summary(tx, summary, status="filed", filed_on=tx.today, filed_by=tx.actor)
    if withdrawn:
        update_summary(tx, withdrawn, status="superseded", superseded_by=filing_id, withdrawn=True)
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
    return find_filing(tx, filing_id)


def discard(tx: Tx, filing_id: str) -> Filing:
    _, summary, _ = stored_filing(tx, filing_id)
    _check_is_draft(summary)
    update_summary(tx, summary, status="discarded")
    return find_filing(tx, filing_id)


def withdraw(tx: Tx, filing_id: str) -> Filing:
    """Take back a filing before its date with nothing in its place, as when the commission rejects it."""
    filing = find_filing(tx, filing_id)
    if filing.filed_on is None:
        raise Conflict(
            f"{filing_id} was never filed, so it cannot be withdrawn; a draft is discarded",
            code="filing_not_withdrawable",
        )
    if filing.withdrawn:
        raise Conflict(f"{filing_id} is already {filing.status}", code="filing_not_withdrawable")
    if filing.kind == "report":
        raise Conflict(
            f"{filing_id} is a report; to correct it, draft one that supersedes it", code="filing_not_withdrawable"
        )
    if filing.status != "filed":
        raise Conflict(
            f"{filing_id} took effect on {filing.effective}, so only a new filing can replace its factors",
            code="filing_not_withdrawable",
        )
    _, summary, _ = stored_filing(tx, filing_id)
    update_summary(tx, summary, status="withdrawn", withdrawn=True)
    tx.publish(
        FactorsFiled(
            utility=tx.utility, filing=filing_id, mechanism=filing.mechanism, factors=[], withdraws=[filing_id]
        )
    )
    return find_filing(tx, filing_id)


def _check_is_draft(summary: FilingSummary) -> None:
    if summary.status == "discarded":
        raise Conflict(f"{summary.filing} was discarded", code="filing_not_draft")
    if summary.status != "draft":
        raise Conflict(
            f"{summary.filing} was filed on {summary.filed_on} and cannot change; draft one that supersedes it",
            code="filing_not_draft",
        )
