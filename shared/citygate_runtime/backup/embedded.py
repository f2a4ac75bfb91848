"""Backs up and restores an embedded store, which may be in use."""

import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from citygate_runtime.backup.manifest import Manifest, claim_empty, seal, verified


def back_up(data_dir: Path, folder: Path) -> Manifest:
    """Copy every SQLite file as of one moment. Writers wait while the snapshots are opened, not while copied."""
    claim_empty(folder)
    stores = sorted(data_dir.glob("*.sqlite"))
    with ExitStack() as readers:
        with ExitStack() as writers:
            for path in stores:
                writers.enter_context(_connect(path)).execute("BEGIN IMMEDIATE")
            snapshots = [readers.enter_context(_connect(path)) for path in stores]
            for snapshot in snapshots:
                snapshot.execute("BEGIN")
                snapshot.execute("SELECT count(*) FROM sqlite_master").fetchall()
        for path, snapshot in zip(stores, snapshots, strict=True):
            with _connect(folder / path.name) as copy:
                snapshot.backup(copy)
    if (data_dir / "secret").exists():
        shutil.copy(data_dir / "secret", folder)
    return seal(folder, "embedded")


def restore(folder: Path, data_dir: Path) -> Manifest:
    manifest = verified(folder, "embedded")
    claim_empty(data_dir)
    for name in manifest.files:
        shutil.copy(folder / name, data_dir)
    return manifest


def _connect(path: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(path, timeout=60, isolation_level=None))
