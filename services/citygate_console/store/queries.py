"""The named reads of `console`."""

from typing import NamedTuple

import sqlalchemy as sa

from citygate_api import Page
from citygate_api.console.access import ApiKey, Login
from citygate_api.roles import Role
from citygate_console.store.tables import api_keys, login_accounts, logins, staged_files
from citygate_runtime.node import Node
from citygate_runtime.paging import Pager
from citygate_runtime.sql import THIS_UTILITY, Row
from citygate_runtime.transaction import Tx

_LOGINS_NAMED = sa.select(logins).where(logins.c.username == sa.bindparam("username"))
_LOGIN = _LOGINS_NAMED.where(logins.c.utility == THIS_UTILITY)
_KEY = sa.select(api_keys).where(api_keys.c.utility == THIS_UTILITY, api_keys.c.key_id == sa.bindparam("key_id"))


class StoredLogin(NamedTuple):
    """A login, with what checks its password and its sessions."""

    login: Login
    password_hash: str
    stamp: str


class StoredKey(NamedTuple):
    key: ApiKey
    secret_hash: str


def find_login(tx: Tx, username: str) -> StoredLogin | None:
    row = tx.first(_LOGIN, username=username.lower())
    return _stored_login(row) if row else None


def enabled_logins_named(node: Node, username: str) -> list[StoredLogin]:
    """The enabled logins of this name, in every utility."""
    rows: list[Row] = []
    for database in node.stores.all():
        with database.transaction(write=False) as connection:
            rows += connection.execute(_LOGINS_NAMED, {"username": username}).all()
    return [_stored_login(row) for row in rows if not row.disabled]


def page_of_logins(tx: Tx, paging: Pager, *, customers: bool, staff: bool, account: str | None) -> Page[Login]:
    """The logins of customers, of staff, or of both. With `account`, only those that were given it."""
    is_customer = logins.c.role == Role.CUSTOMER.value
    wanted = [*([] if staff else [is_customer]), *([] if customers else [~is_customer])]
    if account:
        if not (given := tx.fetch(login_accounts.c.account, [account], only=["username"])):
            return Page(items=[])
        wanted.append(logins.c.username.in_([row.username for row in given]))
    return paging.page(tx, tx.select(logins, *wanted), [logins.c.username], Login.model_validate)


def find_key(tx: Tx, key_id: str) -> StoredKey | None:
    row = tx.first(_KEY, key_id=key_id)
    return StoredKey(ApiKey.model_validate(row), row.secret_hash) if row else None


def page_of_keys(tx: Tx, paging: Pager) -> Page[ApiKey]:
    return paging.page(tx, tx.select(api_keys), [api_keys.c.key_id], ApiKey.model_validate)


def find_staged_file(tx: Tx, file_id: str) -> tuple[str, bytes] | None:
    """A staged file's name, and its encrypted content."""
    row = tx.first(tx.select(staged_files, file_id=file_id))
    return (row.name, bytes(row.content)) if row else None


def _stored_login(row: Row) -> StoredLogin:
    return StoredLogin(Login.model_validate(row), row.password_hash, row.stamp)
