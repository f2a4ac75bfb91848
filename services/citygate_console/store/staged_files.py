"""Saves the files that wait between their preview and their import."""

from datetime import UTC, datetime

from citygate_console.store.tables import staged_files
from citygate_runtime.transaction import Tx


def add(tx: Tx, file_id: str, name: str, sealed: bytes) -> None:
    tx.insert(staged_files, [{"file_id": file_id, "name": name, "content": sealed, "staged_at": datetime.now(UTC)}])


def discard_before(tx: Tx, moment: datetime) -> None:
    tx.delete(staged_files, staged_files.c.staged_at < moment)
