"""The people who sign in to the console or the portal."""

from citygate_api.console.access import ChangeLogin, Login, NewLogin
from citygate_api.roles import ADMINISTRATORS, Role
from citygate_console.access.grants import check_grant
from citygate_console.store import credentials, queries
from citygate_runtime.auth import Principal
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden, NotFound


def managed(tx: Tx, by: Principal, username: str) -> Login:
    """A login that the caller may manage."""
    stored = queries.find_login(tx, username)
    if stored is None:
        raise NotFound(f"{tx.utility} has no login {username!r}")
    _check_manages(by, stored.login.role)
    return stored.login


def add(tx: Tx, by: Principal, new: NewLogin, password_hash: str) -> Login:
    _check_manages(by, Role(new.role))
    check_grant(Role(new.role), new.accounts)
    if not credentials.add_login(tx, new, password_hash):
        raise Conflict(f"the username {new.username} is taken", code="username_taken")
    return managed(tx, by, new.username)


def change(tx: Tx, by: Principal, username: str, wanted: ChangeLogin) -> Login:
    login = managed(tx, by, username)
    role = Role(wanted.role or login.role)
    kept = login.accounts if role is Role.CUSTOMER else []
    accounts = kept if wanted.accounts is None else list(dict.fromkeys(wanted.accounts))
    _check_manages(by, role)
    check_grant(role, accounts)
    if login.username == by.subject and (wanted.disabled or role is not login.role):
        cause = "you cannot disable your own login or change its role; ask another administrator"
        raise Conflict(cause, code="own_login_protected")
    credentials.change_login(tx, login, wanted, accounts)
    return managed(tx, by, username)


def reset_password(tx: Tx, by: Principal, username: str, password_hash: str) -> Login:
    login = managed(tx, by, username)
    credentials.set_password(tx, username, password_hash)
    return login


def _check_manages(by: Principal, role: Role) -> None:
    if by.role not in ADMINISTRATORS and role is not Role.CUSTOMER:
        raise Forbidden("only an administrator manages the logins of staff", code="staff_login_protected")


def principal_of(login: Login) -> Principal:
    return Principal(subject=login.username, role=login.role, utility=login.utility, accounts=login.accounts)
