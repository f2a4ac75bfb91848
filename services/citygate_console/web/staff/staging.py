"""Keeps a file between its preview and its import.

A bank's file holds account numbers, so each file is encrypted, under a key that only the preview's form carries.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from cryptography.fernet import Fernet

from citygate_console.store import staged_files
from citygate_runtime.transaction import Tx

_KEPT_FOR = timedelta(hours=1)


@dataclass(frozen=True)
class StagedFile:
    ticket: str
    name: str
    content: bytes


def stage(tx: Tx, name: str, content: bytes) -> StagedFile:
    _discard_old(tx)
    ticket = Fernet.generate_key().decode()
    sealed = Fernet(ticket).encrypt(content)
    tx.insert(staged_files, [{"file_id": _id(ticket), "name": name, "content": sealed, "staged_at": datetime.now(UTC)}])
    return StagedFile(ticket, name, content)


def collect(tx: Tx, ticket: str) -> StagedFile | None:
    _discard_old(tx)
    row = tx.first(tx.select(staged_files, file_id=_id(ticket)))
    return StagedFile(ticket, row.name, Fernet(ticket).decrypt(bytes(row.content))) if row else None


def _id(ticket: str) -> str:
    return sha256(ticket.encode()).hexdigest()


def _discard_old(tx: Tx) -> None:
    tx.delete(staged_files, staged_files.c.staged_at < datetime.now(UTC) - _KEPT_FOR)
