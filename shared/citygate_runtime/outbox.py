"""Takes committed messages out of a store's outbox. Rows are deleted once sent; no cursor is followed."""

from collections.abc import Callable

import sqlalchemy as sa

from citygate_runtime.database import Database
from citygate_runtime.delivery import Envelope

RELAY_LOCK = 0x0C17_6A7E


def relay(database: Database, send: Callable[[list[Envelope]], None], limit: int) -> int:
    """Send the oldest messages, then delete them. Returns how many. A crash in between only repeats them."""
    oldest = f'SELECT seq, topic, "key", body FROM outbox ORDER BY seq LIMIT {limit:d}'
    if database.postgres:
        with database.transaction(write=True) as connection:
            cursor = connection.connection.cursor()
            # One relay at a time, or two replicas could swap the messages of a key.
            if not connection.scalar(sa.text(f"SELECT pg_try_advisory_xact_lock({RELAY_LOCK})")):
                return 0
            cursor.execute(oldest)
            if rows := cursor.fetchall():
                send([Envelope(topic, key, body.encode()) for _, topic, key, body in rows])
                cursor.execute("DELETE FROM outbox WHERE seq = ANY(%s)", [[row[0] for row in rows]])
        return len(rows)
    # SQLite has one writer, so it must be free while handlers run; and its rows do commit in order.
    with database.transaction(write=False) as connection:
        cursor = connection.connection.cursor()
        cursor.execute(oldest)
        rows = cursor.fetchall()
    if rows:
        send([Envelope(topic, key, body.encode()) for _, topic, key, body in rows])
        with database.transaction(write=True) as connection:
            connection.connection.cursor().execute("DELETE FROM outbox WHERE seq <= ?", [rows[-1][0]])
    return len(rows)
