"""`citygate user` and `citygate key`."""

import sys
from typing import Annotated

import typer

from citygate_api import Client, accounts, console
from citygate_cli import options
from citygate_cli.options import as_given
from citygate_cli.output import say, show, show_all

commands = typer.Typer()
user = options.CommandGroup(commands, "user", "Manage the logins of staff and customers.")
key = options.CommandGroup(commands, "key", "Manage API keys.")

_ROLES = "administrator, clerk, analyst, read-only"
Accounts = Annotated[list[str] | None, typer.Option("--account", help="A customer's account; repeat it for several")]
OwnPassword = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input, and generate none")
]


@user.for_utility("add")
def add_user(
    api: Client,
    username: str,
    role: Annotated[str, typer.Option(help=f"{_ROLES} or customer")],
    name: Annotated[str | None, typer.Option(help="The person's name")] = None,
    owned: Accounts = None,
    own_password: OwnPassword = False,
    as_json: options.AsJson = False,
) -> None:
    """Add a login, and print its password once."""
    _require_known(api, owned)
    password = _password(own_password)
    new = as_given(console.NewLogin)(username=username, role=_role(role), name=name, accounts=owned, password=password)
    issued = api.call(console.add_login(new))
    _show_issued(issued, "password", issued.password, as_json)


@user.for_utility("list")
def list_users(api: Client, as_json: options.AsJson = False) -> None:
    """Each login, with its role."""
    logins, none = api.items(console.list_logins()), "There are no logins; `citygate user add` makes one."
    show_all(logins, lambda u: (u.username, u.name, u.role, u.accounts, u.disabled, u.signed_in_at), as_json, none)


@user.for_utility("change")
def change_user(
    api: Client,
    username: str,
    role: Annotated[str | None, typer.Option(help=f"{_ROLES} or customer")] = None,
    name: str | None = None,
    owned: Accounts = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Change a login's role, name or accounts, or disable it."""
    _require_known(api, owned)
    change = console.ChangeLogin(role=role and _role(role), name=name, accounts=owned, disabled=disabled)
    show(api.call(console.change_login(username, change)), as_json)


@user.for_utility("reset-password")
def reset_password(
    api: Client, username: str, own_password: OwnPassword = False, as_json: options.AsJson = False
) -> None:
    """Give a login a new password, and end its sessions."""
    issued = api.call(console.reset_password(username, console.NewPassword(password=_password(own_password))))
    _show_issued(issued, "password", issued.password, as_json)


@key.for_utility("add")
def add_key(
    api: Client,
    name: Annotated[str, typer.Argument(help="What will use it")],
    role: Annotated[str, typer.Option(help=f"{_ROLES}, ingest or customer")],
    owned: Accounts = None,
    per_minute: Annotated[int | None, typer.Option(help="Its rate limit, if not 6,000 requests")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Add an API key, and print it once."""
    _require_known(api, owned)
    new = as_given(console.NewKey)(name=name, role=_role(role), accounts=owned, per_minute=per_minute)
    issued = api.call(console.add_api_key(new))
    _show_issued(issued, "key", issued.key, as_json)


@key.for_utility("list")
def list_keys(api: Client, as_json: options.AsJson = False) -> None:
    """Each key's id, name and role."""
    keys, none = api.items(console.list_api_keys()), "There are no keys; `citygate key add` makes one."
    show_all(keys, lambda k: (k.key_id, k.name, k.role, k.per_minute, k.created_by, k.revoked_at), as_json, none)


@key.for_utility("revoke")
def revoke_key(api: Client, key_id: str, as_json: options.AsJson = False) -> None:
    """Refuse a key from now on."""
    show(api.call(console.revoke_api_key(key_id)), as_json)


def _role(typed: str) -> str:
    return typed.lower().replace("-", "_").replace("ingest_only", "ingest")


def _password(from_stdin: bool) -> str | None:
    if not from_stdin:
        return None
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


def _require_known(api: Client, owned: list[str] | None) -> None:
    """Refuse a mistyped utility or account. The console itself keeps no list of them."""
    api.call(accounts.get_utility())
    for account in owned or ():
        api.call(accounts.get_account(account))


def _show_issued(issued: console.IssuedLogin | console.IssuedKey, what: str, secret: str | None, as_json: bool) -> None:
    show(issued, as_json)
    if secret and not as_json:
        say(f"\nKeep the {what} now. Only a hash of it is stored, so it cannot be shown again.")
