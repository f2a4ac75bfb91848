"""One running copy of a service: its stores, its transactions and its background work."""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from citygate_runtime import store
from citygate_runtime.coordination import Coordination
from citygate_runtime.logs import log
from citygate_runtime.service import Service
from citygate_runtime.settings import Settings
from citygate_runtime.stores import Stores
from citygate_runtime.transaction import Tx

_DAY_SECONDS = 86_400


class Node:
    def __init__(self, service: Service, settings: Settings, shared: Coordination, *, durable: bool = True) -> None:
        self.service = service
        self.settings = settings
        self.shared = shared
        self.secret = settings.signing_secret()
        self.stores = Stores(service, settings, durable=durable)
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
        if self.service.workers:
            self.changed.add(utility)
        if tx.released or self.service.workers:
            self.has_work.set()
        tx.committed()

    def work(self) -> bool:
        """Give each due worker a turn in the utilities that have changed. True if any ran."""
        ran = False
        for utility in sorted(self.changed.copy()):
            self.changed.discard(utility)
            with self.read(utility) as tx:
                due = [worker for worker in self.service.workers if tx.is_loaded and worker.due(tx)]
            for worker in due:
                with self.shared.lease(f"{self.service.name}/{worker.name}/{utility}") as held:
                    try:
                        if held:
                            worker.run(self, utility)
                            ran = True
                    except Exception:
                        log.exception("worker failed", service=self.service.name, worker=worker.name, utility=utility)
        return ran

    def tidy(self) -> None:
        """Forget deduplication records that are older than any redelivery, and run the service's own upkeep."""
        cutoff = int(time.time()) - self.settings.dedupe_days * _DAY_SECONDS
        for utility in self.stores.utilities():
            with self.write(utility, ()) as tx:
                for table in (store.inbox, store.idempotency_keys):
                    tx.delete(table, table.c.seen_at < cutoff)
            for chore in self.service.upkeep:
                with self.write(utility) as tx:
                    chore(tx)
