"""The people who sign in to the console or the portal."""

from collections.abc import Sequence
from datetime import UTC, datetime

import sqlalchemy as sa

from citygate_api.console.access import ChangeLogin, Login, NewLogin
from citygate_api.roles import ADMINISTRATORS, Role
from citygate_console import store
from citygate_console.access.grants import check_grant
from citygate_runtime.auth import Principal
from citygate_runtime.node import Node
from citygate_runtime.sql import THIS_UTILITY, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden, NotFound
from citygate_schemas.messages.base import new_id

_logins, _given = store.logins, store.login_accounts
_NAMED = sa.select(_logins).where(_logins.c.username == sa.bindparam("username"))
_ONE = _NAMED.where(_logins.c.utility == THIS_UTILITY)


def find(tx: Tx, username: str) -> Row | None:
    return tx.first(_ONE, username=username.lower())


def named_anywhere(node: Node, username: str) -> list[Row]:
    """The enabled logins of this name, in every utility."""
    rows: list[Row] = []
    for database in node.stores.all():
        with database.transaction(write=False) as connection:
            rows += connection.execute(_NAMED, {"username": username}).all()
    return [row for row in rows if not row.disabled]


def given(tx: Tx, account: str) -> list[str]:
    """The usernames of the logins that were given an account."""
    return [row.username for row in tx.fetch(_given.c.account, [account], only=["username"])]


def managed(tx: Tx, by: Principal, username: str) -> Login:
    row = find(tx, username)
    if row is None:
        raise NotFound(f"{tx.utility} has no login {username!r}")
    _check_manages(by, Role(row.role))
    return Login.model_validate(row)


def add(tx: Tx, by: Principal, new: NewLogin, password_hash: str) -> Login:
    _check_manages(by, Role(new.role))
    check_grant(Role(new.role), new.accounts)
    accounts = list(dict.fromkeys(new.accounts))
    row = {
        "username": new.username,
        "name": new.name or new.username,
        "role": new.role,
        "accounts": accounts,
        "password_hash": password_hash,
        "stamp": new_id(),
        "disabled": False,
        "created_at": datetime.now(UTC),
    }
    if not tx.insert_new(_logins, [row]):
        raise Conflict(f"the username {new.username} is taken")
    _give(tx, new.username, accounts)
    return managed(tx, by, new.username)


def change(tx: Tx, by: Principal, username: str, wanted: ChangeLogin) -> Login:
    login = managed(tx, by, username)
    role = Role(wanted.role or login.role)
    kept = login.accounts if role is Role.CUSTOMER else []
    accounts = kept if wanted.accounts is None else list(dict.fromkeys(wanted.accounts))
    _check_manages(by, role)
    check_grant(role, accounts)
    if login.username == by.subject and (wanted.disabled or role is not login.role):
        raise Conflict("you cannot disable your own login or change its role; ask another administrator")
    row = {**wanted.model_dump(exclude_none=True), "username": login.username, "accounts": accounts}
    tx.update(_logins, [{**row, "stamp": new_id()} if wanted.disabled else row])
    tx.delete(_given, _given.c.account.in_(login.accounts), username=login.username)
    _give(tx, login.username, accounts)
    return managed(tx, by, username)


def set_password(tx: Tx, username: str, password_hash: str) -> None:
    tx.update(_logins, [{"username": username.lower(), "password_hash": password_hash, "stamp": new_id()}])


def _give(tx: Tx, username: str, accounts: Sequence[str]) -> None:
    tx.insert(_given, [{"account": account, "username": username} for account in accounts])


def _check_manages(by: Principal, role: Role) -> None:
    if by.role not in ADMINISTRATORS and role is not Role.CUSTOMER:
        raise Forbidden("only an administrator manages the logins of staff")


def principal_of(login: Login) -> Principal:
    return Principal(subject=login.username, role=login.role, utility=login.utility, accounts=login.accounts)
