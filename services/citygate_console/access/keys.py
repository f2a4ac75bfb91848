"""API keys. A key reads cg_UTILITY_ID_SECRET, and only a hash of it is kept."""

import re
import secrets
from hashlib import sha256

from citygate_api.console.access import ApiKey, NewKey
from citygate_api.roles import Role
from citygate_console.access.grants import check_grant
from citygate_console.store import credentials, queries
from citygate_runtime.auth import Principal
from citygate_runtime.node import Node
from citygate_runtime.stores import UTILITY_ID
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Unauthenticated

PREFIX = "cg_"

_FORM = re.compile(rf"{PREFIX}(?P<utility>{UTILITY_ID.pattern})_(?P<key_id>[0-9a-f]{{12}})_[0-9a-f]{{48}}")


def generate(utility: str) -> str:
    return f"{PREFIX}{utility}_{secrets.token_hex(6)}_{secrets.token_hex(24)}"


def add(tx: Tx, new: NewKey, key: str) -> ApiKey:
    check_grant(Role(new.role), new.accounts)
    key_id = key.split("_")[2]
    credentials.add_key(tx, new, key_id, _hash(key))
    return _stored(tx, key_id)


def revoke(tx: Tx, key_id: str) -> ApiKey:
    if _stored(tx, key_id).revoked_at is None:
        credentials.revoke_key(tx, key_id)
    return _stored(tx, key_id)


def recognize(node: Node, key: str) -> ApiKey:
    if parts := _FORM.fullmatch(key):
        utility, key_id = parts.group("utility", "key_id")
        with node.read(utility) as tx:
            stored = queries.find_key(tx, key_id)
        if stored and secrets.compare_digest(stored.secret_hash, _hash(key)):
            if stored.key.revoked_at:
                raise Unauthenticated("this API key was revoked")
            return stored.key
    raise Unauthenticated("the API key is not valid")


def _stored(tx: Tx, key_id: str) -> ApiKey:
    if stored := queries.find_key(tx, key_id):
        return stored.key
    raise NotFound(f"{tx.utility} has no API key {key_id!r}")


def _hash(key: str) -> str:
    """Hash a key. It has 192 random bits, so it needs no slow hash."""
    return sha256(key.encode()).hexdigest()


def principal_of(key: ApiKey) -> Principal:
    subject = f"{key.name} (key {key.key_id})"
    return Principal(subject=subject, role=key.role, utility=key.utility, accounts=key.accounts)
