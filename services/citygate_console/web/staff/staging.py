"""Keeps a file between its preview and its import.

A bank's file holds account numbers, so each file is encrypted, under a key that only the preview's form carries.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from cryptography.fernet import Fernet

from citygate_console.store import queries, staged_files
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
    staged_files.add(tx, _id(ticket), name, Fernet(ticket).encrypt(content))
    return StagedFile(ticket, name, content)


def collect(tx: Tx, ticket: str) -> StagedFile | None:
    _discard_old(tx)
    if found := queries.find_staged_file(tx, _id(ticket)):
        name, sealed = found
        return StagedFile(ticket, name, Fernet(ticket).decrypt(sealed))
    return None


def _id(ticket: str) -> str:
    return sha256(ticket.encode()).hexdigest()


def _discard_old(tx: Tx) -> None:
    staged_files.discard_before(tx, datetime.now(UTC) - _KEPT_FOR)
