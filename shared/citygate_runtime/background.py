"""The loops that run beside a server: they wake on an event, poll as a fallback, and back off through an outage."""

import threading
import time
from collections.abc import Callable

import sqlalchemy as sa
from tenacity import Retrying, sleep_using_event

from citygate_runtime import store
from citygate_runtime.database import Database
from citygate_runtime.replica import Replica
from citygate_runtime.retries import BACK_OFF, log_failure
from citygate_runtime.stores import utilities_in

SWEEP_SECONDS = 5
TIDY_SECONDS = 3600


class Loop(threading.Thread):
    """Calls `step` until it returns False, then waits for `wake` or `poll_seconds`."""

    def __init__(self, name: str, step: Callable[[], object], wake: threading.Event, poll_seconds: float) -> None:
        super().__init__(name=name, daemon=True)
        self._step, self._wake, self._poll_seconds = step, wake, poll_seconds
        self._stopping = threading.Event()

    def run(self) -> None:
        warn = log_failure("retrying", loop=self.name)
        retrying = Retrying(wait=BACK_OFF, sleep=sleep_using_event(self._stopping), before_sleep=warn)
        while not self._stopping.is_set():
            if not retrying(self._step_unless_stopping):
                self._wake.wait(self._poll_seconds)

    def _step_unless_stopping(self) -> object:
        self._wake.clear()
        return self._stopping.is_set() or self._step()

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()
        self.join(20)


class Sweeper:
    """Finds work that no commit of this process announced: a crashed replica's, or a retry that has come due."""

    def __init__(self, node: Replica) -> None:
        self._node = node
        self._next_sweep = 0.0
        self._next_tidy = time.monotonic() + 60

    def sweep(self) -> None:
        if time.monotonic() >= self._next_sweep:
            self._node.stores.each(self._sweep)
            self._next_sweep = time.monotonic() + SWEEP_SECONDS

    def _sweep(self, database: Database) -> None:
        ready = sa.select(store.parked.c.utility).where(store.parked.c.state == "ready").distinct()
        with database.transaction(write=False) as connection:
            self._node.released.update(connection.scalars(ready).all())
        if self._node.service.workers:
            self._node.changed.update(utilities_in(database))

    def tidy(self) -> None:
        node, now = self._node, time.monotonic()
        if now >= self._next_tidy:
            self._next_tidy = now + TIDY_SECONDS
            with node.shared.lease(f"{node.service.name}/tidy") as held:
                if held:
                    node.tidy()
