"""Serves the routes that every service has: its status, parked messages, audit figures and audit trail."""

from functools import partial
from itertools import islice

import orjson
import sqlalchemy as sa

from citygate_api import operations as contract
from citygate_api.endpoint import Page
from citygate_api.operations import AuditFigures, AuditLine, Dismissal, ParkedMessage, Retried, Retry, ServiceStatus
from citygate_api.roles import ADMINISTRATORS
from citygate_runtime import store
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.node import Node
from citygate_runtime.paging import Pager
from citygate_runtime.service import Service
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound

router = Router(needs_utility=False)

_LISTED_BYTES = 10_000
_parked = store.parked
_UNSENT = "SELECT coalesce(sum(messages), 0) FROM outbox WHERE utility = ?"
_UNFINISHED = f"SELECT ({_UNSENT}) + (SELECT count(*) FROM parked WHERE utility = ? AND state = 'ready')"


def _shown(service: str, row: Row, most: int | None = _LISTED_BYTES) -> ParkedMessage:
    body = bytes(row.body[:most]).decode(errors="replace")
    return ParkedMessage.model_validate({**row._mapping, "service": service, "body": body})


@router.serve(contract.count_parked)
def count_parked(call: Call, service: str) -> dict[str, int]:
    counts = parked_by_utility(call.node)
    return {utility: count for utility, count in counts.items() if call.principal.utility in (None, utility)}


@router.serve(contract.list_parked)
def list_parked(tx: Tx, paging: Pager, service: str, dismissed: bool = False) -> Page[ParkedMessage]:
    wanted = _parked.c.state == "dismissed" if dismissed else _parked.c.state != "dismissed"
    return paging.page(tx, tx.select(_parked, wanted), [_parked.c.seq], partial(_shown, service))


@router.serve(contract.get_parked)
def get_parked(tx: Tx, service: str, seq: int) -> ParkedMessage:
    return _shown(service, _unresolved(tx, seq), None)


@router.serve(contract.retry_all_parked)
def retry_all_parked(tx: Tx, service: str) -> Retried:
    mine = _parked.c.utility == tx.utility, _parked.c.state.in_(["parked", "waiting"])
    tx.released = True
    return Retried(retried=tx.execute(sa.update(_parked).where(*mine).values(state="ready")).rowcount)


@router.serve(contract.retry_parked)
def retry_parked(call: Call, service: str, seq: int, retry: Retry | None = None) -> Retried:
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


@router.serve(contract.dismiss_parked)
def dismiss_parked(tx: Tx, service: str, seq: int, dismissal: Dismissal) -> Retried:
    row = _unresolved(tx, seq)
    tx.update(_parked, [{"seq": seq, "state": "dismissed", "cause": f"{row.cause} ({dismissal.reason})"}])
    behind = tx.rows(tx.select(_parked, topic=row.topic, key=row.key, state="behind"))
    tx.update(_parked, [{"seq": later.seq, "state": "ready"} for later in behind])
    tx.released = True
    return Retried(retried=len(behind))


@router.serve(contract.audit_trail)
def audit_trail(tx: Tx, paging: Pager, service: str, account: str | None = None) -> Page[AuditLine]:
    query = tx.select(store.audit_trail, **({"account": account} if account else {}))
    return paging.page(tx, query, [store.audit_trail.c.entry_id], AuditLine.model_validate, newest_first=True)


def routers(own: Service) -> list[Router]:
    """The routes above, and the two that draw on the service's own description."""
    described = Router(needs_utility=False)

    @described.serve(contract.status)
    def status(call: Call, service: str) -> ServiceStatus:
        lag, position = call.node.progress()
        with call.read() as tx:
            due = sum(bool(worker.due(tx)) for worker in own.workers) if tx.is_loaded else 0
            return ServiceStatus(pending=lag + due + tx.value(_UNFINISHED, tx.utility), position=position)

    @described.serve(contract.audit_figures)
    def audit_figures(tx: Tx, service: str) -> AuditFigures:
        counts = {"parked": tx.count(_parked, _parked.c.state != "dismissed"), "unsent": tx.value(_UNSENT)}
        return AuditFigures(
            tallies={tally.value: dict(total(tx)) for tally, total in own.tallies.items()},
            checks={check: list(islice(faults(tx), 20)) for check, faults in own.checks.items()},
            stuck=[f"{count} {what} in {service}" for what, count in counts.items() if count],
        )

    return [router, described]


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
