"""Moves what is encrypted onto the deployment's present secret, so that the previous one can be dropped."""

from typing import NamedTuple

import sqlalchemy as sa

from citygate_api import payments as contract
from citygate_api.payments.encryption import ReEncryption, ResumePoint, SecretKind
from citygate_payments import store
from citygate_payments.api.common import vault_of
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.sql import Condition
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict

router = Router()


class _Sealed(NamedTuple):
    """`name` is what a value is sealed with, given its key."""

    key: sa.Column[str]
    value: sa.Column[str]
    name: str
    batch: int
    only: Condition = sa.true()


_methods = store.methods.c
_SEALED: dict[SecretKind, _Sealed] = {
    "connections": _Sealed(store.connections.c.name, store.connections.c.sealed, "the {} connection", 10),
    "bank_accounts": _Sealed(_methods.method_id, _methods.token, "bank account {}", 1000, _methods.channel == "nacha"),
    "bank_files": _Sealed(store.bank_files.c.file_id, store.bank_files.c.sealed, "bank file {}", 5),
    "events": _Sealed(store.events.c.event_id, store.events.c.sealed, "event {}", 1000),
}


@router.serve(contract.re_encrypt)
def re_encrypt(call: Call, place: ResumePoint) -> ReEncryption:
    vault, sealed = vault_of(call), _SEALED[place.kind]
    table = sealed.key.table

    def rewrite(tx: Tx) -> ReEncryption:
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

    return call.write(rewrite)


def _after(kind: SecretKind) -> ResumePoint | None:
    kinds = list(_SEALED)
    return next((ResumePoint(kind=later) for later in kinds[kinds.index(kind) + 1 :]), None)
