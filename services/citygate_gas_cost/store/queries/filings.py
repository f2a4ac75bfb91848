"""Reads filings. Whether one is in force, superseded or expired is worked out for the business date."""

import sqlalchemy as sa

from citygate_api import Page
from citygate_gas_cost.domain.filings import as_of
from citygate_gas_cost.store.tables import filings
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.records.filings import Filing, FilingSummary


def next_filing_number(tx: Tx) -> int:
    return (tx.scalar(tx.select(filings).with_only_columns(sa.func.max(filings.c.number))) or 0) + 1


def stored_filing(tx: Tx, filing_id: str) -> tuple[int, FilingSummary, Filing]:
    """A filing's number, its summary as last saved, and the filing as it was drafted."""
    if row := tx.first(tx.select(filings, filing=filing_id)):
        return row.number, row.summary, row.drafted
    raise NotFound(f"{tx.utility} has no filing {filing_id!r}")


def find_filing(tx: Tx, filing_id: str) -> Filing:
    """A filing, with its status today."""
    _, _, drafted = stored_filing(tx, filing_id)
    summary = next(each for each in filings_of(tx, drafted.mechanism) if each.filing == filing_id)
    return drafted.model_copy(update=dict(summary))


def filings_of(tx: Tx, mechanism: str) -> list[FilingSummary]:
    """A mechanism's filings, oldest first, each with its status today."""
    query = tx.select(filings).with_only_columns(filings.c.summary).order_by(filings.c.number)
    return as_of(tx.today, [row.summary for row in tx.rows(query) if row.summary.mechanism == mechanism])


def standing_filings(tx: Tx, mechanism: str) -> list[FilingSummary]:
    """A mechanism's filings that were filed and not withdrawn, oldest first."""
    return [filing for filing in filings_of(tx, mechanism) if filing.stands]


def page_filings(tx: Tx, paging: Pager) -> Page[FilingSummary]:
    query = tx.select(filings).with_only_columns(filings.c.number, filings.c.summary)
    page = paging.page(tx, query, [filings.c.number], lambda row: row.summary, newest_first=True)
    today = {each.filing: each for name in {each.mechanism for each in page.items} for each in filings_of(tx, name)}
    return Page(items=[today[each.filing] for each in page.items], next=page.next)
