"""Saves debit files, their trace numbers, and which of the bank's answers have been acted on."""

from collections.abc import Iterable

from citygate_api.payments.bank_files import BankFile
from citygate_payments.store import tables
from citygate_payments.store.queries.bank_files import SentEntry
from citygate_payments.store.vault import Vault
from citygate_runtime.transaction import Tx

_TRACE_NUMBERS = 10**7 - 1


def claim_trace_numbers(tx: Tx, count: int) -> int:
    """Reserve `count` trace numbers, and return the first. They start again from 1 when seven digits run out."""
    last = tx.value("SELECT value FROM counters WHERE utility = ? AND name = ?", "trace") or 0
    last = 0 if last + count > _TRACE_NUMBERS else last
    tx.upsert(tables.counters, [{"name": "trace", "value": last + count}])
    return last + 1


def add_bank_file(tx: Tx, vault: Vault, file: BankFile, entries: Iterable[SentEntry], content: bytes) -> None:
    tx.upsert(tables.bank_entries, [entry._asdict() for entry in entries])
    tx.insert(tables.bank_files, [{**dict(file), "sealed": vault.seal(f"bank file {file.file_id}", content)}])


def claim_answers(tx: Tx, names: Iterable[str]) -> set[int]:
    """Record returns and changes as acted on, and return the positions of those that are new."""
    return set(tx.insert_new(tables.bank_answers, [{"answer": name, "day": tx.today} for name in names]))
