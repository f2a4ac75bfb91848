"""Runs batches of one utility's jobs for a worker, and puts off those that fail."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from citygate_payments.store import queues
from citygate_payments.store.queries.queues import Job
from citygate_payments.store.vault import Vault
from citygate_runtime.database import is_outage
from citygate_runtime.logs import log
from citygate_runtime.node import Node
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal


class JobRunner:
    def __init__(self, node: Node, utility: str) -> None:
        self.node, self.utility = node, utility
        self.vault = Vault(node, utility)

    def read(self) -> AbstractContextManager[Tx]:
        return self.node.read(self.utility)

    def write(self) -> AbstractContextManager[Tx]:
        return self.node.write(self.utility)

    def attempt(self, work: Callable[["JobRunner", Sequence[Job]], None], batch: Sequence[Job]) -> None:
        """Do a batch of jobs. A refusal puts them all off; a fault of ours puts off only the job that causes it."""
        try:
            work(self, batch)
        except Refusal as refusal:
            self._put_off(batch, refusal.cause)
        except Exception as error:
            if is_outage(error):
                raise
            if len(batch) > 1:
                for job in batch:
                    self.attempt(work, [job])
                return
            log.exception("job failed", service="payments", utility=self.utility, kind=batch[0].kind)
            self._put_off(batch, f"an internal error: {type(error).__name__}")

    def _put_off(self, batch: Sequence[Job], cause: str) -> None:
        log.warning("put off", service="payments", utility=self.utility, count=len(batch), cause=cause)
        with self.write() as tx:
            for job in batch:
                queues.put_off_job(tx, job, cause)
