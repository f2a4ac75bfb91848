"""A store's outbox. A row is a parcel of one transaction's messages, deleted once sent; no cursor is followed."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cramjam

from citygate_runtime.database import Database

RELAY_LOCK = 0x0C17_6A7E
PARCEL_MESSAGES, PARCEL_BYTES = 500, 2**20


class Envelope(NamedTuple):
    topic: str
    key: str
    body: bytes


def parcel_of(envelopes: Sequence[Envelope]) -> dict[str, Any]:
    """Pack messages into an outbox row: each topic, key and body, parted by NULs and compressed with Zstandard."""
    plain = b"\0".join([part for topic, key, body in envelopes for part in (topic.encode(), key.encode(), body)])
    if plain.count(b"\0") != 3 * len(envelopes) - 1:
        raise ValueError("a message's key holds a NUL")
    packed = bytes(cramjam.zstd.compress(plain, level=1))
    return {"messages": len(envelopes), "parcel": packed, "written_at": int(time.time())}


def _opened(rows: Sequence[tuple[bytes]]) -> list[Envelope]:
    parts = iter([part for (parcel,) in rows for part in bytes(cramjam.zstd.decompress(parcel)).split(b"\0")])
    return [Envelope(topic.decode(), key.decode(), body) for topic, key, body in zip(parts, parts, parts, strict=True)]


def relay(database: Database, send: Callable[[list[Envelope]], None], limit: int) -> int:
    """Send the oldest parcels, up to the one that reaches `limit` messages, then delete them.

    Returns how many messages. A crash in between only repeats them.
    """
    if database.postgres:
        with database.transaction(write=True) as connection:
            cursor: Any = connection.connection.driver_connection.cursor(binary=True)  # type: ignore[union-attr]
            # One relay at a time, or two replicas could swap the messages of a key.
            if not cursor.execute(f"SELECT pg_try_advisory_xact_lock({RELAY_LOCK})").fetchone()[0]:
                return 0
            seqs, envelopes = _oldest(cursor, limit)
            if envelopes:
                send(envelopes)
                cursor.execute(f"DELETE FROM outbox WHERE seq IN ({seqs})")
        return len(envelopes)
    # SQLite has one writer, so it must be free while handlers run.
    with database.transaction(write=False) as connection:
        seqs, envelopes = _oldest(connection.connection.cursor(), limit)
    if envelopes:
        send(envelopes)
        with database.transaction(write=True) as connection:
            connection.connection.cursor().execute(f"DELETE FROM outbox WHERE seq IN ({seqs})")
    return len(envelopes)


def _oldest(cursor: Any, limit: int) -> tuple[str, list[Envelope]]:
    """The parcels' numbers, as a list for SQL, and their messages."""
    chosen, count = [], 0
    for seq, messages in cursor.execute(f"SELECT seq, messages FROM outbox ORDER BY seq LIMIT {limit:d}").fetchall():
        chosen.append(f"{seq:d}")
        if (count := count + messages) >= limit:
            break
    if not (seqs := ", ".join(chosen)):
        return seqs, []
    return seqs, _opened(cursor.execute(f"SELECT parcel FROM outbox WHERE seq IN ({seqs}) ORDER BY seq").fetchall())
