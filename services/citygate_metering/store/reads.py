"""Saves raw reads in bulk, into quarterly partitions on PostgreSQL, and the edits that people make to them."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple, TypeAlias

import psycopg

from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.reads import Edit
from citygate_metering.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.base import new_id
from citygate_schemas.periods import add_months

# In the order of the table's columns.
ReadRow: TypeAlias = tuple[str, str, int, int, int, int, str | None, str | None]

_COLUMNS = ", ".join(tables.reads.c.keys())
_TYPES = ("text", "text", "int8", "int8", "int4", "int2", "text", "text")
_INSERT_ONE = f"INSERT INTO reads ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
_ARRAYS = ", ".join(f"%b::{name}[]" for name in _TYPES)
_INSERT_NEW = (
    f"INSERT INTO reads ({_COLUMNS}) SELECT * FROM unnest({_ARRAYS}) ON CONFLICT DO NOTHING RETURNING {_COLUMNS}"
)
_PARTITION_LOCK = 0x0C17_4EAD


class Quarter(NamedTuple):
    year: int
    number: int

    @classmethod
    def of(cls, instant: int) -> "Quarter":
        moment = datetime.fromtimestamp(instant, UTC)
        return cls(moment.year, (moment.month + 2) // 3)

    @property
    def table(self) -> str:
        return f"reads_{self.year}q{self.number}"

    @property
    def bounds(self) -> tuple[int, int]:
        first = date(self.year, self.number * 3 - 2, 1)
        return midnight(first, UTC), midnight(add_months(first, 3), UTC)


def add_new(tx: Tx, rows: Sequence[ReadRow]) -> None:
    """Store reads that are known to be new."""
    if not rows:
        return
    if not tx.postgres:
        tx.cursor.executemany(_INSERT_ONE, rows)
        return
    _make_partitions(tx, rows)
    with tx.cursor.copy(f"COPY reads ({_COLUMNS}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(_TYPES)
        for row in rows:
            copy.write_row(row)


def add_unless_stored(tx: Tx, rows: Sequence[ReadRow]) -> list[ReadRow]:
    """Store reads that may be repeats, and return those that were not."""
    if not rows:
        return []
    if not tx.postgres:
        return [row for row in rows if tx.cursor.execute(f"{_INSERT_ONE} ON CONFLICT DO NOTHING", row).rowcount]
    _make_partitions(tx, rows)
    added: list[ReadRow] = tx.cursor.execute(
        _INSERT_NEW, [list(column) for column in zip(*rows, strict=True)]
    ).fetchall()
    return added


def add_edit(tx: Tx, meter: str, edit: Edit, action: str, reason: str) -> str:
    """Record an edit as made now by the caller, and return its id."""
    who = {"made_by": tx.actor, "made_at": datetime.now(UTC), "reason": reason}
    what = {"at": edit.at, "until": edit.until, "seconds": edit.seconds, "value": edit.value, "action": action}
    edit_id = new_id()
    tx.insert(tables.read_edits, [{"meter": meter, "edit_id": edit_id, **what, **who}])
    return edit_id


def remove_before(tx: Tx, cutoff: int) -> None:
    """Remove the reads from before an instant. On PostgreSQL, only whole quarters go."""
    if not tx.postgres:
        tx.delete(tables.reads, tables.reads.c.at < cutoff)
        return
    for quarter in sorted(_partitions(tx)):
        if quarter.bounds[1] <= cutoff and not _truncate_if_only_ours(tx, quarter):
            tx.cursor.execute(f"DELETE FROM {quarter.table} WHERE utility = %s", [tx.utility])


def _make_partitions(tx: Tx, rows: Sequence[ReadRow]) -> None:
    """Add the partitions that the rows need. Each is attached, because that blocks no other reader or writer."""
    needed = {Quarter.of(day * 86_400) for day in {row[2] // 86_400 for row in rows}}
    if needed <= _partitions(tx):
        return
    tx.cursor.execute(f"SELECT pg_advisory_xact_lock({_PARTITION_LOCK})")
    for quarter in sorted(needed - _partitions(tx)):
        start, end = quarter.bounds
        tx.cursor.execute(f"CREATE TABLE {quarter.table} (LIKE reads)")
        tx.cursor.execute(f"ALTER TABLE reads ATTACH PARTITION {quarter.table} FOR VALUES FROM ({start}) TO ({end})")


def _partitions(tx: Tx) -> set[Quarter]:
    tx.cursor.execute(
        "SELECT relname FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = 'reads'::regclass"
    )
    return {Quarter(int(name[6:10]), int(name[11])) for (name,) in tx.cursor.fetchall()}


def _truncate_if_only_ours(tx: Tx, quarter: Quarter) -> bool:
    """Empty a partition, unless it is busy or holds reads of another utility, which has its own retention."""
    ends = f"SELECT min(utility), max(utility) FROM {quarter.table}"
    ours = (tx.utility, tx.utility)
    if tx.cursor.execute(ends).fetchone() != ours:
        return False
    tx.cursor.execute("SAVEPOINT truncating")
    try:
        tx.cursor.execute(f"LOCK TABLE {quarter.table} NOWAIT")
    except psycopg.errors.LockNotAvailable:
        tx.cursor.execute("ROLLBACK TO SAVEPOINT truncating")
        return False
    if tx.cursor.execute(ends).fetchone() != ours:
        return False
    tx.cursor.execute(f"TRUNCATE {quarter.table}")
    return True
