"""Reads the debit files that went to the bank, and their entries."""

from collections.abc import Iterable
from typing import NamedTuple

from citygate_api import Page
from citygate_api.payments.bank_files import BankFile
from citygate_payments.store import tables
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.money import Money

_files = tables.bank_files


class SentEntry(NamedTuple):
    """A debit as it went to the bank. A prenote has no payment."""

    trace: str
    file_id: str
    account: str
    method_id: str
    payment_id: str | None
    amount: Money


def sent_entries(tx: Tx, traces: Iterable[str]) -> dict[str, SentEntry]:
    return {row.trace: SentEntry(*row) for row in tx.fetch(tables.bank_entries.c.trace, traces, only=SentEntry._fields)}


def files_made_today(tx: Tx) -> int:
    return tx.count(_files, created_on=tx.today)


def sealed_file(tx: Tx, file_id: str) -> str:
    if rows := tx.fetch(_files.c.file_id, [file_id]):
        return str(rows[0].sealed)
    raise NotFound(f"there is no bank file {file_id!r}")


def page_of_bank_files(tx: Tx, paging: Pager) -> Page[BankFile]:
    query = tx.select(_files).with_only_columns(*(_files.c[name] for name in BankFile.model_fields))
    return paging.page(tx, query, [_files.c.file_id], BankFile.model_validate, newest_first=True)
