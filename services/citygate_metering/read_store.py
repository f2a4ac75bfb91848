"""Writes raw reads in bulk, into quarterly partitions on PostgreSQL, and removes those past their retention."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple, TypeAlias

import psycopg
import sqlalchemy as sa

from citygate_metering import store
from citygate_metering.domain.cycles import midnight
from citygate_runtime.transaction import Tx
from citygate_schemas.periods import add_months

# In the order of the table's columns.
ReadRow: TypeAlias = tuple[str, str, int, int, int, int, str | None, str | None]

_COLUMNS = ", ".join(store.reads.c.keys())
_TYPES = ("text", "text", "int8", "int8", "int4", "int2", "text", "text")
_INSERT_ONE = f"INSERT INTO reads ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
_ARRAYS = ", ".join(f"%b::{name}[]" for name in _TYPES)
_INSERT_NEW = (
    f"INSERT INTO reads ({_COLUMNS}) SELECT * FROM unnest({_ARRAYS}) ON CONFLICT DO NOTHING RETURNING {_COLUMNS}"
)
_PARTITION_LOCK = 0x0C17_4EAD
_ESTIMATES_REACH_MONTHS = 12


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


def append(tx: Tx, rows: Sequence[ReadRow]) -> None:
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


def _make_partitions(tx: Tx, rows: Sequence[ReadRow]) -> None:
    """A partition is attached, not created in place, because attaching blocks no other reader or writer."""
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


def kept_from(tx: Tx) -> date:
    """Reads from this day on are still stored, so periods that start earlier can no longer be corrected."""
    months = tx.rules.metering.retention.read_months
    return add_months(tx.today, -months) if months else date.min


def remove_expired(tx: Tx) -> None:
    """Reads that an unbilled or estimated period may still need are kept, whatever their age."""
    if not tx.is_loaded or kept_from(tx) == date.min:
        return
    waiting = tx.select(store.schedule, store.schedule.c.next_close.is_not(None))
    unbilled = tx.scalar(waiting.with_only_columns(sa.func.min(store.schedule.c.billed_through))) or tx.today
    first_day = min(add_months(kept_from(tx), -1), add_months(unbilled, -_ESTIMATES_REACH_MONTHS))
    cutoff = midnight(first_day, tx.rules.zone)
    if not tx.postgres:
        tx.delete(store.reads, store.reads.c.at < cutoff)
        return
    for quarter in sorted(_partitions(tx)):
        if quarter.bounds[1] <= cutoff and not _truncate_if_only_ours(tx, quarter):
            tx.cursor.execute(f"DELETE FROM {quarter.table} WHERE utility = %s", [tx.utility])


def _truncate_if_only_ours(tx: Tx, quarter: Quarter) -> bool:
    """Utilities that share a database share its partitions, and each has its own retention."""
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
