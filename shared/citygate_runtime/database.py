"""One service's database: its connections, transactions and locks."""

import sqlite3
import threading
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any
from zlib import crc32

import psycopg
import sqlalchemy as sa

LANES = 60
_IDLE_CONNECTIONS = 4
_POSTGRES_OPTIONS = "-c jit=off -c random_page_cost=1.1 -c idle_in_transaction_session_timeout=300s"
_SQLITE_OUTAGES = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")


def lane(key: str) -> int:
    """The lane that a key hashes to. A lane is one lock, and lies within one Kafka partition."""
    return crc32(key.encode()) % LANES


def is_outage(error: BaseException) -> bool:
    """Whether the fault lies with the store and not with the message or request."""
    if isinstance(error, sa.exc.DBAPIError) and error.orig is not None:
        error = error.orig
    if isinstance(error, sqlite3.Error):
        return str(getattr(error, "sqlite_errorname", "")).startswith(_SQLITE_OUTAGES)
    if isinstance(error, psycopg.errors.ProgramLimitExceeded):
        return False
    lost = psycopg.errors.IdleInTransactionSessionTimeout, psycopg.errors.ReadOnlySqlTransaction
    return isinstance(error, (psycopg.OperationalError, psycopg.InterfaceError, sa.exc.TimeoutError, *lost))


class Database:
    def __init__(self, engine: sa.Engine) -> None:
        self.engine = engine
        self.postgres = engine.dialect.name == "postgresql"
        self.documents: dict[tuple[str, str], tuple[str, Any]] = {}
        self._idle: deque[sa.Connection] = deque()
        self._one_writer = nullcontext() if self.postgres else threading.RLock()

    @classmethod
    def sqlite(cls, path: Path, *, durable: bool = True) -> "Database":
        engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(path)),
            isolation_level="AUTOCOMMIT",
            connect_args={"timeout": 60},
            max_overflow=50,
            hide_parameters=True,
        )

        @sa.event.listens_for(engine, "connect")
        def configure(connection: sqlite3.Connection, _: object) -> None:
            connection.execute("PRAGMA journal_mode=WAL")
            connection.execute(f"PRAGMA synchronous={'FULL' if durable else 'OFF'}")

        return cls(engine)

    @classmethod
    def postgresql(cls, url: str) -> "Database":
        return cls(
            sa.create_engine(
                sa.make_url(url).set(drivername="postgresql+psycopg"),
                isolation_level="AUTOCOMMIT",
                connect_args={"options": _POSTGRES_OPTIONS, "prepare_threshold": None, "connect_timeout": 5},
                pool_size=8,
                max_overflow=8,
                pool_pre_ping=True,
                hide_parameters=True,
            )
        )

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sa.Connection]:
        """Open a transaction, which commits on leaving and rolls back on an error. A reader sees one snapshot."""
        if self.postgres:
            begin = "BEGIN" if write else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        else:
            begin = "BEGIN IMMEDIATE" if write else "BEGIN"
        with self._one_writer if write else nullcontext():
            connection = self._begin(begin)
            driver: Any = connection.connection.driver_connection
            try:
                yield connection
                if self.postgres and driver.info.transaction_status == psycopg.pq.TransactionStatus.INERROR:
                    raise RuntimeError("a failed statement was ignored, so the transaction cannot commit")
                driver.execute("COMMIT")
            except BaseException:
                try:
                    driver.rollback()
                except (psycopg.Error, sqlite3.Error):
                    connection.invalidate()
                raise
            finally:
                if connection.invalidated or len(self._idle) >= _IDLE_CONNECTIONS:
                    connection.close()
                else:
                    self._idle.append(connection)

    def _begin(self, begin: str) -> sa.Connection:
        """Begin on an idle connection or a new one. A few are kept, as the pool costs more than a small transaction."""
        while True:
            try:
                connection, was_idle = self._idle.pop(), True
            except IndexError:
                connection, was_idle = self.engine.connect(), False
            try:
                connection.connection.cursor().execute(begin)
            except (psycopg.Error, sqlite3.Error):
                connection.invalidate()
                connection.close()
                if not (was_idle and self.postgres):
                    raise
            else:
                return connection

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
        self.engine.dispose()

    def lock(self, cursor: Any, utility: str, keys: Collection[str] | None) -> None:
        """Until the transaction ends, hold the whole utility, or with `keys` only their lanes."""
        if not self.postgres:
            return
        space = crc32(utility.encode()) >> 1
        if keys is None:
            cursor.execute(f"SELECT pg_advisory_xact_lock({space}, -1)")
        elif keys:
            lanes = sorted({lane(key) for key in keys})
            each = "".join(f", pg_advisory_xact_lock({space}, {number})" for number in lanes)
            cursor.execute(f"SELECT pg_advisory_xact_lock_shared({space}, -1){each}")
