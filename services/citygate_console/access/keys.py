"""API keys. A key reads cg_UTILITY_ID_SECRET, and only a hash of it is kept."""

import re
import secrets
from datetime import UTC, datetime
from hashlib import sha256

import sqlalchemy as sa

from citygate_api.console.access import ApiKey, NewKey
from citygate_api.roles import Role
from citygate_console import store
from citygate_console.access.grants import check_grant
from citygate_runtime.auth import Principal
from citygate_runtime.node import Node
from citygate_runtime.sql import THIS_UTILITY
from citygate_runtime.stores import UTILITY_ID
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Unauthenticated

PREFIX = "cg_"

_FORM = re.compile(rf"{PREFIX}(?P<utility>{UTILITY_ID.pattern})_(?P<key_id>[0-9a-f]{{12}})_[0-9a-f]{{48}}")
_keys = store.api_keys
_ONE = sa.select(_keys).where(_keys.c.utility == THIS_UTILITY, _keys.c.key_id == sa.bindparam("key_id"))


def generate(utility: str) -> str:
    return f"{PREFIX}{utility}_{secrets.token_hex(6)}_{secrets.token_hex(24)}"


def add(tx: Tx, new: NewKey, key: str) -> ApiKey:
    check_grant(Role(new.role), new.accounts)
    key_id = key.split("_")[2]
    made = {"key_id": key_id, "secret_hash": _hash(key), "created_by": tx.actor, "created_at": datetime.now(UTC)}
    tx.insert(_keys, [{**new.model_dump(), **made}])
    return _stored(tx, key_id)


def revoke(tx: Tx, key_id: str) -> ApiKey:
    if _stored(tx, key_id).revoked_at is None:
        tx.update(_keys, [{"key_id": key_id, "revoked_at": datetime.now(UTC)}])
    return _stored(tx, key_id)


def recognize(node: Node, key: str) -> ApiKey:
    if parts := _FORM.fullmatch(key):
        with node.read(parts["utility"]) as tx:
            row = tx.first(_ONE, key_id=parts["key_id"])
        if row and secrets.compare_digest(row.secret_hash, _hash(key)):
            if row.revoked_at:
                raise Unauthenticated("this API key was revoked")
            return ApiKey.model_validate(row)
    raise Unauthenticated("the API key is not valid")


def _stored(tx: Tx, key_id: str) -> ApiKey:
    if row := tx.first(_ONE, key_id=key_id):
        return ApiKey.model_validate(row)
    raise NotFound(f"{tx.utility} has no API key {key_id!r}")


def _hash(key: str) -> str:
    """A key has 192 random bits, so it needs no slow hash."""
    return sha256(key.encode()).hexdigest()


def principal_of(key: ApiKey) -> Principal:
    subject = f"{key.name} (key {key.key_id})"
    return Principal(subject=subject, role=key.role, utility=key.utility, accounts=key.accounts)
