"""The routes that manage logins and API keys.

A secret joins the answer after its transaction, since an answer is stored for the sake of the Idempotency-Key.
"""

from typing import Annotated

from fastapi import Query

from citygate_console import store
from citygate_console.access import keys, logins, passwords
from citygate_runtime.auth import ADMINISTRATORS, CLERKS, Role
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx

routes = Routes("Access", needs_utility=False)


@routes.get("/logins", CLERKS)
def list_logins(
    call: Call,
    paging: Paging,
    customers: Annotated[bool | None, Query(description="Only customers, or if false only staff")] = None,
    account: Annotated[str | None, Query(max_length=64, description="Only those given this account")] = None,
) -> Page[logins.Login]:
    """A clerk sees only customers' logins."""
    table = store.logins
    is_customer = table.c.role == Role.CUSTOMER.value
    wanted = [] if call.principal.role in ADMINISTRATORS else [is_customer]
    if customers is not None:
        wanted.append(is_customer if customers else ~is_customer)
    with call.read() as tx:
        if account:
            if not (usernames := logins.given(tx, account)):
                return Page(items=[])
            wanted.append(table.c.username.in_(usernames))
        return paging.page(tx, tx.select(table, *wanted), [table.c.username], logins.Login.model_validate)


@routes.post("/logins", CLERKS, status_code=201)
def add_login(call: Call, new: logins.NewLogin) -> logins.IssuedLogin:
    """A clerk may add only customers."""
    generated, password_hash = _password(new, new.username)
    login = call.write(lambda tx: logins.add(tx, call.principal, new, password_hash))
    return logins.IssuedLogin(**vars(login), password=generated)


@routes.get("/logins/{username}", CLERKS)
def get_login(call: Call, username: str) -> logins.Login:
    with call.read() as tx:
        return logins.managed(tx, call.principal, username)


@routes.post("/logins/{username}", CLERKS)
def change_login(call: Call, username: str, change: logins.ChangeLogin) -> logins.Login:
    """Takes effect on the person's next page."""
    return call.write(lambda tx: logins.change(tx, call.principal, username, change))


@routes.post("/logins/{username}/password", CLERKS)
def reset_password(call: Call, username: str, new: logins.NewPassword) -> logins.IssuedLogin:
    """Ends the login's sessions."""
    generated, password_hash = _password(new, username.lower())

    def reset(tx: Tx) -> logins.Login:
        login = logins.managed(tx, call.principal, username)
        logins.set_password(tx, username, password_hash)
        return login

    return logins.IssuedLogin(**vars(call.write(reset)), password=generated)


@routes.get("/api-keys", ADMINISTRATORS)
def list_api_keys(tx: Tx, paging: Paging) -> Page[keys.ApiKey]:
    return paging.page(tx, tx.select(store.api_keys), [store.api_keys.c.key_id], keys.ApiKey.model_validate)


@routes.post("/api-keys", ADMINISTRATORS, status_code=201)
def add_api_key(call: Call, new: keys.NewKey) -> keys.IssuedKey:
    """The answer is the only place where the key is shown."""
    key = keys.generate(call.utility)
    return keys.IssuedKey(**vars(call.write(lambda tx: keys.add(tx, new, key))), key=key)


@routes.delete("/api-keys/{key_id}", ADMINISTRATORS)
def revoke_api_key(tx: Tx, key_id: str) -> keys.ApiKey:
    """Takes effect at once. The key stays on record."""
    return keys.revoke(tx, key_id)


def _password(new: logins.NewPassword, username: str) -> tuple[str | None, str]:
    """The password if it had to be generated, and the hash to keep."""
    if new.password is not None:
        return None, passwords.hashed(new.password.get_secret_value(), username)
    generated = passwords.generate()
    return generated, passwords.hashed(generated, username)
