"""The routes that manage logins and API keys.

A secret joins the answer after its transaction, since an answer is stored for the sake of the Idempotency-Key.
"""

from citygate_api import Page, console as contract
from citygate_api.roles import ADMINISTRATORS
from citygate_console.access import keys, logins, passwords
from citygate_console.store import queries
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager

router = Router(needs_utility=False)
router.forward(contract.list_api_keys, queries.page_of_keys)
router.forward(contract.revoke_api_key, keys.revoke)


@router.serve(contract.list_logins)
def list_logins(
    call: Call, paging: Pager, customers: bool | None = None, account: str | None = None
) -> Page[contract.Login]:
    staff = call.principal.role in ADMINISTRATORS and not customers
    with call.read() as tx:
        return queries.page_of_logins(tx, paging, customers=customers is not False, staff=staff, account=account)


@router.serve(contract.add_login)
def add_login(call: Call, new: contract.NewLogin) -> contract.IssuedLogin:
    generated, password_hash = _password(new, new.username)
    login = call.write(lambda tx: logins.add(tx, call.principal, new, password_hash))
    return contract.IssuedLogin(**vars(login), password=generated)


@router.serve(contract.get_login)
def get_login(call: Call, username: str) -> contract.Login:
    with call.read() as tx:
        return logins.managed(tx, call.principal, username)


@router.serve(contract.change_login)
def change_login(call: Call, username: str, change: contract.ChangeLogin) -> contract.Login:
    return call.write(lambda tx: logins.change(tx, call.principal, username, change))


@router.serve(contract.reset_password)
def reset_password(call: Call, username: str, new: contract.NewPassword) -> contract.IssuedLogin:
    generated, password_hash = _password(new, username.lower())
    login = call.write(lambda tx: logins.reset_password(tx, call.principal, username, password_hash))
    return contract.IssuedLogin(**vars(login), password=generated)


@router.serve(contract.add_api_key)
def add_api_key(call: Call, new: contract.NewKey) -> contract.IssuedKey:
    key = keys.generate(call.utility)
    return contract.IssuedKey(**vars(call.write(lambda tx: keys.add(tx, new, key))), key=key)


def _password(new: contract.NewPassword, username: str) -> tuple[str | None, str]:
    """The password if it had to be generated, and the hash to keep."""
    if new.password is not None:
        return None, passwords.hashed(new.password.get_secret_value(), username)
    generated = passwords.generate()
    return generated, passwords.hashed(generated, username)
