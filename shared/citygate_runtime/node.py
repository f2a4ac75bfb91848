"""What a service's routes and workers run on: its stores, its settings and its transactions."""

import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from citygate_runtime.coordination import Coordination
from citygate_runtime.settings import Settings
from citygate_runtime.stores import Stores
from citygate_runtime.transaction import Tx


class Node:
    """Opens one service's transactions, and signals the background loops when one leaves them something to do."""

    def __init__(
        self, stores: Stores, settings: Settings, shared: Coordination, secret: str, *, has_workers: bool
    ) -> None:
        self.stores, self.settings, self.shared, self.secret = stores, settings, shared, secret
        self._has_workers = has_workers
        self.host: object = None  # what the launcher built around this node, for routes that need it
        self.commits = 0
        self.mailings = 0
        self.has_mail = threading.Event()
        self.has_work = threading.Event()
        self.changed: set[str] = set()
        self.released: set[str] = set()
        # (messages not yet handled, a number that moves whenever more arrive); the Kafka transport replaces it.
        self.progress: Callable[[], tuple[int, int]] = lambda: (0, self.commits)
        self.is_connected: Callable[[], bool] = lambda: True

    @contextmanager
    def read(self, utility: str) -> Iterator[Tx]:
        database = self.stores.of(utility)
        with database.transaction(write=False) as connection:
            yield Tx(connection, utility, database, self.settings)

    @contextmanager
    def write(self, utility: str, keys: Collection[str] | None = None) -> Iterator[Tx]:
        """Alone in the utility; or with `keys`, alone in those message keys; or with `()`, under no lock."""
        database = self.stores.of(utility)
        with database.transaction(write=True) as connection:
            tx = Tx(connection, utility, database, self.settings)
            database.lock(tx.cursor, utility, keys)
            yield tx
            tx.flush()
        self.commits += 1
        if tx.has_published:
            self.mailings += 1
            self.has_mail.set()
        if tx.released:
            self.released.add(utility)
        if self._has_workers:
            self.changed.add(utility)
        if tx.released or self._has_workers:
            self.has_work.set()
        tx.committed()
