"""Saves logins and API keys."""

from collections.abc import Sequence
from datetime import UTC, datetime

from citygate_api.console.access import ChangeLogin, Login, NewKey, NewLogin
from citygate_console.store.tables import api_keys, login_accounts, logins
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.base import new_id


def add_login(tx: Tx, new: NewLogin, password_hash: str) -> bool:
    """Store a new login. Returns False, and stores nothing, if its username is taken."""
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
    if added := bool(tx.insert_new(logins, [row])):
        _give_accounts(tx, new.username, accounts)
    return added


def change_login(tx: Tx, login: Login, wanted: ChangeLogin, accounts: list[str]) -> None:
    """Store a change, with the accounts that the login now has. Disabling it ends its sessions."""
    row = {**wanted.model_dump(exclude_none=True), "username": login.username, "accounts": accounts}
    tx.update(logins, [{**row, "stamp": new_id()} if wanted.disabled else row])
    tx.delete(login_accounts, login_accounts.c.account.in_(login.accounts), username=login.username)
    _give_accounts(tx, login.username, accounts)


def set_password(tx: Tx, username: str, password_hash: str) -> None:
    """Store a new password, which ends the login's sessions."""
    tx.update(logins, [{"username": username.lower(), "password_hash": password_hash, "stamp": new_id()}])


def record_sign_in(tx: Tx, username: str) -> None:
    tx.update(logins, [{"username": username, "signed_in_at": datetime.now(UTC)}])


def add_key(tx: Tx, new: NewKey, key_id: str, secret_hash: str) -> None:
    made = {"key_id": key_id, "secret_hash": secret_hash, "created_by": tx.actor, "created_at": datetime.now(UTC)}
    tx.insert(api_keys, [{**new.model_dump(), **made}])


def revoke_key(tx: Tx, key_id: str) -> None:
    tx.update(api_keys, [{"key_id": key_id, "revoked_at": datetime.now(UTC)}])


def _give_accounts(tx: Tx, username: str, accounts: Sequence[str]) -> None:
    tx.insert(login_accounts, [{"account": account, "username": username} for account in accounts])
