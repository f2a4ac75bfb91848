"""The embedded transport: one process drains every service's outbox into the others' handlers."""

import threading
from collections.abc import Sequence

from citygate_runtime.background import Loop, Sweeper
from citygate_runtime.delivery import Delivery
from citygate_runtime.outbox import Envelope, relay
from citygate_runtime.replica import Replica


class EmbeddedTransport:
    def __init__(self, nodes: Sequence[Replica]) -> None:
        self.nodes = nodes
        self.deliveries = [Delivery(node) for node in nodes]
        self._sweepers = [Sweeper(node) for node in nodes]
        self._pumping = threading.Lock()
        self._loop: Loop | None = None
        self._seen: dict[str, int] = {}

    def send(self, envelopes: list[Envelope]) -> None:
        for delivery in self.deliveries:
            delivery.deliver(envelope for envelope in envelopes if envelope.topic in delivery.subscriptions)

    def settle(self) -> None:
        """Return when every message is handled or parked, and no worker has anything due."""
        with self._pumping:
            for sweeper in self._sweepers:
                sweeper.sweep()
            while self._relay() or any([d.resume() for d in self.deliveries]) or any([n.work() for n in self.nodes]):  # noqa: C419
                pass

    def _relay(self, *, everywhere: bool = False) -> bool:
        moved = False
        for node in self.nodes:
            name, limit = node.service.name, node.settings.batch_size
            mailings = node.mailings
            if everywhere or self._seen.get(name) != mailings:
                count = relay(node.stores.shared, self.send, limit)
                moved |= count > 0
                self._seen[name] = mailings if count < limit else -1
        return moved

    def start(self) -> None:
        """Keep settling in the background, as a server must."""
        wake = threading.Event()
        for node in self.nodes:
            node.has_mail = node.has_work = wake
        self._loop = Loop("pump", self._step, wake, 0.5)
        self._loop.start()

    def _step(self) -> None:
        with self._pumping:
            self._relay(everywhere=True)  # another process may have written to the store
        self.settle()
        for sweeper in self._sweepers:
            sweeper.tidy()

    def stop(self) -> None:
        if self._loop:
            self._loop.stop()
