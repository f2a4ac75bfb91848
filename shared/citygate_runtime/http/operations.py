"""The routes that every service has: its status, parked messages, audit figures and audit trail."""

from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any

import orjson
import sqlalchemy as sa
from fastapi import Path
from pydantic import Field

from citygate_runtime import store
from citygate_runtime.auth import ADMINISTRATORS, CLERKS, STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.node import Node
from citygate_runtime.service import Service
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.fields import Command, Reason, Record

Seq = Annotated[int, Path(ge=1, lt=2**63)]
_LISTED_BYTES = 10_000
_parked = store.parked
_UNSENT = "SELECT coalesce(sum(messages), 0) FROM outbox WHERE utility = ?"
_UNFINISHED = f"SELECT ({_UNSENT}) + (SELECT count(*) FROM parked WHERE utility = ? AND state = 'ready')"


class Status(Record):
    """`position` moves whenever a message reaches the service. `pending` counts what it has yet to handle or send."""

    pending: int
    position: int


class ParkedMessage(Record):
    service: str
    utility: str
    seq: int
    topic: str
    key: str
    state: str
    cause: str
    parked_at: datetime
    body: str


class Retry(Command):
    body: dict[str, Any] | None = None


class Dismissal(Command):
    reason: Reason


class Retried(Record):
    retried: int


class AuditFigures(Record):
    tallies: dict[str, dict[str, Decimal]]
    checks: dict[str, list[str]]
    stuck: list[str]


class AuditLine(Record):
    entry_id: str = Field(description="Sorts by time, across services too")
    at: datetime
    subject: str
    role: str
    action: str
    path: str
    account: str | None
    detail: str


def operations_routes(service: Service) -> list[Routes]:
    name = service.name
    whole = Routes("Operations", f"/services/{name}")
    routes = Routes("Operations", f"/utilities/{{utility}}/services/{name}", needs_utility=False)

    def shown(row: Row, most: int | None = _LISTED_BYTES) -> ParkedMessage:
        body = bytes(row.body[:most]).decode(errors="replace")
        return ParkedMessage.model_validate({**row._mapping, "service": name, "body": body})

    @whole.get("/parked", STAFF, operation_id=f"count_parked_in_{name}")
    def count_parked(call: Call) -> dict[str, int]:
        """Parked messages by utility. One that names no utility is under `unknown`."""
        counts = parked_by_utility(call.node)
        return {utility: count for utility, count in counts.items() if call.principal.utility in (None, utility)}

    @routes.get("/status", STAFF, operation_id=f"status_of_{name}")
    def status(call: Call) -> Status:
        lag, position = call.node.progress()
        with call.read() as tx:
            due = sum(bool(worker.due(tx)) for worker in service.workers) if tx.is_loaded else 0
            return Status(pending=lag + due + tx.value(_UNFINISHED, tx.utility), position=position)

    @routes.get("/parked", STAFF, operation_id=f"list_parked_in_{name}")
    def list_parked(tx: Tx, paging: Paging, dismissed: bool = False) -> Page[ParkedMessage]:
        """Long bodies are cut short here."""
        wanted = _parked.c.state == "dismissed" if dismissed else _parked.c.state != "dismissed"
        return paging.page(tx, tx.select(_parked, wanted), [_parked.c.seq], shown)

    @routes.get("/parked/{seq}", STAFF, operation_id=f"get_parked_in_{name}")
    def get_parked(tx: Tx, seq: Seq) -> ParkedMessage:
        return shown(_unresolved(tx, seq), None)

    @routes.post("/parked/retry", CLERKS, operation_id=f"retry_all_parked_in_{name}")
    def retry_all_parked(tx: Tx) -> Retried:
        mine = _parked.c.utility == tx.utility, _parked.c.state.in_(["parked", "waiting"])
        tx.released = True
        return Retried(retried=tx.execute(sa.update(_parked).where(*mine).values(state="ready")).rowcount)

    @routes.post("/parked/{seq}/retry", CLERKS, operation_id=f"retry_parked_in_{name}")
    def retry_parked(call: Call, seq: Seq, retry: Retry | None = None) -> Retried:
        """Handle the message again. An administrator may put a corrected `body` in its place; the old one is kept."""

        def change(tx: Tx) -> Retried:
            row = _unresolved(tx, seq)
            if retry and retry.body is not None:
                call.principal.check(ADMINISTRATORS, tx.utility, None)
                old = {name: value for name, value in row._asdict().items() if name != "seq"}
                tx.insert(_parked, [{**old, "state": "dismissed", "cause": f"corrected by {tx.actor}: {row.cause}"}])
                tx.update(_parked, [{"seq": seq, "body": orjson.dumps(retry.body, default=str)}])
            tx.update(_parked, [{"seq": seq, "state": "ready"}])
            tx.released = True
            return Retried(retried=1)

        return call.write(change)

    @routes.post("/parked/{seq}/dismiss", ADMINISTRATORS, operation_id=f"dismiss_parked_in_{name}")
    def dismiss_parked(tx: Tx, seq: Seq, dismissal: Dismissal) -> Retried:
        """Set the message aside for good. It stays on record, and those behind it go on."""
        row = _unresolved(tx, seq)
        tx.update(_parked, [{"seq": seq, "state": "dismissed", "cause": f"{row.cause} ({dismissal.reason})"}])
        behind = tx.rows(tx.select(_parked, topic=row.topic, key=row.key, state="behind"))
        tx.update(_parked, [{"seq": later.seq, "state": "ready"} for later in behind])
        tx.released = True
        return Retried(retried=len(behind))

    @routes.get("/audit", STAFF, operation_id=f"audit_{name}")
    def audit_figures(tx: Tx) -> AuditFigures:
        """This service's side of `citygate audit`."""
        counts = {"parked": tx.count(_parked, _parked.c.state != "dismissed"), "unsent": tx.value(_UNSENT)}
        return AuditFigures(
            tallies={tally.value: dict(total(tx)) for tally, total in service.tallies.items()},
            checks={check: list(islice(faults(tx), 20)) for check, faults in service.checks.items()},
            stuck=[f"{count} {what} in {name}" for what, count in counts.items() if count],
        )

    @routes.get("/audit-trail", service.trail_readers, operation_id=f"audit_trail_of_{name}")
    def audit_trail(tx: Tx, paging: Paging, account: str | None = None) -> Page[AuditLine]:
        """Who changed what, newest first."""
        query = tx.select(store.audit_trail, **({"account": account} if account else {}))
        return paging.page(tx, query, [store.audit_trail.c.entry_id], AuditLine.model_validate, newest_first=True)

    return [whole, routes]


def parked_by_utility(node: Node) -> dict[str, int]:
    query = sa.select(_parked.c.utility, sa.func.count()).where(_parked.c.state != "dismissed").group_by("utility")
    counts: dict[str, int] = {}
    for database in node.stores.all():
        with database.transaction(write=False) as connection:
            counts.update({row[0]: row[1] for row in connection.execute(query)})
    return counts


def _unresolved(tx: Tx, seq: int) -> Row:
    row = tx.first(tx.select(_parked, seq=seq))
    if row is None:
        raise NotFound(f"there is no parked message {seq}")
    if row.state == "dismissed":
        raise Conflict(f"message {seq} was dismissed")
    return row
