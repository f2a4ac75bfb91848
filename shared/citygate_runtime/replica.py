"""One running copy of a service: a node, with the service's description and its background work."""

import time

from citygate_runtime import store
from citygate_runtime.coordination import Coordination
from citygate_runtime.logs import log
from citygate_runtime.node import Node
from citygate_runtime.service import Service
from citygate_runtime.settings import Settings
from citygate_runtime.stores import Stores

_DAY_SECONDS = 86_400


class Replica(Node):
    """What the transports and the launcher hold. A service's own code needs only the `Node`."""

    def __init__(self, service: Service, settings: Settings, shared: Coordination, *, durable: bool = True) -> None:
        secret = settings.signing_secret()
        stores = Stores(service.name, service.migrations, settings, durable=durable)
        super().__init__(stores, settings, shared, secret, has_workers=bool(service.workers))
        self.service = service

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
