"""Saves a utility's connections, and moves all that is encrypted onto the deployment's present secret."""

from typing import NamedTuple

import orjson
import sqlalchemy as sa
from pydantic import SecretStr

from citygate_api.payments.encryption import ReEncryption, ResumePoint, SecretKind
from citygate_payments.store import tables
from citygate_payments.store.queries.connections import CONNECTION_NAMES, Connection
from citygate_payments.store.vault import Vault
from citygate_runtime.sql import Condition
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict


def save_connection(tx: Tx, vault: Vault, connection: Connection) -> None:
    name = CONNECTION_NAMES[type(connection)]
    plain = orjson.dumps(connection.model_dump(), default=SecretStr.get_secret_value)
    tx.upsert(tables.connections, [{"name": name, "sealed": vault.seal(f"the {name} connection", plain)}])


def delete_connection(tx: Tx, name: str) -> None:
    tx.delete(tables.connections, name=name)


def start_reconciling_from(tx: Tx, seconds: int) -> None:
    """Set the time from which Stripe's events are looked for, unless one is set already."""
    tx.insert_new(tables.counters, [{"name": "reconciled_at", "value": seconds}])


def mark_reconciled(tx: Tx, seconds: int) -> None:
    tx.upsert(tables.counters, [{"name": "reconciled_at", "value": seconds}])


class _Sealed(NamedTuple):
    """A column of encrypted values. `name` is what a value is sealed with, given its key."""

    key: sa.Column[str]
    value: sa.Column[str]
    name: str
    batch: int
    only: Condition = sa.true()


_methods = tables.methods.c
_SEALED: dict[SecretKind, _Sealed] = {
    "connections": _Sealed(tables.connections.c.name, tables.connections.c.sealed, "the {} connection", 10),
    "bank_accounts": _Sealed(_methods.method_id, _methods.token, "bank account {}", 1000, _methods.channel == "nacha"),
    "bank_files": _Sealed(tables.bank_files.c.file_id, tables.bank_files.c.sealed, "bank file {}", 5),
    "events": _Sealed(tables.events.c.event_id, tables.events.c.sealed, "event {}", 1000),
}


def reseal_batch(tx: Tx, vault: Vault, place: ResumePoint) -> ReEncryption:
    """Encrypt afresh the next batch of values after `place`."""
    sealed = _SEALED[place.kind]
    table = sealed.key.table
    query = tx.select(table, sealed.key > place.after, sealed.value != "", sealed.only)
    rows = tx.rows(query.with_only_columns(sealed.key, sealed.value).order_by(sealed.key).limit(sealed.batch))
    changes, unreadable = [], []
    for key, value in rows:
        try:
            if fresh := vault.sealed_afresh(sealed.name.format(key), value):
                changes.append({sealed.key.name: key, sealed.value.name: fresh})
        except Conflict:
            unreadable.append(sealed.name.format(key))
    tx.update(table, changes)
    onward = ResumePoint(kind=place.kind, after=rows[-1][0]) if len(rows) == sealed.batch else _after(place.kind)
    return ReEncryption(rewritten=len(changes), unreadable=unreadable, next=onward)


def _after(kind: SecretKind) -> ResumePoint | None:
    kinds = list(_SEALED)
    return next((ResumePoint(kind=later) for later in kinds[kinds.index(kind) + 1 :]), None)
